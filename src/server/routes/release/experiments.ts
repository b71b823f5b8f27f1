/** Experiments. For a bound token, only its tenant's own exist. */
import type {
  ExperimentRequest,
  ExperimentSummary,
  GateRequest,
  PromoteRequest,
} from "../../../console/release-types.ts";
import { lineageOf } from "../../../core/lineage.ts";
import { EXPERIMENT_STATES } from "../../../core/transitions.ts";
import { choice, list, name, record, text, version } from "../../../load/schema.ts";
import type { Snapshot } from "../../../load/snapshot.ts";
import {
  type ArmRequest,
  experimentStatus,
  findExperiment,
  listExperiments,
  planCreateExperiment,
  planEditExperiment,
  planPauseExperiment,
  planPromoteExperiment,
  planStartExperiment,
  planStopExperiment,
  type ReleasePlan,
} from "../../../release/index.ts";
import { anyObject, having, orNull } from "../../api/answers.ts";
import { type Call, type Route, route } from "../../work/call.ts";
import { recordsOf, stampOf } from "../../work/release.ts";
import { type Commented, GATE_KEYS, stepResult, takeGatedStep, takeStep } from "./shared.ts";
import { assertReleasedTo, assertRoom, ownId } from "./tenant-experiments.ts";

const PATH = "/experiments/{id}";
const READ = { method: "GET", needs: "read", textless: true } as const;
const STEP = { method: "POST", needs: "write_experiments", writes: true, returns: stepResult() } as const;

const ARM = record(
  "One arm. With no version or feature, it serves the default.",
  {
    name: name("Its name."),
    weight: { type: "number", description: "Percent of keys. Give it for every arm, or for none." },
    version: version("A published version."),
    feature: name("A feature to switch on."),
  },
  ["name"],
);
const DESIGN = {
  description: { ...text("What it tries."), maxLength: 500 },
  metric: { ...text("The outcomes' metric that decides it; `success` by default."), maxLength: 256 },
  better: choice("Which way that should go; higher by default.", ["higher", "lower"]),
  arms: { ...list("The control first.", ARM), maxItems: 20 },
};
const SUMMARY_KEYS = {
  id: text("Its name."),
  prompt: text("Its prompt."),
  tenant: orNull(text("The one tenant that it is for.")),
  state: choice("Only a running one splits traffic.", EXPERIMENT_STATES),
  arms: list("The control first.", anyObject("One arm.")),
};
const LIST = having("The experiments.", { experiments: list("All of them.", having("One.", SUMMARY_KEYS)) });

function summaries({ snapshot, principal, prompt: asked }: Call): { experiments: ExperimentSummary[] } {
  const root = asked === undefined ? undefined : lineageOf(snapshot, { name: asked }).root.name;
  const experiments = listExperiments(snapshot).flatMap(({ prompt, experiment }) => {
    const { id, tenant = null, state, description = null, arms } = experiment;
    const isShown = (root ?? prompt) === prompt && (principal.tenant ?? tenant) === tenant;
    return isShown ? { id, prompt, tenant, state, description, arms } : [];
  });
  return { experiments };
}

/** Plans a step that could give arms traffic, within the bounds of a token that is bound to a tenant. */
async function bounded<P extends ReleasePlan>(
  call: Call,
  snapshot: Snapshot,
  { prompt, arms }: { prompt: string; arms: readonly ArmRequest[] },
  planner: () => P | Promise<P>,
): Promise<P> {
  const { tenant } = call.principal;
  call.assertMaySee(prompt);
  if (tenant !== undefined) assertReleasedTo(tenant, snapshot, prompt, arms);
  const plan = await planner();
  if (tenant !== undefined) assertRoom(tenant, snapshot, plan);
  return plan;
}

/** The path's experiment. Throws as for an unknown one where it is not the bound tenant's. */
function named(call: Call, snapshot: Snapshot): { id: string; prompt: string; arms: readonly ArmRequest[] } {
  const { prompt, experiment } = findExperiment(snapshot, call.params.id as string, call.principal.tenant);
  return { id: experiment.id, prompt, arms: experiment.arms };
}

function endingRoute(verb: string, summary: string, planner: typeof planPauseExperiment): Route {
  return route<Commented>({
    ...STEP,
    id: `${verb}Experiment`,
    path: `${PATH}/${verb}`,
    summary,
    handle(call) {
      const stamp = stampOf(call.principal);
      // These are never refused for lack of room, so a tenant's comment stays in its commit.
      const reason = call.principal.tenant === undefined ? call.body.comment : undefined;
      return takeStep(call, (snapshot) => planner(snapshot, { id: named(call, snapshot).id, reason }, stamp), {
        urgent: true,
      });
    },
  });
}

export const experimentRoutes = [
  route({
    ...READ,
    id: "listExperiments",
    path: "/experiments",
    summary: "Every experiment.",
    returns: LIST,
    handle: summaries,
  }),
  route({
    ...READ,
    id: "listPromptExperiments",
    path: "/prompts/{prompt}/experiments",
    summary: "A prompt's experiments.",
    returns: LIST,
    handle: summaries,
  }),
  route({
    ...READ,
    id: "getExperiment",
    path: PATH,
    summary: "Each arm's result and series, the verdict, and the next step.",
    returns: having("What `prompt experiment status --json` gives.", {
      ...SUMMARY_KEYS,
      verdict: choice("Its code.", ["winner", "no_winner_yet", "too_little_data", "split_mismatch"]),
      winner: orNull(text("The arm that has won.")),
      summary: text("The verdict in plain words."),
      next: orNull(anyObject("The next step's `action` and `label`.")),
    }),
    handle: ({ snapshot, params, principal, site }) =>
      experimentStatus(snapshot, params.id as string, { ...recordsOf(site), tenant: principal.tenant }),
  }),
  route<ExperimentRequest>({
    ...STEP,
    id: "createExperiment",
    path: "/prompts/{prompt}/experiments",
    summary: "Describe an experiment. A bound token's is for its tenant, and is called `<tenant>.<id>`.",
    body: record(
      "The experiment.",
      { id: name("Its name."), tenant: name("Run it for this tenant only."), ...DESIGN },
      ["id", "arms"],
    ),
    example: { id: "spoken", arms: [{ name: "control" }, { name: "voice", feature: "voice" }] },
    returns: stepResult({ id: text("The experiment's name.") }),
    async handle(call) {
      const { principal, tenant, body } = call;
      const id = principal.tenant === undefined ? body.id : ownId(principal.tenant, body.id);
      const request = { ...body, id, tenant, prompt: call.prompt as string };
      const stamp = stampOf(principal);
      const result = await takeStep(call, (snapshot) =>
        bounded(call, snapshot, request, () => planCreateExperiment(snapshot, request, stamp)),
      );
      return { ...result, id };
    },
  }),
  route<Partial<ExperimentRequest>>({
    ...STEP,
    id: "editExperiment",
    method: "PUT",
    path: PATH,
    summary: "Change an experiment that has not started. A key that is left out stays as it is.",
    body: record("What changes.", DESIGN),
    example: { metric: "resolved" },
    handle: (call) =>
      takeStep(call, (snapshot) => {
        const { id, ...stored } = named(call, snapshot);
        return bounded(call, snapshot, { ...stored, ...call.body }, () =>
          planEditExperiment(snapshot, { ...call.body, id }),
        );
      }),
  }),
  route<GateRequest>({
    ...STEP,
    id: "startExperiment",
    path: `${PATH}/start`,
    summary: "Start or resume it, if its versions pass their gates.",
    body: record("The step.", GATE_KEYS),
    example: {},
    handle: (call) =>
      takeGatedStep(call, (snapshot, context) => {
        const found = named(call, snapshot);
        return bounded(call, snapshot, found, () =>
          planStartExperiment(snapshot, { ...call.body, id: found.id }, context),
        );
      }),
  }),
  endingRoute("pause", "Send all of its traffic to the default for now.", planPauseExperiment),
  endingRoute("stop", "End it, and ship nothing.", planStopExperiment),
  route<PromoteRequest>({
    ...STEP,
    id: "promoteExperiment",
    path: `${PATH}/promote`,
    summary: "End it, and ship the winner. Any other arm needs an override.",
    body: record("The step.", { arm: name("By default, the winner."), ...GATE_KEYS }),
    example: {},
    returns: stepResult({ arm: text("The arm that is shipped.") }),
    handle: (call) =>
      takeGatedStep(call, (snapshot, context) => {
        const found = named(call, snapshot);
        return bounded(call, snapshot, found, () =>
          planPromoteExperiment(snapshot, { ...call.body, id: found.id }, context),
        );
      }),
  }),
];
