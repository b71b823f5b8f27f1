/** The decision that a schedule, or the server's control loop, takes about a canary. */

import { rulesFor } from "../load/settings/rollout-rules.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { type GateContext, GateError, healthOf } from "./gates.ts";
import type { Health } from "./health.ts";
import { planAdvance } from "./rollout.ts";
import { canaryOf, openLedger, type ReleasePlan, sinceOf } from "./state.ts";
import { planReleaseRollback } from "./withdraw.ts";

/** It has no writes unless the decision is to advance or to roll back. */
export interface CheckPlan extends ReleasePlan {
  decision: Health["decision"] | "no_canary";
  summary: string;
  health?: Health;
}

/** The end of the canary's latest finished window. Until the next, only late outcomes can change a check's decision. */
export function lastWindowEnd(snapshot: Snapshot, prompt: string, now: Date): string | undefined {
  const ledger = openLedger(snapshot, prompt);
  const canary = canaryOf(ledger);
  if (!canary) return undefined;
  const start = Date.parse(sinceOf(ledger, canary));
  const { windowMs } = rulesFor(snapshot, prompt).canary;
  const finished = Math.floor((now.getTime() - start) / windowMs);
  return finished > 0 ? new Date(start + finished * windowMs).toISOString() : undefined;
}

export async function planCheck(
  snapshot: Snapshot,
  { prompt }: { prompt: string },
  context: GateContext,
): Promise<CheckPlan> {
  const ledger = openLedger(snapshot, prompt);
  const canary = canaryOf(ledger);
  const stay = (decision: CheckPlan["decision"], summary: string): CheckPlan => ({
    message: summary,
    writes: [],
    notes: [],
    decision,
    summary,
  });
  if (!canary) return stay("no_canary", `${ledger.root.name} has no canary.`);
  const health = await healthOf(ledger, canary, context);
  if (!health) return stay("hold", `No version is served to compare ${canary.version} with.`);
  const { decision, summary } = health;
  if (decision === "hold") return { ...stay(decision, summary), health };
  if (decision === "rollback") {
    return { ...planReleaseRollback(snapshot, { prompt, reason: summary }, context), decision, summary, health };
  }
  try {
    return {
      ...(await planAdvance(snapshot, { prompt, version: canary.version }, context)),
      decision,
      summary,
      health,
    };
  } catch (thrown) {
    if (!(thrown instanceof GateError)) throw thrown;
    return { ...stay("hold", `${summary} ${thrown.message}`), health };
  }
}
