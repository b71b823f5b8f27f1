/** Sends recorded production inputs through a version and its baseline, and compares the two. */
import { render } from "../core/budget.ts";
import type { Data } from "../core/data.ts";
import { PromptpatchError } from "../core/errors.ts";
import type { RecordedInput } from "../core/outcome.ts";
import { plural } from "../core/printable.ts";
import { type Effective, resolvePrompt } from "../core/resolve.ts";
import { type EvalCase, runEvals } from "../evals/index.ts";
import type { Assertion } from "../load/fixtures/types.ts";
import { type ReplayRules, rulesFor } from "../load/settings/rollout-rules.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { countTokens } from "../source/tokens.ts";
import type { GateContext } from "./gates.ts";
import { formatValue } from "./health.ts";
import { type Ledger, reaches } from "./state.ts";
import { type InputStore, type Skipped, withoutUnreadable } from "./store/store.ts";

interface ReplaySide {
  version: string;
  /** Null where no model was asked. */
  pass_rate: number | null;
  error_rate: number;
  /** The mean over the inputs that both sides answered: as the provider counts them, or else the prompt's alone. */
  tokens: number | null;
  first_error: string | null;
}

export interface Replay {
  verdict: "no_worse" | "worse" | "too_little_data" | "error";
  summary: string;
  inputs: number;
  asked_model: boolean;
  baseline: ReplaySide;
  candidate: ReplaySide;
  skipped: Skipped;
}

interface Trial {
  passed?: boolean;
  error?: string;
  promptTokens?: number;
  usedTokens?: number;
}

export async function replayInputs(
  ledger: Ledger,
  version: string,
  baseline: string,
  context: GateContext,
): Promise<Replay> {
  const { snapshot, root } = ledger;
  const rules = rulesFor(snapshot, root.name).replay;
  const { inputs, skipped } = await latestInputs(ledger, version, context.inputs, rules.maxInputs);
  const enough = inputs.length >= rules.minInputs;
  const askModel = enough && !context.promptOnly && context.session.provider("default") !== undefined;
  const pairs = await Promise.all(
    inputs.map((input) =>
      Promise.all([baseline, version].map((each) => runTrial(snapshot, input, each, askModel && context))),
    ),
  );
  const answered = pairs.filter((pair) => pair.every((trial) => trial.error === undefined));
  const tokens = answered.every((pair) => pair.every((trial) => trial.usedTokens)) ? "usedTokens" : "promptTokens";
  const side = (index: number, name: string): ReplaySide => {
    const trials = pairs.map((pair) => pair[index] ?? {});
    const share = (test: (trial: Trial) => unknown): number => trials.filter(test).length / Math.max(1, trials.length);
    const total = answered.reduce((sum, pair) => sum + (pair[index]?.[tokens] ?? 0), 0);
    return {
      version: name,
      pass_rate: askModel ? share((trial) => trial.passed) : null,
      error_rate: share((trial) => trial.error !== undefined),
      tokens: answered.length > 0 ? total / answered.length : null,
      first_error: trials.find((trial) => trial.error !== undefined)?.error ?? null,
    };
  };
  const figures = {
    inputs: inputs.length,
    asked_model: askModel,
    baseline: side(0, baseline),
    candidate: side(1, version),
    skipped,
  };
  if (!enough) {
    const summary = `${plural(inputs.length, "recorded input")}, and a replay needs ${rules.minInputs}.`;
    return { verdict: "too_little_data", summary, ...figures };
  }
  // Two versions that both fail are not equally good: nothing has been learnt.
  if (pairs.filter((pair) => pair[0]?.error === undefined).length < rules.minInputs) {
    return {
      verdict: "error",
      summary: `Too few inputs work even on ${baseline}: ${figures.baseline.first_error}`,
      ...figures,
    };
  }
  return { ...judge(figures, rules), ...figures };
}

function judge(
  { inputs, asked_model, baseline, candidate }: Omit<Replay, "verdict" | "summary">,
  rules: ReplayRules,
): Pick<Replay, "verdict" | "summary"> {
  const measures = [
    ["pass rate", "pass_rate", (baseline.pass_rate ?? 0) - (candidate.pass_rate ?? 0) - rules.maxPassRateDrop],
    ["errors", "error_rate", candidate.error_rate - baseline.error_rate - rules.maxErrorRateRise],
    ["tokens", "tokens", (candidate.tokens ?? 0) - (baseline.tokens ?? 0) * (1 + rules.maxTokenRise)],
  ] as const;
  const lines = measures
    .filter(([, key]) => candidate[key] !== null)
    .map(([label, key, excess]) => {
      const [from, to] = [baseline, candidate].map((side) => formatValue(side[key], key !== "tokens"));
      return `${label} ${from} to ${to}${excess > 1e-9 ? " (past the limit)" : ""}`;
    });
  const verdict = measures.some(([, , excess]) => excess > 1e-9) ? "worse" : "no_worse";
  const model = asked_model ? "" : " No model was asked, so there is no pass rate.";
  return {
    verdict,
    summary: `Over ${plural(inputs, "input")}, against ${baseline.version}: ${lines.join(", ")}.${model}`,
  };
}

async function latestInputs(
  ledger: Ledger,
  version: string,
  store: InputStore,
  count: number,
): Promise<{ inputs: RecordedInput[]; skipped: Skipped }> {
  const reached = new Map<string | undefined, boolean>();
  const latest = (all: RecordedInput[]): RecordedInput[] =>
    all.sort((a, b) => Date.parse(b.time) - Date.parse(a.time)).slice(0, count);
  let inputs: RecordedInput[] = [];
  const skipped = await store.scan({ prompt: ledger.root.name, tenant: ledger.only }, (input) => {
    const tenant = tenantOf(ledger.snapshot, input);
    if (!reached.has(tenant)) reached.set(tenant, reaches(ledger, tenant, version));
    if (reached.get(tenant) && inputs.push(input) >= 2 * count) inputs = latest(inputs);
  });
  return {
    inputs: latest(inputs),
    skipped: ledger.only === undefined ? skipped : withoutUnreadable(skipped),
  };
}

/** At run time, a tenant with no folder gets the base. */
function tenantOf(snapshot: Snapshot, { tenant }: RecordedInput): string | undefined {
  return tenant !== null && snapshot.tenant(tenant) ? tenant : undefined;
}

async function runTrial(
  snapshot: Snapshot,
  input: RecordedInput,
  version: string,
  context: GateContext | false,
): Promise<Trial> {
  const { prompt, features, agent, variables } = input;
  const target = { tenant: tenantOf(snapshot, input), prompt, version, features, agent: agent ?? undefined };
  let effective: Effective;
  let promptTokens: number;
  try {
    effective = resolvePrompt(snapshot, target);
    promptTokens = countTokens(`${render(effective, variables, countTokens).text}${input.input ?? ""}`);
  } catch (thrown) {
    if (thrown instanceof PromptpatchError) return { error: thrown.message };
    throw thrown;
  }
  if (!context) return { promptTokens };
  const tests = { vars: [], cases: [caseOf(effective, input)], diagnostics: [] };
  const { results } = await runEvals(snapshot, [target], { session: context.session, tests });
  const error = results.find((result) => result.error)?.error?.message;
  const usage = results.at(-1)?.usage;
  const usedTokens = usage && usage.input_tokens + usage.output_tokens;
  return { passed: results.every(({ status }) => status === "passed"), error, promptTokens, usedTokens };
}

/** A production input has no expected answer, so its reply is held to what every reply must satisfy. */
function caseOf({ compiled }: Effective, input: RecordedInput): EvalCase {
  const assertions: Assertion[] = [{ type: "is-refusal", negated: true, target: "reply" }];
  if (compiled.outputSchema)
    assertions.push({ type: "is-json", negated: false, target: "reply", value: compiled.outputSchema });
  return {
    description: `recorded input ${input.id}`,
    owner: "tenant",
    hash: input.id,
    file: "",
    line: () => undefined,
    problems: [],
    vars: Object.entries(input.variables).map(([name, value]) => [name, dataOf(value)]),
    messages: input.input === null ? [] : [{ role: "user", content: input.input }],
    assertions,
  };
}

function dataOf(value: unknown): Data {
  if (typeof value === "string") return value;
  if (Array.isArray(value)) return value.map(dataOf);
  if (typeof value !== "object" || value === null)
    return { typed: String(value), value: value as number | boolean | null };
  return { entries: Object.entries(value).map(([key, inner]) => [key, dataOf(inner)]) };
}
