/** The steps that take a published version towards all traffic. */
import { PromptpatchError } from "../core/errors.ts";
import { named } from "../core/model.ts";
import { compareVersions, isLine, isName, majorOf, NAME_HINT } from "../core/names.ts";
import { someOf } from "../core/printable.ts";
import type { ReleasedVersion } from "../core/release.ts";
import { nextState, type VersionState } from "../core/transitions.ts";
import { rulesFor } from "../load/settings/rollout-rules.ts";
import type { Snapshot } from "../load/snapshot.ts";
import {
  approversOf,
  type GateContext,
  type GateResult,
  healthGate,
  healthOf,
  passGates,
  personOf,
  runGates,
} from "./gates.ts";
import { type Replay, replayInputs } from "./replay.ts";
import {
  baselineOf,
  canaryOf,
  findVersion,
  illegal,
  type Ledger,
  makeDefault,
  markLastKnownGood,
  moveVersion,
  newestFirst,
  openLedger,
  planOf,
  publishHint,
  type ReleasePlan,
  reaches,
  type Stamp,
} from "./state.ts";

export interface VersionRequest {
  prompt: string;
  /** A version, or a line. By default, the canary, or else the newest version that is on its way. */
  version?: string;
}

interface AdvanceRequest extends VersionRequest {
  /** By default the next state, or for a canary its next percentage. */
  to?: VersionState;
  percent?: number;
  /** Takes the place of the canary's allowlist. */
  tenants?: readonly string[];
  /** Why the step is taken though a gate blocks it. */
  override?: string;
}

interface AdvancePlan extends ReleasePlan {
  version: string;
  state: VersionState;
  percent?: number;
  gates: GateResult[];
}

/** Throws `GateError` where a gate blocks the step. */
export async function planAdvance(
  snapshot: Snapshot,
  request: AdvanceRequest,
  context: GateContext,
): Promise<AdvancePlan> {
  const ledger = openLedger(snapshot, request.prompt);
  const entry = versionOnItsWay(ledger, request.version);
  const setsShare = request.percent !== undefined || request.tenants !== undefined;
  const to = request.to ?? (setsShare ? "canary" : nextStep(ledger, entry)?.to);
  assertStep(ledger, entry, to);
  if (setsShare && to !== "canary") {
    throw new PromptpatchError("usage", "Only a canary has a percentage or tenants.", "Leave them out for this step.");
  }
  const share = to === "canary" ? shareOf(ledger, entry, request) : {};
  const gates =
    entry.state === to ? await widening(ledger, entry, share, context) : await runGates(ledger, entry, [to], context);
  const details = { ...share, ...passGates(gates, request.override) };

  const baseline = baselineOf(ledger, entry.version);
  if (to === "canary" && baseline) markLastKnownGood(ledger, baseline);
  if (to === "default") makeDefault(ledger, entry, context, details);
  else moveVersion(entry, to, context, details);
  const subject = `Move ${ledger.root.name} ${entry.version} to ${describeState(entry)}`;
  const plan = planOf(ledger, subject, details.override && `Override: ${details.override.reason}`);
  return { ...plan, version: entry.version, state: to, percent: entry.percent, gates };
}

/** `canary (5% and 2 tenants)`. Tenants are counted, not named, since a commit's message reaches every tenant's log. */
export function describeState({
  state,
  percent,
  tenants = [],
}: Pick<ReleasedVersion, "state" | "percent" | "tenants">): string {
  if (state !== "canary") return state;
  const listed = tenants.length > 0 ? ["an allowlist"] : [];
  return `canary (${[...(percent || listed.length === 0 ? [`${percent ?? 0}%`] : []), ...listed].join(" and ")})`;
}

export function nextStep(
  ledger: Ledger,
  { state, percent = 0 }: ReleasedVersion,
): { to: VersionState; percent?: number } | undefined {
  const to = nextState(state);
  if (state !== "shadow" && state !== "canary") return to && { to };
  const step = rulesFor(ledger.snapshot, ledger.root.name).canary.steps.find((each) => each > percent);
  return step === undefined ? to && { to } : { to: "canary", percent: step };
}

export function versionOnItsWay(ledger: Ledger, version: string | undefined): ReleasedVersion {
  if (version !== undefined && !isLine(version)) return findVersion(ledger, version);
  const candidates = newestFirst(ledger.versions).filter(
    (entry) =>
      nextState(entry.state) &&
      !isOvertaken(ledger, entry) &&
      (!version || majorOf(entry.version) === majorOf(version)),
  );
  const entry = candidates.find(({ state }) => state === "canary") ?? candidates[0];
  if (entry) return entry;
  const { name } = ledger.root;
  throw new PromptpatchError(
    "nothing-to-roll-out",
    `No version of ${name} is on its way to traffic.`,
    publishHint(name),
  );
}

export function isOvertaken(ledger: Ledger, { version }: ReleasedVersion): boolean {
  return compareVersions(baselineOf(ledger, version)?.version ?? version, version) > 0;
}

function assertStep(ledger: Ledger, entry: ReleasedVersion, to: VersionState | undefined): asserts to is VersionState {
  const { version, state } = entry;
  const { name } = ledger.root;
  const next = nextState(state);
  if (!next) {
    const hint =
      state === "retired"
        ? `Publish the draft again, or see \`prompt rollback ${name} --to ${version}\`.`
        : publishHint(name);
    throw illegal(`${version} is ${state === "default" ? "already the default" : "retired"}.`, hint);
  }
  if (to !== next && !(to === "canary" && state === "canary")) {
    const hint =
      to === "retired"
        ? "Use `prompt rollout retire`."
        : `Its next state is ${next}: run \`prompt rollout advance ${name}\`.`;
    throw illegal(`${version} cannot go from ${state} to ${to}.`, hint);
  }
  if (isOvertaken(ledger, entry))
    throw illegal(`${version} is older than the default.`, "Retire it, and publish again.");
  if (to === "canary") assertNoOtherCanary(ledger, version);
}

export function assertNoOtherCanary(ledger: Ledger, version: string): void {
  const other = canaryOf(ledger)?.version ?? version;
  if (other !== version)
    throw illegal(`${other} is the canary, and a prompt has one at a time.`, "Finish it, or roll it back.");
}

type Share = Pick<ReleasedVersion, "percent" | "tenants">;

function shareOf(ledger: Ledger, entry: ReleasedVersion, request: AdvanceRequest): Share {
  const invalid = (message: string, hint: string): Error => new PromptpatchError("invalid-canary", message, hint);
  const percent =
    request.percent ?? (request.tenants ? entry.percent : (nextStep(ledger, entry)?.percent ?? entry.percent));
  const tenants = [...new Set(request.tenants ?? entry.tenants ?? [])];
  if (percent !== undefined && !(percent >= 0 && percent <= 100 && Number(percent.toFixed(2)) === percent)) {
    throw invalid(`A canary cannot take ${percent}%.`, "Give a number from 0 to 100, with up to two decimals.");
  }
  if (!percent && tenants.length === 0)
    throw invalid("The canary would get no traffic.", "Give a percentage or a tenant.");
  for (const tenant of request.tenants ?? []) {
    if (!isName(tenant)) throw invalid(`${JSON.stringify(tenant)} is not a tenant's name.`, NAME_HINT);
    const known = ledger.snapshot.tenant(tenant)?.name;
    if (!known) ledger.notes.push(`Tenant ${tenant} has no folder. Check its spelling.`);
    if (!reaches(ledger, known, entry.version)) {
      throw invalid(
        `${tenant} follows another line or version, and would never get ${entry.version}.`,
        "Leave it out.",
      );
    }
  }
  const dropped = (entry.tenants ?? []).filter((tenant) => !tenants.includes(tenant));
  if (dropped.length > 0) ledger.notes.push(`The allowlist is replaced, and no longer holds ${someOf(dropped)}.`);
  return { percent: percent || undefined, tenants: tenants.length > 0 ? tenants : undefined };
}

/** A new share starts the windows afresh, which must not wipe out a decision to roll back. */
async function widening(
  ledger: Ledger,
  entry: ReleasedVersion,
  share: Share,
  context: GateContext,
): Promise<GateResult[]> {
  if (share.percent === entry.percent && share.tenants?.join() === entry.tenants?.join()) {
    throw illegal(
      `${entry.version} is already a ${describeState(entry)}.`,
      "Give another percentage, or other tenants.",
    );
  }
  const health = await healthOf(ledger, entry, context);
  return health && health.decision !== "hold" ? [healthGate(health)] : [];
}

/** Records the actor's approval of a step: by default, the next one that still needs approvals. */
export function planApprove(
  snapshot: Snapshot,
  request: VersionRequest & { to?: VersionState },
  stamp: Stamp,
): ReleasePlan {
  const ledger = openLedger(snapshot, request.prompt);
  const entry = versionOnItsWay(ledger, request.version);
  const { name } = ledger.root;
  const ahead: VersionState[] = [];
  for (let state = nextState(entry.state); state; state = nextState(state)) ahead.push(state);
  const rules = rulesFor(snapshot, name);
  const to =
    request.to ??
    ahead.find((state) => approversOf(ledger, entry, state).length < rules.gate(state).approvals) ??
    ahead[0];
  if (!to || !ahead.includes(to)) {
    throw illegal(
      `${entry.version} is ${entry.state}, with no such step ahead of it.`,
      `See \`prompt rollout status ${name}\`.`,
    );
  }
  const person = personOf(stamp.actor);
  if (person === personOf(named(ledger.root.versions, entry.version)?.file.value?.author ?? "")) {
    throw new PromptpatchError(
      "own-approval",
      `You published ${entry.version}, so you cannot approve it.`,
      "Ask someone else.",
    );
  }
  if (!approversOf(ledger, entry, to).includes(person)) {
    entry.approvals = [...(entry.approvals ?? []), { to, by: stamp.actor, at: stamp.now.toISOString() }];
  }
  return planOf(ledger, `Approve ${name} ${entry.version} for ${to}`);
}

/** The shadow replay by itself, with no step taken. */
export async function shadowReplay(snapshot: Snapshot, request: VersionRequest, context: GateContext): Promise<Replay> {
  const ledger = openLedger(snapshot, request.prompt);
  const { version } = versionOnItsWay(ledger, request.version);
  const baseline = baselineOf(ledger, version);
  if (baseline) return replayInputs(ledger, version, baseline.version, context);
  throw new PromptpatchError(
    "not-served",
    `No version of ${ledger.root.name} is served to compare with.`,
    "Advance it.",
  );
}
