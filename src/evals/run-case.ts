import { PromptpatchError } from "../core/errors.ts";
import type { Variables } from "../core/render.ts";
import type { Effective } from "../core/resolve.ts";
import type { Assertion, EvalCase, Vars } from "../load/fixtures/types.ts";
import { check, type Finding, loadChecks, type Subject } from "./assertions/checks.ts";
import { judgeRequest, readVerdict } from "./assertions/judge.ts";
import { describeAssertion, transformed, withVariables } from "./assertions/values.ts";
import { RunError } from "./error.ts";
import { type Allowance, breather } from "./pacing.ts";
import { lenientData, type PromptText, promptTexts } from "./prompt-text.ts";
import type { ChatMessage } from "./providers/types.ts";
import { inputFromVars, requestFor, variablesOf } from "./request.ts";
import { type EvalResult, type Failure, type SkipReason, shorten } from "./results.ts";
import type { Session } from "./session.ts";

export type Outcome = Pick<EvalResult, "status" | "failures" | "error" | "skipped" | "runs" | "usage">;

export interface CaseOptions {
  session: Session;
  /** Skip whatever needs a model. */
  promptOnly?: boolean;
  /** These two override a case's own, which override the settings. */
  repeat?: number;
  passRate?: number;
}

/** What the cases of one effective prompt share. */
export interface Bench {
  effective: Effective;
  /** The base's `defaultTest.vars`. */
  vars: Vars;
  allowance: Allowance;
  /** The render for all cases that have no variables of their own. */
  plain?: View;
}

interface View {
  variables: Variables;
  data: Variables;
  textOf: (section?: string) => PromptText;
}

/** The findings on one text: the prompt, or one of the replies. */
interface Round {
  failures: Failure[];
  error?: PromptpatchError;
  usage?: Outcome["usage"];
}

interface Trial {
  evalCase: EvalCase;
  bench: Bench;
  session: Session;
  view: View;
  /** What the model was asked, for the judge. */
  conversation: readonly ChatMessage[];
}

const RUBRIC_TASK =
  'You grade a text against a rubric. The next message is a JSON object: "output" is the text, "rubric" is what it must satisfy, and "conversation", if present, is what it replies to. It passes only if it satisfies the rubric.';

export async function runCase(evalCase: EvalCase, bench: Bench, options: CaseOptions): Promise<Outcome> {
  const { session } = options;
  const obstacles = evalCase.assertions.map((assertion) => obstacleTo(assertion, options));
  const [onPrompt, onReply] = (["prompt", "reply"] as const).map((target) =>
    evalCase.assertions.filter((assertion, index) => assertion.target === target && !obstacles[index]),
  ) as [Assertion[], Assertion[]];
  const blocked = obstacles.filter((reason) => reason !== undefined);
  const outcome: Outcome = { status: "passed" };
  if (blocked[0]) outcome.skipped = { reason: blocked[0], assertions: blocked.length };

  const rounds: Round[] = [];
  try {
    if (blocked.length < obstacles.length) {
      const loading = loadChecks(evalCase.assertions);
      if (loading) await loading;
      while (breather()) await breather();
      const trial: Trial = { evalCase, bench, session, view: viewOf(evalCase, bench), conversation: [] };
      if (onPrompt.length > 0) rounds.push(await checkAll(trial, onPrompt, undefined, 0));
      if (onReply.length > 0) rounds.push(await checkReplies(trial, onReply, options, outcome));
    }
  } catch (thrown) {
    rounds.push({ failures: [], error: expected(thrown) });
  }

  const failures = rounds.flatMap((round) => round.failures);
  const error = rounds.find((round) => round.error)?.error;
  if (error?.code === UNSENT.code) outcome.skipped ??= { reason: "dry-run", assertions: onReply.length };
  else if (error) outcome.error = { code: error.code, message: shorten(withHint(error), 1000) };
  if (failures.length > 0) outcome.failures = failures;
  outcome.status = outcome.error ? "error" : outcome.failures ? "failed" : outcome.skipped ? "skipped" : "passed";
  return outcome;
}

function withHint({ message, hint }: PromptpatchError): string {
  return hint ? `${message.replace(/\.?$/, ".")} ${hint}` : message;
}

const UNSENT = new RunError("dry-run", "the call was only counted");

function obstacleTo({ target, type }: Assertion, { session, promptOnly }: CaseOptions): SkipReason | undefined {
  if (target === "prompt" && type !== "llm-rubric") return undefined;
  if (promptOnly) return "prompt-only";
  return session.provider(target === "reply" ? "default" : "judge") ? undefined : "no-provider";
}

/** A fault of the user's becomes the case's error. One of ours, or a cache that must not be used, ends the run. */
function expected(thrown: unknown): PromptpatchError {
  if (thrown instanceof PromptpatchError && !thrown.code.startsWith("cache-")) return thrown;
  throw thrown;
}

function viewOf({ vars }: EvalCase, bench: Bench): View {
  if (vars.length === 0 && bench.plain) return bench.plain;
  const { effective } = bench;
  const view = bench.allowance(() => {
    const variables = variablesOf([...bench.vars, ...vars], effective.compiled.base);
    const data = lenientData(effective, variables);
    return { variables, data, textOf: promptTexts(effective, data) };
  });
  if (vars.length === 0) bench.plain = view;
  return view;
}

async function checkReplies(
  trial: Trial,
  assertions: Assertion[],
  options: CaseOptions,
  outcome: Outcome,
): Promise<Round> {
  const { evalCase, bench, session, view } = trial;
  const { settings } = session.options;
  const total = options.repeat ?? evalCase.repeat ?? settings?.repeat ?? 1;
  const rate = options.passRate ?? evalCase.passRate ?? settings?.pass_rate ?? 1;
  while (breather()) await breather();
  const input = inputFromVars(evalCase, bench.effective, view.variables);
  const { messages } = evalCase;
  const request = bench.allowance(() => requestFor(bench.effective, { variables: view.variables, messages, input }));
  const conversation = request.messages.filter(({ role }) => role !== "system");
  const price = session.provider("default")?.price;

  const once = async (repeat: number): Promise<Round> => {
    const reply = await session.send("default", request, repeat);
    const subject = { ...reply, tools: request.tools, price };
    return { ...(await checkAll({ ...trial, conversation }, assertions, subject, repeat)), usage: reply.usage };
  };
  const rounds = await Promise.all(
    Array.from({ length: total }, (_, repeat) =>
      once(repeat).catch((thrown): Round => ({ failures: [], error: expected(thrown) })),
    ),
  );

  for (const { usage } of rounds) {
    if (!usage) continue;
    outcome.usage ??= { input_tokens: 0, output_tokens: 0 };
    outcome.usage.input_tokens += usage.input_tokens;
    outcome.usage.output_tokens += usage.output_tokens;
  }
  const failed = rounds.filter(({ failures }) => failures.length > 0);
  // 0.7 * 10 is a hair over 7 in floating point.
  const required = Math.max(1, Math.ceil(rate * total - 1e-9));
  const passed = rounds.filter(({ failures, error }) => failures.length === 0 && !error).length;
  if (total > 1) outcome.runs = { passed, total, required };
  return {
    failures: total - failed.length < required ? (failed[0]?.failures ?? []) : [],
    error: rounds.find(({ error }) => error)?.error,
  };
}

/** Checks the prompt where no reply is given. An assertion that cannot run does not hide another that fails. */
async function checkAll(
  trial: Trial,
  assertions: Assertion[],
  reply: Subject | undefined,
  repeat: number,
): Promise<Round> {
  const { evalCase, bench, view } = trial;
  const { base } = bench.effective.compiled;
  const round: Round = { failures: [] };
  for (const written of assertions) {
    while (breather()) await breather();
    try {
      const [assertion, subject] = bench.allowance(() => {
        const filled = reply || base.template ? withVariables(written, view.data) : written;
        return [filled, reply ?? view.textOf(filled.section)] as [Assertion, Subject & PromptText];
      });
      const unsent = "unsent" in subject;
      if (unsent && assertion.type !== "llm-rubric") throw UNSENT;
      // More text can only add to what a search finds, so a find in the sections that did render stands.
      if (subject.gap && !/^i?contains(-any|-all)?$/.test(assertion.type)) throw subject.gap;
      const text = assertion.transform && !unsent ? transformed(subject.text, assertion.transform) : subject.text;
      let finding: Finding = { holds: assertion.negated, found: "nothing where `transform` points" };
      if (text !== undefined) {
        const part = text === subject.text ? subject : { ...subject, text };
        finding =
          assertion.type === "llm-rubric"
            ? await judge(trial, assertion, part, repeat)
            : bench.allowance(() => check(assertion, part));
      }
      const { holds, found } = typeof finding === "boolean" ? { holds: finding, found: undefined } : finding;
      if (subject.gap && !holds) throw subject.gap;
      if (holds !== assertion.negated) continue;
      const hidden = base.sensitive && !reply;
      round.failures.push({
        assertion: evalCase.assertions.indexOf(written),
        expected: describeAssertion(assertion),
        target: assertion.target,
        found: found && !hidden ? shorten(found, 500) : undefined,
        text: hidden ? "(sensitive)" : excerpt(subject.text, assertion),
        tool_calls: subject.tool_calls,
      });
    } catch (thrown) {
      round.error ??= expected(thrown);
    }
  }
  return round;
}

async function judge(trial: Trial, assertion: Assertion, subject: Subject, repeat: number): Promise<Finding> {
  const material = {
    conversation: trial.conversation.length > 0 ? trial.conversation : undefined,
    output: subject.text,
    tool_calls: subject.tool_calls,
    rubric: assertion.value,
  };
  const request = judgeRequest(RUBRIC_TASK, material, trial.bench.effective.compiled.model?.id);
  const reply = await trial.session.send("judge", request, repeat, readVerdict);
  if (reply.unsent) throw UNSENT;
  const { pass, score, reason } = readVerdict(reply);
  return { holds: pass && score >= (assertion.threshold ?? 0), found: `the judge gave ${score}: ${reason}` };
}

/** The start of a long text, or the part of it around what should not be there. */
function excerpt(text: string, { negated, value, target, section }: Assertion): string {
  const length = target === "reply" ? 2000 : section === undefined ? 200 : 600;
  const match = negated && typeof value === "string" ? text.toLowerCase().indexOf(value.toLowerCase()) : 0;
  const start = match > length - 60 ? match - 60 : 0;
  return (start > 0 ? "…" : "") + shorten(text.slice(start), length).replaceAll("\0", "…");
}
