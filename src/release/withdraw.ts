/** Taking versions out of service: rollback, retiring and pruning. */
import { afterPlan } from "../change/plan.ts";
import { bindingsOf } from "../core/bindings.ts";
import { isError } from "../core/diagnostic.ts";
import { InvalidError, PromptpatchError } from "../core/errors.ts";
import { isLine, majorOf } from "../core/names.ts";
import { plural, someOf } from "../core/printable.ts";
import type { ReleasedVersion } from "../core/release.ts";
import { findTenant, resolvePrompt } from "../core/resolve.ts";
import { unlessBroken } from "../history/candidates.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { releasePins } from "./pins.ts";
import { type VersionRequest, versionOnItsWay } from "./rollout.ts";
import {
  baselineOf,
  canaryOf,
  findVersion,
  illegal,
  inLine,
  type Ledger,
  markLastKnownGood,
  moveVersion,
  newestFirst,
  openLedger,
  pauseExperiments,
  planOf,
  type ReleasePlan,
  type Stamp,
  sinceOf,
  tenantsPinning,
} from "./state.ts";

interface RollbackRequest {
  prompt: string;
  /** A version that has been the default. By default, the last known good. */
  to?: string;
  /** `v23`. By default the canary's line, or else the one whose default changed last. */
  line?: string;
  reason?: string;
}

/** One step, with no gate: the last known good gets the traffic, the canary is drained and experiments are paused. */
export function planReleaseRollback(
  snapshot: Snapshot,
  request: RollbackRequest,
  stamp: Stamp,
): ReleasePlan & { version?: string } {
  const ledger = openLedger(snapshot, request.prompt);
  const { name } = ledger.root;
  const reason = request.reason?.trim() || "Rolled back.";
  const canary = canaryOf(ledger);
  const current = defaultInQuestion(ledger, request, canary);
  const good = request.to === undefined ? lastKnownGood(ledger, current, canary) : formerDefault(ledger, request.to);
  const bad = [
    ...ledger.versions.filter(({ state }) => state === "canary"),
    ...(current && good && current !== good ? [current] : []),
  ];
  if (
    bad.length === 0 &&
    (!good || good.state === "default") &&
    !ledger.experiments.some(({ state }) => state === "running")
  ) {
    const message = `${name} has no canary and no running experiment, and ${good ? `${good.version} is` : "has no"} last known good.`;
    throw new PromptpatchError("nothing-to-roll-back", message, "Name an earlier default with --to.");
  }

  if (current && good && majorOf(current.version) !== majorOf(good.version)) assertNobodyFollows(ledger, current);
  // A pin on a canary was made on trial. One on a former default is the tenant's choice, and stays.
  const pins = bad.flatMap(({ version, state }) =>
    releasePins(ledger, version, state === "canary" ? good?.version : undefined),
  );
  for (const entry of bad) withdraw(entry, stamp, reason);
  pauseExperiments(ledger, stamp, reason, () => true);
  if (good) {
    if (good.state !== "default") moveVersion(good, "default", stamp, { reason });
    markLastKnownGood(ledger, good);
  }
  if (bad.length > 0) ledger.notes.push("The draft is as it was. Mend it before you publish again.");
  const subject = `Roll back ${name}${good ? ` to ${good.version}` : ""}`;
  const withdrawn = bad.length > 0 ? [`Withdraws ${bad.map(({ version }) => version).join(" and ")}.`] : [];
  const plan = planOf(ledger, subject, [...withdrawn, request.reason ?? ""].join(" ").trim());
  const misfits = good && good !== current ? brokenBy(ledger, plan) : [];
  if (misfits.length > 0)
    plan.notes.push(
      `These tenants' patches do not fit ${good?.version}: ${someOf(misfits)}. Run \`prompt lint\`, and mend them now.`,
    );
  return { ...plan, writes: [...plan.writes, ...pins], version: good?.version };
}

/** Lint keeps patches fitting the last known good. One that got past it must not hold up the rollback, nor go unsaid. */
function brokenBy({ snapshot, root }: Ledger, plan: ReleasePlan): string[] {
  const after = afterPlan(snapshot, plan);
  const resolves = (catalog: Snapshot, tenant: string): unknown =>
    unlessBroken(() => resolvePrompt(catalog, { tenant, prompt: root.name }));
  return snapshot.tenantNames().filter((tenant) => !resolves(after, tenant) && resolves(snapshot, tenant));
}

function defaultInQuestion(
  ledger: Ledger,
  { to, line }: RollbackRequest,
  canary?: ReleasedVersion,
): ReleasedVersion | undefined {
  const defaults = newestFirst(ledger.versions).filter(({ state }) => state === "default");
  const chosen = to ?? line;
  if (chosen !== undefined) return defaults.find(({ version }) => majorOf(version) === majorOf(chosen));
  if (canary) return baselineOf(ledger, canary.version);
  return defaults.sort((a, b) => Date.parse(sinceOf(ledger, b)) - Date.parse(sinceOf(ledger, a)))[0];
}

function lastKnownGood(
  ledger: Ledger,
  current?: ReleasedVersion,
  canary?: ReleasedVersion,
): ReleasedVersion | undefined {
  if (!current || (canary && baselineOf(ledger, canary.version) === current)) return current;
  const own = inLine(ledger, current.version).find((entry) => entry.last_known_good);
  // The first version of a new line goes back to the line below.
  return own ?? baselineOf(ledger, `v${majorOf(current.version) - 1}`) ?? current;
}

function formerDefault(ledger: Ledger, version: string): ReleasedVersion {
  const entry = findVersion(ledger, version);
  if (entry.state === "default" || entry.last_known_good || entry.history?.some(({ to }) => to === "default"))
    return entry;
  throw illegal(
    `${version} has never been the default, so a rollback cannot return to it.`,
    "Use `prompt rollout advance`.",
  );
}

function withdraw(entry: ReleasedVersion, stamp: Stamp, reason: string | undefined): void {
  moveVersion(entry, "retired", stamp, { reason });
  entry.last_known_good = undefined;
}

function assertNobodyFollows(ledger: Ledger, { version }: ReleasedVersion): void {
  const followers = tenantsPinning(ledger, (pin) => isLine(pin) && majorOf(pin) === majorOf(version));
  if (followers.length === 0) return;
  const message = `Without ${version}, line v${majorOf(version)} would serve nothing to ${someOf(followers)}.`;
  throw new PromptpatchError(
    "line-in-use",
    message,
    "First point their `base_prompt` at another line, or publish a mended version.",
  );
}

/** Ends a version that is on its way, or a line that nobody follows any more. */
export function planRetire(
  snapshot: Snapshot,
  request: VersionRequest & { reason?: string },
  stamp: Stamp,
): ReleasePlan {
  const ledger = openLedger(snapshot, request.prompt);
  const entry = versionOnItsWay(ledger, request.version);
  const { version, state } = entry;
  if (state === "retired")
    throw illegal(`${version} is already retired.`, "`prompt rollout prune` removes retired versions.");
  if (state === "default") {
    if (newestFirst(ledger.versions).find((each) => each.state === "default") === entry) {
      throw illegal(
        `${version} is the default of the highest line.`,
        "Roll out a newer version, roll back, or archive the prompt.",
      );
    }
    assertNobodyFollows(ledger, entry);
    for (const other of inLine(ledger, version)) other.last_known_good = undefined;
  }
  releasePins(ledger, version);
  withdraw(entry, stamp, request.reason);
  pauseExperiments(ledger, stamp, `${version} was retired.`, ({ arms }) => arms.some((arm) => arm.version === version));
  return planOf(ledger, `Retire ${ledger.root.name} ${version}`, request.reason);
}

interface PrunePlan extends ReleasePlan {
  removed: string[];
  /** Old enough to go, but still needed. */
  kept: { version: string; reason: string }[];
}

/** Removes retired versions but the newest `keep` of them. Git still has the files. */
export function planPrune(snapshot: Snapshot, { prompt, keep }: { prompt: string; keep: number }): PrunePlan {
  if (!Number.isInteger(keep) || keep < 0)
    throw new PromptpatchError("usage", `Cannot keep ${keep} versions.`, "Give a whole number.");
  const ledger = openLedger(snapshot, prompt);
  const { root, experiments } = ledger;
  const pinned = pinnedVersions(ledger);
  const needFor = (entry: ReleasedVersion): string | undefined => {
    const { version } = entry;
    if (entry.last_known_good) return "it is the last known good";
    if (pinned.has(version)) return "it is pinned";
    if (experiments.some(({ state, arms }) => state !== "completed" && arms.some((arm) => arm.version === version)))
      return "an experiment uses it";
    return inLine(ledger, version)[0] === entry
      ? "it is its line's highest, whose number must not be used again"
      : undefined;
  };
  const old = newestFirst(ledger.versions)
    .filter(({ state }) => state === "retired")
    .slice(keep);
  const kept = old.flatMap((entry) => {
    const reason = needFor(entry);
    return reason ? [{ version: entry.version, reason }] : [];
  });
  const removed = old.filter((entry) => !needFor(entry)).map(({ version }) => version);
  ledger.versions = ledger.versions.filter(({ version }) => !removed.includes(version));
  ledger.notes.push(...kept.map(({ version, reason }) => `${version} stays: ${reason}.`));
  const plan = planOf(ledger, `Prune ${plural(removed.length, "retired version")} of ${root.name}`, removed.join(", "));
  const files = root.versions
    .filter(({ name }) => removed.includes(name))
    .map(({ file }) => ({ path: file.path, text: null }));
  return { ...plan, writes: removed.length > 0 ? [...plan.writes, ...files] : [], removed, kept };
}

/** Throws where a file that could hold a pin cannot be read. */
function pinnedVersions(ledger: Ledger): Set<string> {
  const { snapshot, root } = ledger;
  for (const name of snapshot.tenantNames()) {
    const tenant = findTenant(snapshot, name);
    const { prompts, unplaced } = bindingsOf(snapshot, tenant);
    const own = prompts.find((binding) => binding.prompt === root.name)?.patches;
    const faults = [...tenant.problems, ...unplaced, ...(own && !own.value?.basePrompt ? own.diagnostics : [])];
    if (faults.some(isError)) throw new InvalidError(faults);
  }
  const pins = new Set<string>();
  tenantsPinning(ledger, (pin) => Boolean(pins.add(pin)));
  for (const { file } of snapshot.promptNames().flatMap((name) => snapshot.prompt(name)?.lines ?? [])) {
    const parent = file.value?.extends;
    if (parent?.name === root.name && parent.version) pins.add(parent.version);
  }
  return pins;
}
