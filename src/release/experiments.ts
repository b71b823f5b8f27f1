/** Creating, running and ending experiments. */
import type { Write } from "../change/plan.ts";
import { ConflictError, NotFoundError, PromptpatchError } from "../core/errors.ts";
import { sound } from "../core/lineage.ts";
import { isName, NAME_HINT, suggest } from "../core/names.ts";
import type { Arm, Experiment, ReleasedVersion } from "../core/release.ts";
import { type ExperimentState, isLegalExperimentTransition, VERSION_STATES } from "../core/transitions.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { type ArmRequest, armsOf, assertArmsServe, invalidExperiment } from "./experiment-arms.ts";
import { type GateContext, type GateResult, passGates, runGates } from "./gates.ts";
import { pinTo } from "./pins.ts";
import { DEFAULT_METRIC, experimentResults } from "./results.ts";
import { assertNoOtherCanary } from "./rollout.ts";
import {
  findVersion,
  illegal,
  type Ledger,
  makeDefault,
  moveExperiment,
  openLedger,
  planOf,
  type ReleasePlan,
  type Stamp,
} from "./state.ts";

interface ExperimentRequest {
  id: string;
  prompt: string;
  tenant?: string;
  description?: string;
  /** The outcomes' metric that decides it: `success` by default, and higher is better. */
  metric?: string;
  better?: "higher" | "lower";
  /** The first is the control. */
  arms: readonly ArmRequest[];
}

interface GatedPlan extends ReleasePlan {
  gates: GateResult[];
}

/** Every experiment in the registry. Throws `InvalidError` if a release.yaml is at fault. */
export function listExperiments(snapshot: Snapshot): { prompt: string; experiment: Experiment }[] {
  return snapshot.promptNames().flatMap((prompt) => {
    const file = snapshot.prompt(prompt)?.release;
    return file ? sound(file).experiments.map((experiment) => ({ prompt, experiment })) : [];
  });
}

/** With `tenant`, only that tenant's own experiments exist. */
export function findExperiment(
  snapshot: Snapshot,
  id: string,
  tenant?: string,
): { prompt: string; experiment: Experiment } {
  const known = listExperiments(snapshot).filter(
    ({ experiment }) => tenant === undefined || experiment.tenant === tenant,
  );
  const found = known.find(({ experiment }) => experiment.id === id);
  if (found) return found;
  const hint = suggest(
    id,
    known.map(({ experiment }) => experiment.id),
    "experiments",
  );
  throw new NotFoundError("unknown-experiment", `There is no experiment ${JSON.stringify(id)}.`, hint);
}

function open(snapshot: Snapshot, id: string, to?: ExperimentState): { ledger: Ledger; experiment: Experiment } {
  const ledger = openLedger(snapshot, findExperiment(snapshot, id).prompt);
  const experiment = ledger.experiments.find((each) => each.id === id) as Experiment;
  const { state } = experiment;
  ledger.only = experiment.tenant;
  if (to && (state === to || !isLegalExperimentTransition(state, to))) {
    const message =
      state === to ? `Experiment ${id} is already ${to}.` : `Experiment ${id} cannot go from ${state} to ${to}.`;
    throw illegal(message, state === "completed" ? "Create a new one." : `See \`prompt experiment status ${id}\`.`);
  }
  return { ledger, experiment };
}

export function planCreateExperiment(snapshot: Snapshot, request: ExperimentRequest, stamp: Stamp): ReleasePlan {
  const { id, tenant } = request;
  if (!isName(id)) throw invalidExperiment(`An experiment cannot be called ${JSON.stringify(id)}.`, NAME_HINT);
  if (listExperiments(snapshot).some(({ experiment }) => experiment.id.toLowerCase() === id.toLowerCase())) {
    throw new ConflictError(
      "experiment-exists",
      `The name ${id} is taken.`,
      "Choose another: outcomes are filed under it.",
    );
  }
  const ledger = openLedger(snapshot, request.prompt);
  const experiment: Experiment = { id, state: "draft", tenant, ...designOf(ledger, request) };
  moveExperiment(experiment, "draft", stamp);
  ledger.experiments.push(experiment);
  return planOf(ledger, subjectFor("Create", ledger, experiment));
}

export function planEditExperiment(
  snapshot: Snapshot,
  request: Partial<Omit<ExperimentRequest, "prompt" | "tenant">> & { id: string },
): ReleasePlan {
  const { ledger, experiment } = open(snapshot, request.id);
  if (experiment.state !== "draft") {
    const message = `Experiment ${experiment.id} has been started, so it cannot be edited.`;
    throw new ConflictError("experiment-started", message, "Stop it, and create a new one.");
  }
  const given = Object.entries(request).filter(([, value]) => value !== undefined);
  Object.assign(experiment, designOf(ledger, { ...experiment, ...Object.fromEntries(given) }));
  return planOf(ledger, subjectFor("Edit", ledger, experiment));
}

function designOf(
  ledger: Ledger,
  request: Omit<ExperimentRequest, "prompt">,
): Pick<Experiment, "description" | "metric" | "better" | "arms"> {
  const { description, metric = DEFAULT_METRIC, better = "higher", arms, tenant } = request;
  if (metric.trim() === "")
    throw invalidExperiment("The metric has no name.", "Give the name that outcomes are reported under.");
  return { description, metric, better, arms: armsOf(ledger, arms, tenant) };
}

/** A commit to release.yaml can show in every tenant's log, so it names no experiment that belongs to one. */
function subjectFor(verb: string, { root }: Ledger, { id, tenant }: Experiment): string {
  return `${verb} ${tenant === undefined ? `experiment ${id}` : "an experiment"} on ${root.name}`;
}

/** Starts or resumes it. An arm gives a version traffic, so the version must pass every gate up to the canary's. */
export async function planStartExperiment(
  snapshot: Snapshot,
  request: { id: string; override?: string },
  context: GateContext,
): Promise<GatedPlan> {
  const { ledger, experiment } = open(snapshot, request.id, "running");
  const rival = ledger.experiments.find(({ state, tenant }) => state === "running" && tenant === experiment.tenant);
  if (rival) throw illegal(`Experiment ${rival.id} is running on the same traffic.`, "Pause or stop it first.");
  assertArmsServe(ledger, experiment);
  const gates: GateResult[] = [];
  for (const version of new Set(
    experiment.state === "draft" ? experiment.arms.flatMap((arm) => arm.version ?? []) : [],
  )) {
    const entry = findVersion(ledger, version);
    const ahead = VERSION_STATES.slice(VERSION_STATES.indexOf(entry.state) + 1, VERSION_STATES.indexOf("default"));
    gates.push(...(await runGates(ledger, entry, ahead, context)));
  }
  moveExperiment(experiment, "running", context, passGates(gates, request.override));
  return { ...planOf(ledger, subjectFor("Start", ledger, experiment)), gates };
}

export function planPauseExperiment(
  snapshot: Snapshot,
  { id, reason }: { id: string; reason?: string },
  stamp: Stamp,
): ReleasePlan {
  const { ledger, experiment } = open(snapshot, id, "paused");
  moveExperiment(experiment, "paused", stamp, { reason });
  return planOf(ledger, subjectFor("Pause", ledger, experiment));
}

/** Ends it with nothing shipped. On one that shipped a feature, it switches that feature off again. */
export function planStopExperiment(
  snapshot: Snapshot,
  { id, reason }: { id: string; reason?: string },
  stamp: Stamp,
): ReleasePlan {
  const { shipped } = findExperiment(snapshot, id).experiment;
  const { ledger, experiment } = open(snapshot, id, shipped ? undefined : "completed");
  if (shipped) ledger.notes.push(`Feature ${shipped} is no longer switched on.`);
  experiment.shipped = undefined;
  moveExperiment(experiment, "completed", stamp, { reason });
  return planOf(ledger, subjectFor("Stop", ledger, experiment));
}

interface PromoteRequest {
  id: string;
  /** By default, the winner. */
  arm?: string;
  /** Why an arm that has not won is shipped, or a gate passed over. */
  override?: string;
}

/** Ends the experiment, and serves one arm to all of its traffic. */
export async function planPromoteExperiment(
  snapshot: Snapshot,
  request: PromoteRequest,
  context: GateContext,
): Promise<GatedPlan & { arm: string }> {
  const { ledger, experiment } = open(snapshot, request.id);
  const { id, tenant, state, arms, promoted, history = [] } = experiment;
  if (promoted) throw illegal(`Experiment ${id} has already shipped ${promoted}.`, "Create a new one.");
  if (state === "draft" || (state === "completed" && !history.some(({ to }) => to === "running"))) {
    throw illegal(`Experiment ${id} has never run.`, `Start it with \`prompt experiment start ${id}\`.`);
  }
  const { winner, summary } = await experimentResults(ledger.root.name, experiment, context.outcomes);
  const name = request.arm ?? winner;
  const won = name !== null && name === winner;
  const gates: GateResult[] = [
    {
      gate: "winner",
      status: won ? "passed" : "failed",
      summary,
      hint: won ? undefined : "Wait for a winner, or name an arm.",
    },
  ];
  const arm = arms.find((each) => each.name === name);
  if (!arm) {
    if (name === null) passGates(gates, request.override);
    const hint = `Name one with --arm. ${suggest(
      name ?? "",
      arms.map((each) => each.name),
      "arms",
    )}`;
    throw new PromptpatchError(
      "unknown-arm",
      name === null ? "No arm has won." : `There is no arm ${JSON.stringify(name)}.`,
      hint,
    );
  }
  assertArmsServe(ledger, { ...experiment, arms: [arm] });
  const entry = arm.version === undefined ? undefined : findVersion(ledger, arm.version);
  const changed = entry?.state === "default" ? undefined : entry;
  if (changed && tenant === undefined) {
    assertNoOtherCanary(ledger, changed.version);
    gates.push(...(await runGates(ledger, changed, ["default"], context)));
  }
  const details = passGates(gates, request.override);

  Object.assign(experiment, { promoted: arm.name, shipped: arm.feature });
  moveExperiment(experiment, "completed", context, details);
  if (arm.feature)
    ledger.notes.push(`Feature ${arm.feature} is now always on. \`prompt experiment stop ${id}\` switches it off.`);
  if (changed && tenant === undefined)
    makeDefault(ledger, changed, context, { ...details, reason: `Promoted from experiment ${id}.` });
  const pins = changed && tenant !== undefined ? [pin(ledger, tenant, changed)] : [];
  const plan = planOf(
    ledger,
    subjectFor("Promote", ledger, experiment),
    tenant === undefined ? outcomeOf(arm, summary, details.override?.reason) : undefined,
  );
  return { ...plan, writes: [...plan.writes, ...pins], gates, arm: arm.name };
}

function outcomeOf({ name }: Arm, summary: string, override: string | undefined): string {
  return `Ships ${name}. ${summary}${override ? `\nOverride: ${override}` : ""}`;
}

function pin(ledger: Ledger, tenant: string, { version }: ReleasedVersion): Write {
  ledger.notes.push(
    `${tenant} is now pinned to ${version}, and gets no later version until its \`base_prompt\` changes.`,
  );
  return pinTo(ledger, tenant, version);
}
