/** What `publish`, `rollout` and `experiment` have in common. */
import { existsSync } from "node:fs";
import { userInfo } from "node:os";
import { type Command, InvalidArgumentError } from "commander";
import { NotFoundError, PromptpatchError } from "../../core/errors.ts";
import { parseRef } from "../../core/names.ts";
import { plural, printableLine } from "../../core/printable.ts";
import { subjectOf } from "../../core/resolve.ts";
import {
  fileInputStore,
  fileOutcomeStore,
  type GateContext,
  GateError,
  type GateResult,
  type ReleasePlan,
  type Skipped,
  type Stamp,
} from "../../release/index.ts";
import { findRepo, tryGit } from "../../source/git.ts";
import { runOptionsFrom } from "../eval-options.ts";
import { formatProblems } from "../eval-results.ts";
import { promptRef, type WriteFlags, wholeNumber } from "../flags.ts";
import { note, print, printJson } from "../output.ts";
import { runPlan } from "../run-plan.ts";
import { colours } from "../style.ts";
import type { Workspace } from "../workspace.ts";

export interface GateFlags extends WriteFlags {
  prompt?: string;
  outcomes?: string;
  inputs?: string;
  now?: Date;
  promptOnly?: boolean;
  maxCalls?: number;
  override?: string;
}

/** The prompt as an argument or with `-p`, like everywhere else. */
export function withPrompt(command: Command, description: string): Command {
  return command
    .argument("[prompt]", description, promptRef)
    .option("-p, --prompt <prompt[@version]>", "the same", promptRef);
}

export function withOutcomes(command: Command): Command {
  return command.option("--outcomes <file>", "read outcomes here, not in .promptpatch/outcomes.jsonl");
}

export function withNow(command: Command): Command {
  return command.option("--now <time>", "act as at this time, such as 2026-01-31T09:30:00Z", (value) => {
    if (/^\d{4}-\d\d-\d\dT.*(?:Z|[+-]\d\d:\d\d)$/.test(value) && !Number.isNaN(Date.parse(value)))
      return new Date(value);
    throw new InvalidArgumentError("Give a date and time with its zone.");
  });
}

export function withModelFlags(command: Command): Command {
  return command
    .option("--inputs <file>", "read recorded inputs here, not in .promptpatch/inputs.jsonl")
    .option("--prompt-only", "ask no model, and accept evals and a replay without one")
    .option("--max-calls <n>", "make at most this many calls to a model", wholeNumber(0));
}

export function withGateFlags(command: Command): Command {
  return withModelFlags(withOutcomes(command)).option(
    "--override <reason>",
    "go on though a gate blocks; the reason is recorded",
  );
}

export function chosenPrompt(
  { snapshot }: Workspace,
  argument: string | undefined,
  flags: { prompt?: string },
): { prompt: string; version?: string } {
  if (argument !== undefined && flags.prompt !== undefined && argument !== flags.prompt) {
    throw new PromptpatchError("usage", "Two prompts are named.", "Give the argument or -p.");
  }
  const ref = parseRef(argument ?? flags.prompt ?? "");
  return { prompt: ref?.name ?? subjectOf(snapshot, {}).prompt, version: ref?.version };
}

/** The author that git would record, or with no git the account's name. */
export async function stampFor(root: string, now = new Date()): Promise<Stamp> {
  const repo = findRepo(root);
  const ident = repo && (await tryGit(repo, ["var", "GIT_AUTHOR_IDENT"]).catch(() => undefined));
  return { actor: /^.*>/.exec(String(ident?.stdout ?? ""))?.[0] ?? userInfo().username, now };
}

export function outcomesFor(root: string, { outcomes }: GateFlags): GateContext["outcomes"] {
  return fileOutcomeStore(root, existing(outcomes));
}

export async function gateContext({ root, snapshot }: Workspace, flags: GateFlags): Promise<GateContext> {
  const { promptOnly, maxCalls } = flags;
  // A dry run still runs the gates: whether they pass is what it previews.
  const { session } = runOptionsFrom({ promptOnly, maxCalls }, root, snapshot.settings());
  const inputs = fileInputStore(root, existing(flags.inputs));
  return { ...(await stampFor(root, flags.now)), session, promptOnly, inputs, outcomes: outcomesFor(root, flags) };
}

/** A mistyped path must not pass for a quiet day. */
function existing(file: string | undefined): string | undefined {
  if (file === undefined || existsSync(file)) return file;
  throw new NotFoundError("no-such-file", `There is no file ${JSON.stringify(file)}.`, "Check the path.");
}

/** Previews or applies a plan. Its keys other than the plan's own go into the JSON. */
export async function runReleasePlan(
  workspace: Workspace,
  plan: ReleasePlan & { gates?: GateResult[] },
  flags: WriteFlags,
  text?: string,
): Promise<void> {
  const { message, writes: _writes, ...json } = plan;
  const lines = [
    ...gateLines(plan.gates ?? [], "overridden"),
    text ?? printableLine(`${message.split("\n")[0]}.`),
    ...plan.notes.map(printableLine),
  ];
  await runPlan(workspace, plan, flags, { text: lines.join("\n"), json });
}

/** A blocked step shows every gate. It exits with 1, or with 2 where a gate could not be run. */
export async function runGatedPlan(
  workspace: Workspace,
  planning: Promise<ReleasePlan>,
  flags: GateFlags,
): Promise<void> {
  try {
    await runReleasePlan(workspace, await planning, flags);
  } catch (thrown) {
    if (!(thrown instanceof GateError)) throw thrown;
    const { code, message, hint, gates } = thrown;
    if (flags.json) printJson({ error: { code, message, hint }, gates });
    else print(gateLines(gates).join("\n"));
    note("Blocked, and nothing was written. To go on all the same, give --override with your reason.");
    process.exitCode = gates.some(({ status }) => status === "error") ? 2 : 1;
  }
}

function gateLines(gates: readonly GateResult[], blockedAs?: string): string[] {
  const paint = colours("stdout");
  return gates.flatMap(({ gate, status, summary, hint, results = [] }) => {
    const isFine = status === "passed" || status === "not_needed";
    const label = isFine ? paint.green(status.replace("_", " ")) : paint.red(blockedAs ?? status);
    const details = blockedAs ? [] : [formatProblems(results), hint && `  ${printableLine(hint)}`];
    return [`${gate} ${label}: ${printableLine(summary)}`, ...details.flatMap((text) => text || [])];
  });
}

/** `Outcomes: 950 counted, 3 repeated.` Counts of zero are left out. */
export function countsLine(noun: string, { first_malformed, ...counts }: Skipped & { counted: number }): string {
  const shown = Object.entries(counts).filter(([key, count]) => key === "counted" || count > 0);
  const cause = first_malformed ? ` The first malformed is ${printableLine(first_malformed)}.` : "";
  return `${noun}: ${shown.map(([key, count]) => plural(count, key, key).replaceAll("_", " ")).join(", ")}.${cause}`;
}
