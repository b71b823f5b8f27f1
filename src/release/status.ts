/** Where a prompt's versions stand, as plain data under its JSON keys. */
import { named } from "../core/model.ts";
import type { Approval, ReleasedVersion, Step } from "../core/release.ts";
import { isReleased } from "../core/routing.ts";
import type { VersionState } from "../core/transitions.ts";
import { rulesFor } from "../load/settings/rollout-rules.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { draftText } from "./freeze.ts";
import { approversOf, healthOf } from "./gates.ts";
import type { Health } from "./health.ts";
import { describeState, isOvertaken, nextStep } from "./rollout.ts";
import { canaryOf, findVersion, type Ledger, newestFirst, openLedger, sinceOf } from "./state.ts";
import type { OutcomeStore } from "./store/store.ts";

export interface NextStep {
  /** `wait`: the step is next, but the canary has not yet shown that it is healthy. */
  action: "advance" | "approve" | "wait" | "rollback" | "retire";
  to: VersionState;
  percent: number | null;
  /** In plain words, fit for a button. */
  label: string;
  /** The gates that the step runs. */
  gates: string[];
}

export interface VersionStatus {
  version: string;
  state: VersionState;
  percent: number | null;
  tenants: readonly string[];
  last_known_good: boolean;
  since: string;
  base_sha: string | null;
  parent: string | null;
  author: string | null;
  published_at: string | null;
  changelog: string | null;
  approvals: readonly Approval[];
  history: readonly Step[];
  next: NextStep | null;
}

interface VersionDetail extends VersionStatus {
  evals_sha: string | null;
  /** Its base, as it was written. */
  yaml: string;
}

export interface RolloutStatus {
  prompt: string;
  /** False while the editable files are what is served. */
  released: boolean;
  /** Newest first. */
  versions: VersionStatus[];
  canary: Health | null;
}

export interface StatusContext {
  outcomes: OutcomeStore;
  now: Date;
  /** For a reader bound to this tenant: leaves out all that could name another tenant or count its traffic. */
  tenant?: string;
}

export async function rolloutStatus(
  snapshot: Snapshot,
  prompt: string,
  context: StatusContext,
): Promise<RolloutStatus> {
  const ledger = openLedger(snapshot, prompt);
  const { tenant } = context;
  const canary = tenant === undefined ? canaryOf(ledger) : undefined;
  const health = canary && (await healthOf(ledger, canary, context));
  const versions = statusesOf(ledger, tenant, health);
  return { prompt: ledger.root.name, released: isReleased(ledger.root), versions, canary: health ?? null };
}

/** Newest first. It reads no outcomes, so a canary has no `next`. */
export function versionStatuses(snapshot: Snapshot, prompt: string, tenant: string | undefined): VersionStatus[] {
  const statuses = statusesOf(openLedger(snapshot, prompt), tenant, undefined);
  return statuses.map((status) => (status.state === "canary" ? { ...status, next: null } : status));
}

/** For a reader bound to `tenant`, a version that has not been released to it does not exist. */
export function versionDetail(
  snapshot: Snapshot,
  prompt: string,
  version: string,
  tenant: string | undefined,
): VersionDetail {
  const ledger = openLedger(snapshot, prompt);
  const statuses = versionStatuses(snapshot, prompt, tenant);
  const versions = ledger.versions.filter((entry) => statuses.some((status) => status.version === entry.version));
  const entry = findVersion({ ...ledger, versions }, version);
  const evals_sha = named(ledger.root.versions, version)?.file.value?.evalsSha ?? null;
  const status = statuses.find((each) => each.version === entry.version) as VersionStatus;
  return { ...status, evals_sha, yaml: draftText(ledger, version) };
}

function statusesOf(ledger: Ledger, tenant: string | undefined, health: Health | undefined): VersionStatus[] {
  const statuses = newestFirst(ledger.versions).map((entry): VersionStatus => {
    const published = named(ledger.root.versions, entry.version)?.file.value;
    return {
      version: entry.version,
      state: entry.state,
      percent: entry.percent ?? null,
      tenants: entry.tenants ?? [],
      last_known_good: entry.last_known_good ?? false,
      since: sinceOf(ledger, entry),
      base_sha: published?.baseSha ?? null,
      parent: published?.parent ?? null,
      author: published?.author ?? null,
      published_at: published?.publishedAt ?? null,
      changelog: published?.changelog ?? null,
      approvals: entry.approvals ?? [],
      history: entry.history ?? [],
      next: nextFor(ledger, entry, entry.version === health?.version ? health : undefined),
    };
  });
  return tenant === undefined ? statuses : statuses.flatMap((status) => seenBy(tenant, status));
}

/**
 * A tenant sees the versions that have been released to it. A canary for an allowlist would tell it that others exist,
 * and what people wrote may name them.
 */
function seenBy(tenant: string, status: VersionStatus): VersionStatus[] {
  const { state, percent, history, last_known_good } = status;
  const tenants = status.tenants.filter((name) => name === tenant);
  const isTried = state === "canary" && (Boolean(percent) || tenants.length > 0);
  if (!isTried && state !== "default" && !last_known_good && !history.some(({ to }) => to === "default")) return [];
  return [{ ...status, tenants, author: null, changelog: null, approvals: [], history: [], next: null }];
}

function nextFor(ledger: Ledger, entry: ReleasedVersion, health: Health | undefined): NextStep | null {
  const step = nextStep(ledger, entry);
  if (!step) return null;
  const out = { to: "retired" as const, percent: null, gates: [] };
  if (isOvertaken(ledger, entry)) return { action: "retire", ...out, label: "Retire it: the default is newer" };
  if (health?.decision === "rollback") return { action: "rollback", ...out, label: `Roll back to ${health.baseline}` };

  const { to, percent = null } = step;
  const rules = to === entry.state ? undefined : rulesFor(ledger.snapshot, ledger.root.name).gate(to);
  const next = { to, percent, gates: Object.entries(rules ?? {}).flatMap(([gate, on]) => (on ? [gate] : [])) };
  const target = describeState({ state: to, percent: step.percent, tenants: entry.tenants });
  if (health?.decision === "hold" && (rules?.health ?? true)) {
    return { action: "wait", ...next, label: `Wait for outcomes, then advance to ${target}` };
  }
  const isApproved = approversOf(ledger, entry, to).length >= (rules?.approvals ?? 0);
  return isApproved
    ? { action: "advance", ...next, label: `Advance to ${target}` }
    : { action: "approve", ...next, label: `Approve for ${to}` };
}
