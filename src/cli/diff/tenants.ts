/** `diff TENANT [OTHER]`. */
import { NotFoundError } from "../../core/errors.ts";
import { shortSha } from "../../core/hash.ts";
import { promptJson } from "../../core/json.ts";
import { printable } from "../../core/printable.ts";
import { type Effective, resolvePrompt, subjectOf } from "../../core/resolve.ts";
import { type DiffOptions, diffPrompts, isEmptyDiff } from "../../diff/prompts.ts";
import { baseUnder, diffFork, type ForkDiff, forkedBaseSha } from "../../diff/tenant.ts";
import { type Flags, requestFrom } from "../flags.ts";
import { note, print, printJson } from "../output.ts";
import { promptLabel } from "../show-prompt.ts";
import { openWorkspace, type Workspace } from "../workspace.ts";
import { type DiffStyle, diffLines } from "./text.ts";

/** Prints the diff, and tells whether there is a difference. */
export async function showTenantDiff(
  tenant: string,
  other: string | undefined,
  flags: Flags & DiffOptions,
  style: DiffStyle,
): Promise<boolean> {
  const workspace = await openWorkspace({ ref: flags.ref, tenants: [tenant, other ?? tenant] });
  const { snapshot } = workspace;
  const request = requestFrom(tenant, flags);
  const own = resolvePrompt(snapshot, request);
  const [from, to] =
    other === undefined
      ? [baseUnder(snapshot, request, own), own]
      : [own, resolvePrompt(snapshot, { ...request, tenant: other })];
  const diff = diffPrompts(from, to, flags);

  const origin = other === undefined ? subjectOf(snapshot, request).binding?.patches?.value?.forkedFrom : undefined;
  const then = origin && (await baseThen(workspace, origin.baseSha, from));
  const plain = { ...request, features: [], agent: undefined };
  const fork = then && resolvePrompt(snapshot, plain);
  const forkDiff = fork && diffFork(fork, then, baseUnder(snapshot, plain, fork), flags);

  const { paint } = style;
  if (flags.json) {
    const forked = origin && { version: origin.version, base_sha: origin.baseSha, ...forkDiff };
    printJson({ changed: !isEmptyDiff(diff), from: sideJson(from), to: sideJson(to), ...diff, fork: forked });
  } else if (isEmptyDiff(diff)) note("No difference.");
  else {
    const labels = [`--- ${promptLabel(promptJson(from))}`, `+++ ${promptLabel(promptJson(to))}`];
    const history = then && forkDiff && !isEmptyDiff(forkDiff.base_since) ? forkLines(forkDiff, then, style) : [];
    print([...labels.map((label) => paint.bold(label)), ...diffLines(diff, style), ...history].join("\n"));
  }
  return !isEmptyDiff(diff);
}

function sideJson({ tenant, prompt, version, features, agent, compiled, sha }: Effective): object {
  return { tenant: tenant ?? null, prompt, version, features, agent, base_sha: compiled.sha, effective_sha: sha };
}

/** The base that a fork was made from. Where history does not have it, the user is told. */
async function baseThen(workspace: Workspace, baseSha: string, now: Effective): Promise<Effective | undefined> {
  const sha = forkedBaseSha(baseSha);
  if (now.sha === sha) return now;
  const [{ findServed }, { historyOf }] = await Promise.all([import("../../history/show.ts"), import("../history.ts")]);
  try {
    return (await findServed(await historyOf(workspace), sha)).effective;
  } catch (thrown) {
    if (!(thrown instanceof NotFoundError)) throw thrown;
    const cause = /shallow/.test(thrown.hint) ? ` ${thrown.hint}` : "";
    note(
      printable(`The base that was forked, ${shortSha(baseSha)}, is not in git's history, and is not shown.${cause}`),
    );
    return undefined;
  }
}

function forkLines({ own, base_since: since, missed }: ForkDiff, then: Effective, style: DiffStyle): string[] {
  const { paint } = style;
  const remark = (id: string): string => (missed.includes(id) ? "the fork does not get this" : "the fork gets this");
  return [
    "",
    paint.bold(`Base then (${then.version} ${shortSha(then.compiled.sha)}) to fork: the tenant's own changes`),
    ...(isEmptyDiff(own) ? ["None."] : diffLines(own, style)),
    "",
    paint.bold("Base then to base now: the base's changes since the fork"),
    ...diffLines(since, { ...style, remark }),
  ];
}
