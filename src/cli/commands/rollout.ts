import { type Command, InvalidArgumentError, Option } from "commander";
import { rootPrompts } from "../../core/lineage.ts";
import { printableLine } from "../../core/printable.ts";
import { VERSION_STATES, type VersionState } from "../../core/transitions.ts";
import { planAdvance, planApprove, planPrune, planRetire, rolloutStatus, shadowReplay } from "../../release/index.ts";
import { collect, wholeNumber, withFlags, withWriteFlags } from "../flags.ts";
import { print, printJson } from "../output.ts";
import { checkCanaries } from "../release/check.ts";
import { rolloutText } from "../release/reports.ts";
import {
  chosenPrompt,
  countsLine,
  type GateFlags,
  gateContext,
  outcomesFor,
  runGatedPlan,
  runReleasePlan,
  stampFor,
  withGateFlags,
  withModelFlags,
  withNow,
  withOutcomes,
  withPrompt,
} from "../release/shared.ts";
import { openWorkspace } from "../workspace.ts";

interface RolloutFlags extends GateFlags {
  ref?: string;
  to?: VersionState;
  percent?: number;
  tenant?: string[];
  /** False under --no-tenants. */
  tenants?: boolean;
  reason?: string;
  keep: number;
}

const VERSION = "NAME@VERSION, or NAME for the canary or else the newest version on its way";

export default function define(command: Command): void {
  const add = (name: string, description: string, argument: string): Command =>
    withPrompt(command.command(name).description(description), argument);
  const to = (description: string): Option => new Option("--to <state>", description).choices(VERSION_STATES);

  withFlags(
    withNow(withOutcomes(add("status", "Show each version's state and the canary's health", "by default, all"))),
    "ref",
    "json",
  ).action(status);
  withWriteFlags(withGateFlags(add("advance", "Take the next step, if its gates pass", VERSION)))
    .addOption(to("the state to enter; by default the next, or the canary's next percentage"))
    .option("--percent <n>", "the canary's share of keys", percentage)
    .option("--tenant <name>", "a tenant whose every request goes to the canary; may be repeated", collect)
    .addOption(new Option("--no-tenants", "empty the canary's allowlist").conflicts("tenant"))
    .action(advance);
  withWriteFlags(add("approve", "Approve a version's step", VERSION))
    .addOption(to("the step; by default the next that needs approvals"))
    .action(approve);
  withFlags(
    withModelFlags(add("replay", "Send recorded inputs through a version and the default", VERSION)),
    "json",
  ).action(replay);
  withWriteFlags(
    withNow(
      withModelFlags(
        withOutcomes(add("check", "Advance, hold or roll back the canary, by its outcomes", "by default, all")),
      ),
    ),
  ).action(checkCanaries);
  withWriteFlags(add("retire", "End a version that is on its way, or an unused line", VERSION))
    .option("--reason <text>", "why; it is recorded")
    .action(retire);
  withWriteFlags(add("prune", "Remove old retired versions that nobody pins", "NAME"))
    .requiredOption("--keep <n>", "how many of the newest retired versions stay", wholeNumber(0))
    .action(prune);
}

function percentage(value: string): number {
  if (/^\d+(?:\.\d+)?%?$/.test(value)) return Number.parseFloat(value);
  throw new InvalidArgumentError("Give a number from 0 to 100.");
}

async function status(argument: string | undefined, flags: RolloutFlags): Promise<void> {
  const workspace = await openWorkspace({ ref: flags.ref, tenants: [] });
  const { root, snapshot } = workspace;
  const names = (argument ?? flags.prompt) ? [chosenPrompt(workspace, argument, flags).prompt] : rootPrompts(snapshot);
  const context = { outcomes: outcomesFor(root, flags), now: flags.now ?? new Date() };
  const prompts = [];
  for (const name of names) prompts.push(await rolloutStatus(snapshot, name, context));
  if (flags.json) printJson({ prompts });
  else print(prompts.map(rolloutText).join("\n\n"));
}

async function advance(argument: string | undefined, flags: RolloutFlags): Promise<void> {
  const workspace = await openWorkspace();
  const { to, percent, override } = flags;
  const request = {
    ...chosenPrompt(workspace, argument, flags),
    to,
    percent,
    override,
    tenants: flags.tenants === false ? [] : flags.tenant,
  };
  await runGatedPlan(workspace, planAdvance(workspace.snapshot, request, await gateContext(workspace, flags)), flags);
}

async function approve(argument: string | undefined, flags: RolloutFlags): Promise<void> {
  const workspace = await openWorkspace();
  const request = { ...chosenPrompt(workspace, argument, flags), to: flags.to };
  await runReleasePlan(workspace, planApprove(workspace.snapshot, request, await stampFor(workspace.root)), flags);
}

async function replay(argument: string | undefined, flags: RolloutFlags): Promise<void> {
  const workspace = await openWorkspace();
  const result = await shadowReplay(
    workspace.snapshot,
    chosenPrompt(workspace, argument, flags),
    await gateContext(workspace, flags),
  );
  const { summary, verdict, inputs, skipped, candidate } = result;
  const firstError = candidate.first_error === null ? [] : [`The first error: ${candidate.first_error}`];
  if (flags.json) printJson(result);
  else
    print(
      [summary, ...firstError, countsLine("Inputs", { counted: inputs, ...skipped })].map(printableLine).join("\n"),
    );
  if (verdict !== "no_worse") process.exitCode = verdict === "error" ? 2 : 1;
}

async function retire(argument: string | undefined, flags: RolloutFlags): Promise<void> {
  const workspace = await openWorkspace();
  const request = { ...chosenPrompt(workspace, argument, flags), reason: flags.reason ?? flags.message };
  await runReleasePlan(workspace, planRetire(workspace.snapshot, request, await stampFor(workspace.root)), flags);
}

async function prune(argument: string | undefined, flags: RolloutFlags): Promise<void> {
  const workspace = await openWorkspace();
  const { prompt } = chosenPrompt(workspace, argument, flags);
  await runReleasePlan(workspace, planPrune(workspace.snapshot, { prompt, keep: flags.keep }), flags);
}
