/** `prompt adopt`: per-customer copies become patch files that resolve to the same text. */
import { patchFilePath } from "../../change/patch-file.ts";
import type { Plan } from "../../change/plan.ts";
import { assemble } from "../../core/assemble.ts";
import { type Diagnostic, error, isError } from "../../core/diagnostic.ts";
import { InvalidError } from "../../core/errors.ts";
import { formatRef, type PromptRef } from "../../core/names.ts";
import { plural } from "../../core/printable.ts";
import { tryResolve } from "../../core/resolve.ts";
import { attempt } from "../../diff/routes.ts";
import { PATCHES } from "../../load/layer.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import type { Repo } from "../../source/git.ts";
import { finding, type Original } from "../import/original.ts";
import { type Attempt, attemptAdoption, hasFailed } from "./attempt.ts";
import { assertNames, type Copy, copyFault, readCopy, tenantNames } from "./copies.ts";
import { withDifference } from "./difference.ts";
import { type Lag, lagFinder, olderBases } from "./lag.ts";
import { existingTarget, inferredTarget, inferTemplate, type Target } from "./target.ts";
import type { Widening } from "./widen.ts";

interface AdoptRequest {
  prompt: PromptRef;
  /** `open` throws `InvalidError` for a file that is not text. */
  files: readonly { file: string; open(): Original }[];
  /** For a single file. */
  tenant?: string;
  widenOps?: boolean;
  dropLag?: boolean;
  force?: boolean;
  /** For a new prompt: every brace is text. */
  literal?: boolean;
  /** Where the base's history is. */
  repo?: Repo;
}

/** Under the keys that `--json` prints. */
export interface Adoption {
  file: string;
  tenant: string;
  /** `unchanged` is a tenant whose patch file gives this text already. */
  status: "adopted" | "unchanged" | "refused";
  patches: number | null;
  /** The share of lines that the copy has in common with the base, from 0 to 1. */
  shared: number | null;
  /** The older base that the copy lags: a commit, a version or a line. */
  lags: string | null;
}

export interface AdoptPlan {
  plan: Plan;
  basePrompt: string;
  inferred: boolean;
  tenants: Adoption[];
  widened: Widening;
  /** About the copies. Each refused one has an error here. */
  notices: Diagnostic[];
  /** What lint finds in the plan. */
  diagnostics: Diagnostic[];
}

/** A file on its way to being a tenant. */
interface Entry extends Adoption {
  original?: Original;
  copy?: Copy;
  diagnostics: Diagnostic[];
}

/** A copy that cannot be adopted is refused by itself, and the others go ahead. */
export async function planAdopt(snapshot: Snapshot, request: AdoptRequest): Promise<AdoptPlan> {
  const entries = openFiles(request);
  const target = readCopies(snapshot, request, entries);
  const findLag = await lagFinderFor(target, request.repo);
  for (const entry of entries) {
    const lag = entry.copy && findLag(entry.copy.text);
    if (lag) noteLag(entry, lag, target.compiled.base.template, request.dropLag);
    if (entry.copy && !request.force) keepExisting(entry, target);
  }

  const byTenant = new Map(entries.map((entry) => [entry.tenant, entry]));
  const widens = Boolean(request.widenOps || target.inferred);
  let copies = entries.flatMap((entry) => (entry.status === "refused" && !hasFailed(entry) && entry.copy) || []);
  let done: Attempt["done"];
  while (!done && copies.length > 0) {
    const tried = await attemptAdoption(snapshot, target, copies, widens);
    done = tried.done;
    for (const { copy, patches, shared, diagnostics } of tried.outcomes.filter((each) => done || hasFailed(each))) {
      const entry = byTenant.get(copy.tenant) as Entry;
      entry.diagnostics.push(...diagnostics);
      entry.shared = Math.round(shared * 100) / 100;
      if (done) Object.assign(entry, { status: "adopted", patches: patches.length });
    }
    copies = tried.outcomes.filter((outcome) => !hasFailed(outcome)).map(({ copy }) => copy);
  }

  const basePrompt = formatRef(target.ref);
  const who = copies.length === 1 ? copies[0]?.tenant : plural(copies.length, "tenant");
  return {
    plan: { message: `Adopt ${who} onto ${basePrompt}`, writes: done?.writes ?? [] },
    basePrompt,
    inferred: Boolean(target.inferred && done),
    tenants: entries.map(({ original: _original, copy: _copy, diagnostics: _diagnostics, ...adoption }) => adoption),
    widened: done?.widened ?? { ops: [], unframed: [], variables: [] },
    notices: [...target.notices, ...noticesOf(entries)],
    diagnostics: done?.diagnostics ?? [],
  };
}

function noticesOf(entries: readonly Entry[]): Diagnostic[] {
  return entries.flatMap(({ tenant, diagnostics }) => diagnostics.map((diagnostic) => ({ ...diagnostic, tenant })));
}

function openFiles({ files, prompt, tenant, literal }: AdoptRequest): Entry[] {
  const paths = files.map(({ file }) => file);
  const names = tenant === undefined ? tenantNames(paths, prompt.name) : paths.map(() => tenant);
  assertNames(paths, names);
  return files.map(({ file, open }, index): Entry => {
    const entry = {
      file,
      tenant: names[index] as string,
      status: "refused" as const,
      patches: null,
      shared: null,
      lags: null,
    };
    try {
      const original = open();
      const fault = copyFault(original, literal);
      return fault ? { ...entry, diagnostics: [fault] } : { ...entry, original, diagnostics: [] };
    } catch (thrown) {
      if (thrown instanceof InvalidError) return { ...entry, diagnostics: [...thrown.diagnostics] };
      throw thrown;
    }
  });
}

function setCopy(entry: Entry, copy: Copy | Diagnostic[]): void {
  if (Array.isArray(copy)) entry.diagnostics.push(...copy);
  else entry.copy = copy;
}

/** How a copy reads depends on whether the base is a template, and a new base depends on the copies. */
function readCopies(snapshot: Snapshot, { prompt, widenOps, literal }: AdoptRequest, entries: Entry[]): Target {
  const existing = snapshot.prompt(prompt.name) && existingTarget(snapshot, prompt, widenOps);
  const { isTemplate, notices } =
    existing || literal
      ? { isTemplate: existing?.compiled.base.template ?? false, notices: [] }
      : inferTemplate(entries.flatMap(({ original }) => original ?? []));
  for (const entry of entries) if (entry.original) setCopy(entry, readCopy(entry.tenant, entry.original, isTemplate));
  if (existing) return existing;
  const copies = entries.flatMap(({ copy }) => copy ?? []);
  if (copies.length === 0) throw new InvalidError(noticesOf(entries));
  const target = inferredTarget(snapshot, prompt, copies, isTemplate);
  return { ...target, notices: [...notices, ...target.notices] };
}

async function lagFinderFor(target: Target, repo: Repo | undefined): Promise<(copy: string) => Lag | undefined> {
  const { snapshot, ref, compiled, inferred } = target;
  return lagFinder(assemble(compiled.sections).text, inferred ? [] : await olderBases(snapshot, repo, ref, compiled));
}

function noteLag(entry: Entry, { version, text }: Lag, isTemplate: boolean, drops: boolean | undefined): void {
  const { tenant, original, text: before } = entry.copy as Copy;
  const caughtUp = readCopy(tenant, { ...original, text }, isTemplate);
  // The base's change and the tenant's own can each be sound, and together break a block.
  if (Array.isArray(caughtUp)) return;
  const message = `The copy lags the base as it was at ${version}, and ${drops ? "now gets" : "lacks"} these changes:`;
  const hint = drops
    ? "Its text is therefore not the copy's."
    : "Pass --drop-lag to take them. Without it, patches hold on to the older text.";
  const notice = finding(drops ? "info" : "warning", "adopt-lags", message, hint);
  entry.diagnostics.push(
    withDifference(notice, { before, after: caughtUp.text, original, from: original.text.length }),
  );
  entry.lags = version;
  if (drops) entry.copy = { ...caughtUp, original };
}

/** Without `force`, a patch file that is there stays as it is. */
function keepExisting(entry: Entry, { snapshot, compiled: { prompt } }: Target): void {
  const { tenant, file, copy } = entry;
  const path = patchFilePath(snapshot, tenant, prompt);
  if (!snapshot.tenant(tenant) || !snapshot.source.read(path)) return;
  const { effective, diagnostics } =
    attempt(() => tryResolve(snapshot, { tenant, prompt })) ?? tryResolve(snapshot, { tenant, prompt, draft: true });
  if (effective?.text === copy?.text && !diagnostics.some(isError)) {
    Object.assign(entry, { status: "unchanged", patches: snapshot.file(PATCHES, path).value?.patches.length ?? 0 });
    return;
  }
  const message = `Tenant "${tenant}" already has ${path}, which gives another text.`;
  entry.diagnostics.push(error("tenant-exists", { file }, message, "Pass --force to replace its patches."));
}
