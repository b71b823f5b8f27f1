/** Reading a prompt's release, changing it as plain data, and turning the result into a plan. */
import { type Document, isMap, isSeq } from "yaml";
import { type Plan, readText } from "../change/plan.ts";
import { editYaml, newYaml } from "../change/yaml-write.ts";
import { ConflictError, InvalidError, NotFoundError } from "../core/errors.ts";
import { canonicalJson } from "../core/hash.ts";
import { lineageOf, sound } from "../core/lineage.ts";
import type { Prompt } from "../core/model.ts";
import { compareVersions, isLine, majorOf } from "../core/names.ts";
import type { Experiment, Release, ReleasedVersion, Step } from "../core/release.ts";
import { subjectOf } from "../core/resolve.ts";
import type { ExperimentState, VersionState } from "../core/transitions.ts";
import { RELEASE } from "../load/release.ts";
import type { Snapshot } from "../load/snapshot.ts";

/** Who is acting, and when. It is recorded with each step. */
export interface Stamp {
  actor: string;
  now: Date;
}

export interface ReleasePlan extends Plan {
  /** What else the person should know. A note may name any tenant. */
  notes: string[];
}

/** A copy of a prompt's release to change, with what is to be said about the changes. */
export interface Ledger {
  snapshot: Snapshot;
  root: Prompt;
  versions: ReleasedVersion[];
  experiments: Experiment[];
  /** Set for one tenant's experiment. Gates then run, spend and report on that tenant alone. */
  only?: string;
  notes: string[];
}

/** A variant shares its parent's releases, so its name leads there. */
export function openLedger(snapshot: Snapshot, prompt: string): Ledger {
  const { root } = lineageOf(snapshot, { name: prompt });
  const { versions, experiments } = structuredClone<Release>(
    root.release ? sound(root.release) : { versions: [], experiments: [] },
  );
  return { snapshot, root, versions: [...versions], experiments: [...experiments], notes: [] };
}

export function planOf(ledger: Ledger, subject: string, body?: string): ReleasePlan {
  const { snapshot, root, versions, experiments, notes } = ledger;
  const path = root.release?.path ?? `registry/${root.name}/release.yaml`;
  const lists = { versions: versions.toSorted((a, b) => compareVersions(a.version, b.version)), experiments };
  const old = readText(snapshot.source, path);
  const text = editYaml(old ?? newYaml(RELEASE, path, { versions: [] }), path, (document) => {
    syncList(document, "versions", "version", lists.versions);
    syncList(document, "experiments", "id", lists.experiments);
  });
  return { message: body ? `${subject}\n\n${body}` : subject, writes: [{ path, text }], notes };
}

/** Touches only the keys that changed, so that comments stay. */
function syncList<T extends object>(
  document: Document,
  key: string,
  idKey: keyof T & string,
  items: readonly T[],
): void {
  const list = document.get(key);
  if (!isSeq(list)) {
    if (items.length > 0) document.set(key, document.createNode(items));
    return;
  }
  const nodes = list.items.filter(isMap);
  list.items = items.map((item) => {
    const node = nodes.find((each) => each.get(idKey) === item[idKey]);
    if (!node) return document.createNode(item);
    const before = node.toJS(document) as Record<string, unknown>;
    const after = item as Record<string, unknown>;
    for (const name of new Set([...Object.keys(before), ...Object.keys(after)])) {
      if (after[name] === undefined) node.delete(name);
      else if (canonicalJson(before[name]) !== canonicalJson(after[name]))
        node.set(name, document.createNode(after[name]));
    }
    // A key that was added belongs above the long list of steps.
    node.items.sort((a, b) => Number(String(a.key) === "history") - Number(String(b.key) === "history"));
    return node;
  });
}

export function findVersion({ root, versions }: Ledger, version: string): ReleasedVersion {
  const entry = versions.find((each) => each.version === version);
  if (entry) return entry;
  const hint =
    versions.length > 0 ? `It has: ${versions.map((each) => each.version).join(", ")}.` : publishHint(root.name);
  throw new NotFoundError("unknown-version", `${root.name} has no published version ${JSON.stringify(version)}.`, hint);
}

export function publishHint(prompt: string): string {
  return `Publish the draft with \`prompt publish ${prompt}\`.`;
}

export function newestFirst(versions: readonly ReleasedVersion[]): ReleasedVersion[] {
  return versions.toSorted((a, b) => compareVersions(b.version, a.version));
}

export function inLine({ versions }: Ledger, version: string): ReleasedVersion[] {
  return newestFirst(versions.filter((each) => majorOf(each.version) === majorOf(version)));
}

/** What a version would take traffic from: its line's default, or for a new line that of the nearest line below. */
export function baselineOf({ versions }: Ledger, version: string): ReleasedVersion | undefined {
  return newestFirst(versions).find((each) => each.state === "default" && majorOf(each.version) <= majorOf(version));
}

export function canaryOf({ versions }: Ledger): ReleasedVersion | undefined {
  return newestFirst(versions).find(({ state }) => state === "canary");
}

/** When a version took its present state and share of traffic. */
export function sinceOf({ root }: Ledger, { version, history }: ReleasedVersion): string {
  const published = root.versions.find(({ name }) => name === version)?.file.value?.publishedAt;
  return history?.at(-1)?.at ?? published ?? new Date(0).toISOString();
}

export type StepDetails = Omit<Step, "to" | "at" | "by">;

export function moveVersion(entry: ReleasedVersion, to: VersionState, stamp: Stamp, details: StepDetails = {}): void {
  entry.state = to;
  entry.percent = details.percent;
  entry.tenants = details.tenants;
  entry.history = [...(entry.history ?? []), stepOf(to, stamp, details)];
}

export function moveExperiment(
  experiment: Experiment,
  to: ExperimentState,
  stamp: Stamp,
  details: StepDetails = {},
): void {
  experiment.state = to;
  experiment.history = [...(experiment.history ?? []), stepOf(to, stamp, details)];
}

function stepOf(to: Step["to"], { actor, now }: Stamp, details: StepDetails): Step {
  return { to, at: now.toISOString(), by: actor, ...details };
}

export function markLastKnownGood(ledger: Ledger, good: ReleasedVersion): void {
  for (const entry of inLine(ledger, good.version)) entry.last_known_good = entry === good || undefined;
}

/** Gives a version all of its line's traffic. The one that it replaces becomes the last known good. */
export function makeDefault(ledger: Ledger, entry: ReleasedVersion, stamp: Stamp, details: StepDetails): void {
  const reason = `${entry.version} became the default.`;
  const replaced = inLine(ledger, entry.version).find(({ state }) => state === "default");
  if (replaced) {
    moveVersion(replaced, "retired", stamp, { reason });
    markLastKnownGood(ledger, replaced);
  }
  moveVersion(entry, "default", stamp, details);
  // Such an experiment would keep its keys off the new default, or ask it for a feature that it lacks.
  const features = ledger.root.versions.find(({ name }) => name === entry.version)?.file.value?.features ?? [];
  pauseExperiments(ledger, stamp, reason, ({ arms }) =>
    arms.some(({ version, feature }) =>
      version ? majorOf(version) === majorOf(entry.version) : feature && !features.some(({ name }) => name === feature),
    ),
  );
}

export function pauseExperiments(
  ledger: Ledger,
  stamp: Stamp,
  reason: string,
  which: (each: Experiment) => boolean,
): void {
  for (const experiment of ledger.experiments) {
    if (experiment.state !== "running" || !which(experiment)) continue;
    moveExperiment(experiment, "paused", stamp, { reason });
    ledger.notes.push(`Experiment ${experiment.id} is paused.`);
  }
}

/** The line or exact version that a tenant names, directly or through its variant. */
function pinOf({ snapshot, root }: Ledger, tenant: string): string | undefined {
  return subjectOf(snapshot, { tenant, prompt: root.name }).lineage.pin;
}

/** Whether a tenant would be served the version as a default. One whose files cannot be read is not ruled out. */
export function reaches(ledger: Ledger, tenant: string | undefined, version: string): boolean {
  try {
    const pin = tenant === undefined ? undefined : pinOf(ledger, tenant);
    if (pin) return isLine(pin) && majorOf(pin) === majorOf(version);
    return !ledger.versions.some((each) => each.state === "default" && majorOf(each.version) > majorOf(version));
  } catch (thrown) {
    if (thrown instanceof InvalidError) return true;
    throw thrown;
  }
}

/** The tenants whose pin is accepted by `test`. Those whose files cannot be read are left out. */
export function tenantsPinning(ledger: Ledger, test: (pin: string) => boolean): string[] {
  return ledger.snapshot.tenantNames().filter((tenant) => {
    try {
      const pin = pinOf(ledger, tenant);
      return pin !== undefined && test(pin);
    } catch (thrown) {
      if (thrown instanceof InvalidError) return false;
      throw thrown;
    }
  });
}

export function illegal(message: string, hint: string): ConflictError {
  return new ConflictError("illegal-transition", message, hint);
}
