/** Finds the sections that a tenant replaces whole, and that the base has changed since. */
import type { Notice } from "../../console/api-types.ts";
import { type CompiledBase, compileBase } from "../../core/compile.ts";
import { textSha } from "../../core/hash.ts";
import { lineageOf } from "../../core/lineage.ts";
import type { Catalog, Patch } from "../../core/model.ts";
import { isWholeReplace } from "../../core/model.ts";
import { formatRef, type PromptRef } from "../../core/names.ts";
import { type AppliedPatch, textOf } from "../../core/pieces.ts";
import { type Effective, subjectOf } from "../../core/resolve.ts";
import { routingOf } from "../../core/routing.ts";
import { pairSections } from "../../diff/prompts.ts";
import { unlessBroken } from "../../history/candidates.ts";
import { mainLine } from "../../history/log.ts";
import { isServedFile, readSteps, startReplay } from "../../history/replay.ts";
import { stalePatches } from "../../lint/staleness.ts";
import { openSnapshot } from "../../load/snapshot.ts";
import { commitSource } from "../../source/commit.ts";
import type { Repo } from "../../source/git.ts";
import type { Part, Tree } from "../registry/tree.ts";

/** A text that a section had, and the last commit at which it had it. */
interface PastText {
  text: string;
  until: string;
}

/** By section id, newest first. */
type Past = ReadonlyMap<string, readonly PastText[]>;

/** One whole-section replace that is in force. */
export interface Rewrite {
  tenant: string;
  /** What the tenant follows. */
  ref: PromptRef;
  patch: Patch;
  /** Whether its `based_on` is out of date; not set where it has none. */
  isStale?: boolean;
  notice: Notice;
}

export function rewritesOf(catalog: Catalog, { tenant, prompt, compiled, patches }: Effective): Rewrite[] {
  const whole = patches.filter(({ layer, patch }) => layer === "tenant" && isWholeReplace(patch));
  const binding = whole.length > 0 ? subjectOf(catalog, { tenant, prompt }).binding : undefined;
  if (tenant === undefined || !binding) return [];
  const reason = binding.patches?.value?.forkedFrom ? "fork" : "replace";
  const lastOnes = new Map(whole.map((applied): [string, AppliedPatch] => [applied.section, applied]));
  return [...lastOnes].map(([section, applied]) => {
    const { patch } = applied;
    const base_now = textOf(compiled.bodies.find((body) => body.section.id === section)?.pieces ?? []);
    const isStale = patch.basedOn === undefined ? undefined : stalePatches(compiled, [applied]).length > 0;
    const notice: Notice = {
      prompt,
      section,
      reason,
      patch: patch.index,
      based_on: "",
      base_before: null,
      base_now,
      yours: patch.value,
    };
    return { tenant, ref: binding.ref, patch, isStale, notice };
  });
}

/**
 * The rewrites that are behind. One with no `based_on` is behind if it stood, word for word, before the section's
 * last change. Without a repository only `based_on` can tell.
 */
export async function noticesFor(
  tree: Tree,
  repo: Repo | undefined,
  rewrites: readonly Rewrite[],
): Promise<Map<Rewrite, Notice>> {
  const notices = new Map<Rewrite, Notice>();
  const add = (rewrite: Rewrite, past: PastText | undefined): void => {
    const { notice } = rewrite;
    notices.set(rewrite, { ...notice, based_on: textSha(notice.base_now), base_before: past?.text ?? null });
  };
  const unsure = new Map<PastText, Rewrite[]>();
  for (const rewrite of rewrites) {
    if (rewrite.isStale === false) continue;
    const { ref, patch, notice } = rewrite;
    const texts = (repo && (await pastOf(tree, repo, ref)).get(notice.section)) || [];
    const [last] = texts;
    if (rewrite.isStale)
      add(
        rewrite,
        texts.find(({ text }) => textSha(text).startsWith(patch.basedOn?.slice(0, 12) ?? "")),
      );
    else if (last && last.text !== notice.base_now && !unsure.get(last)?.push(rewrite)) unsure.set(last, [rewrite]);
  }
  for (const [past, some] of unsure) {
    const source = await commitSource(repo as Repo, past.until, { tenants: some.map(({ tenant }) => tenant) });
    const then = unlessBroken(() => openSnapshot(source));
    for (const rewrite of some) {
      const { tenant, notice } = rewrite;
      const patches =
        then && unlessBroken(() => subjectOf(then, { tenant, prompt: notice.prompt }).binding?.patches?.value?.patches);
      if (patches?.some((patch) => isWholeReplace(patch) && patch.value === notice.yours)) add(rewrite, past);
    }
  }
  return notices;
}

const pasts = new WeakMap<Part, Map<string, Past>>();

async function pastOf({ shared, commit }: Tree, repo: Repo, ref: PromptRef): Promise<Past> {
  const known = pasts.get(shared) ?? new Map<string, Past>();
  const past = known.get(formatRef(ref)) ?? (await readPast(repo, commit as string, ref));
  pasts.set(shared, known.set(formatRef(ref), past));
  return past;
}

async function readPast(repo: Repo, tip: string, ref: PromptRef): Promise<Past> {
  const commits = await mainLine(repo, tip, ["registry"]);
  const replay = startReplay(
    await readSteps(
      repo,
      commits.flatMap(({ files }) => files),
      isServedFile,
    ),
  );
  let past = new Map<string, readonly PastText[]>();
  let earlier: CompiledBase | undefined;
  for (const { files, parents } of commits) {
    replay.apply(files);
    const served = unlessBroken(() => {
      const lineage = lineageOf(replay.catalog(), ref);
      return compileBase(lineage, routingOf(lineage, undefined).otherwise.version);
    });
    if (!served) continue;
    const until = parents[0];
    const pairs = pairSections(earlier?.bodies ?? [], served.bodies).map(
      ({ id, old, now }): [string, readonly PastText[]] => {
        const texts = (old && past.get(old.section.id)) ?? [];
        const text = textOf(old?.pieces ?? []);
        return [id, old && now && until && text !== textOf(now.pieces) ? [{ text, until }, ...texts] : texts];
      },
    );
    [past, earlier] = [new Map(pairs), served];
  }
  return past;
}
