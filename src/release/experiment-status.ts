/** An experiment with its results, as plain data under its JSON keys. */
import type { Experiment, Step } from "../core/release.ts";
import type { ExperimentState } from "../core/transitions.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { findExperiment } from "./experiments.ts";
import { experimentResults, type Results } from "./results.ts";
import type { StatusContext } from "./status.ts";
import { withoutUnreadable } from "./store/store.ts";

export interface ExperimentStatus extends Results {
  id: string;
  prompt: string;
  tenant: string | null;
  state: ExperimentState;
  description: string | null;
  /** The arm that was shipped. */
  promoted: string | null;
  history: readonly Step[];
  next: { action: "start" | "wait" | "promote" | "stop"; label: string } | null;
}

export async function experimentStatus(
  snapshot: Snapshot,
  id: string,
  context: Omit<StatusContext, "now">,
): Promise<ExperimentStatus> {
  const { prompt, experiment } = findExperiment(snapshot, id, context.tenant);
  const { tenant = null, state, description = null, promoted = null, history = [] } = experiment;
  const results = await experimentResults(prompt, experiment, context.outcomes);
  const outcomes = context.tenant === undefined ? results.outcomes : withoutUnreadable(results.outcomes);
  return {
    id,
    prompt,
    tenant,
    state,
    description,
    promoted,
    ...results,
    outcomes,
    // A reason, as for a rollback that paused it, may name any tenant or count its traffic.
    history: context.tenant === undefined ? history : history.map(({ to, at, by }) => ({ to, at, by })),
    next: nextFor(experiment, results),
  };
}

function nextFor({ state, promoted }: Experiment, { winner, verdict }: Results): ExperimentStatus["next"] {
  if (state === "draft") return { action: "start", label: "Start the experiment" };
  if (winner !== null && !promoted) return { action: "promote", label: `Promote ${winner}` };
  if (state === "completed") return null;
  if (verdict === "split_mismatch") return { action: "stop", label: "Stop it, and find the lost outcomes" };
  return state === "paused"
    ? { action: "start", label: "Resume the experiment" }
    : { action: "wait", label: "Wait for more outcomes" };
}
