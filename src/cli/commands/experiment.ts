import { type Command, InvalidArgumentError, Option } from "commander";
import { lineageOf } from "../../core/lineage.ts";
import { NAME_PATTERN, VERSION_PATTERN } from "../../core/names.ts";
import {
  type ArmRequest,
  experimentStatus,
  listExperiments,
  planCreateExperiment,
  planEditExperiment,
  planPauseExperiment,
  planPromoteExperiment,
  planStartExperiment,
  planStopExperiment,
} from "../../release/index.ts";
import { withFlags, withWriteFlags } from "../flags.ts";
import { note, print, printJson } from "../output.ts";
import { experimentText } from "../release/reports.ts";
import {
  chosenPrompt,
  type GateFlags,
  gateContext,
  outcomesFor,
  runGatedPlan,
  runReleasePlan,
  stampFor,
  withGateFlags,
  withOutcomes,
} from "../release/shared.ts";
import { table } from "../table.ts";
import { openWorkspace } from "../workspace.ts";

interface DesignFlags extends GateFlags {
  arm?: ArmRequest[];
  tenant?: string;
  metric?: string;
  better?: "higher" | "lower";
  description?: string;
}

const ARM = new RegExp(
  `^(${NAME_PATTERN})(?:@(${VERSION_PATTERN}))?(?:\\+(${NAME_PATTERN}))?(?:=(\\d+(?:\\.\\d+)?)%?)?$`,
);

export default function define(command: Command): void {
  const add = (name: string, description: string): Command =>
    command.command(name).description(description).argument("<id>", "the experiment's name");

  withFlags(command.command("list").description("List the experiments"), "prompt", "ref", "json").action(list);
  withWriteFlags(
    withDesign(withFlags(add("create", "Describe an experiment; it gets no traffic until it starts"), "prompt")),
  )
    .option("--tenant <name>", "run it for this tenant only")
    .action(async (id: string, flags: DesignFlags) => {
      const workspace = await openWorkspace();
      const { tenant, metric, better, description, arm: arms = [] } = flags;
      const request = {
        id,
        prompt: chosenPrompt(workspace, undefined, flags).prompt,
        tenant,
        metric,
        better,
        description,
        arms,
      };
      await runReleasePlan(
        workspace,
        planCreateExperiment(workspace.snapshot, request, await stampFor(workspace.root)),
        flags,
      );
    });
  withWriteFlags(withDesign(add("edit", "Change an experiment that has not started"))).action(
    async (id: string, flags: DesignFlags) => {
      const workspace = await openWorkspace();
      const { metric, better, description, arm: arms } = flags;
      await runReleasePlan(
        workspace,
        planEditExperiment(workspace.snapshot, { id, metric, better, description, arms }),
        flags,
      );
    },
  );
  withWriteFlags(withGateFlags(add("start", "Start or resume it"))).action(async (id: string, flags: GateFlags) => {
    const workspace = await openWorkspace();
    const context = await gateContext(workspace, flags);
    await runGatedPlan(
      workspace,
      planStartExperiment(workspace.snapshot, { id, override: flags.override }, context),
      flags,
    );
  });
  withFlags(
    withOutcomes(add("status", "Show each arm's result, and the verdict").alias("results")),
    "ref",
    "json",
  ).action(status);
  for (const [name, description, plan] of [
    ["pause", "Send all of its traffic to the default for now", planPauseExperiment],
    ["stop", "End it, and ship nothing", planStopExperiment],
  ] as const) {
    withWriteFlags(add(name, description))
      .option("--reason <text>", "why; it is recorded")
      .action(async (id: string, flags: GateFlags & { reason?: string }) => {
        const workspace = await openWorkspace();
        await runReleasePlan(
          workspace,
          plan(workspace.snapshot, { id, reason: flags.reason }, await stampFor(workspace.root)),
          flags,
        );
      });
  }
  withWriteFlags(withGateFlags(add("promote", "End it, and ship the winner")))
    .option("--arm <name>", "ship this arm; one that has not won needs --override")
    .action(async (id: string, flags: GateFlags & { arm?: string }) => {
      const workspace = await openWorkspace();
      const request = { id, arm: flags.arm, override: flags.override };
      await runGatedPlan(
        workspace,
        planPromoteExperiment(workspace.snapshot, request, await gateContext(workspace, flags)),
        flags,
      );
    });
}

function withDesign(command: Command): Command {
  return command
    .option(
      "--arm <name[@version][+feature][=weight]>",
      "one arm, the control first; with no weights they share equally",
      addArm,
    )
    .option("--metric <name>", "the outcomes' metric that decides it; by default, success")
    .addOption(
      new Option("--better <way>", "which way the metric should go; by default, higher").choices(["higher", "lower"]),
    )
    .option("--description <text>", "what it tries");
}

function addArm(value: string, earlier: ArmRequest[] = []): ArmRequest[] {
  const [, name, version, feature, weight] = ARM.exec(value) ?? [];
  if (name === undefined)
    throw new InvalidArgumentError("Write control, new@23.1.0 or spoken+voice, and =50 after it for a weight.");
  return [...earlier, { name, version, feature, weight: weight === undefined ? undefined : Number(weight) }];
}

async function list(flags: GateFlags & { ref?: string }): Promise<void> {
  const workspace = await openWorkspace({ ref: flags.ref, tenants: [] });
  const only =
    flags.prompt && lineageOf(workspace.snapshot, { name: chosenPrompt(workspace, undefined, flags).prompt }).root.name;
  const experiments = listExperiments(workspace.snapshot)
    .filter(({ prompt }) => !only || prompt === only)
    .map(({ prompt, experiment }) => ({ prompt, ...experiment, tenant: experiment.tenant ?? null }));
  if (flags.json) return printJson({ experiments });
  if (experiments.length === 0) return note("There are no experiments. `prompt experiment create` adds one.");
  const rows = experiments.map(({ id, prompt, tenant, state, arms }) => [
    id,
    prompt,
    tenant ?? "(all)",
    state,
    arms.map(({ name, weight }) => `${name} ${weight}%`).join(", "),
  ]);
  print(table(["experiment", "prompt", "tenant", "state", "arms"], rows));
}

async function status(id: string, flags: GateFlags & { ref?: string }): Promise<void> {
  const { root, snapshot } = await openWorkspace({ ref: flags.ref, tenants: [] });
  const result = await experimentStatus(snapshot, id, { outcomes: outcomesFor(root, flags) });
  if (flags.json) printJson(result);
  else print(experimentText(result));
}
