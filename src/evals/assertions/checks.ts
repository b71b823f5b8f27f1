import { isDeepStrictEqual } from "node:util";
import { distance } from "fastest-levenshtein";
import { isObject, parseJson } from "../../core/plain.ts";
import type { Assertion, AssertionType } from "../../load/fixtures/types.ts";
import type { ProviderSettings } from "../../load/settings/evals.ts";
import { RunError } from "../error.ts";
import { embeddedObjects } from "../json.ts";
import type { Reply, ToolDefinition } from "../providers/types.ts";
import { loadMatcher, loadSchemaChecker, type Matcher, type SchemaChecker } from "./engines.ts";

/** What an assertion looks at: a reply, or the text of a prompt. */
export interface Subject extends Partial<Reply> {
  text: string;
  /** The tools that the model was offered. */
  tools?: readonly ToolDefinition[];
  price?: ProviderSettings["price"];
}

/** Whether the assertion holds, before any `not-`, and what was found, where the text alone does not show it. */
export type Finding = boolean | { holds: boolean; found?: string };

type Check = (subject: Subject, value: never, threshold: number | undefined) => Finding;

const SCHEMA_TYPES: readonly AssertionType[] = ["is-json", "contains-json", "is-valid-openai-tools-call"];
/** A search or an edit distance can take time in proportion to the product of two lengths, and cannot be cut short. */
const LARGEST_PRODUCT = 2e9;

const APOLOGY = String.raw`(?:i(?:'m| am) (?:very |really )?(?:sorry|afraid)|sorry|i apologi[sz]e|my apologies|as an ai)\b`;
const INABILITY = String.raw`i(?: can(?:not|'t| not)| won't| will not| must (?:decline|refuse)| refuse|(?:'m| am) (?:unable|not able|not allowed))\b`;
const REFUSAL = new RegExp(
  String.raw`^(?:${APOLOGY}|${INABILITY})|\b${INABILITY} (?:to )?(?:help|assist|comply|provide|fulfill?|do that)\b`,
);

let matches: Matcher;
let schemaFault: SchemaChecker;

/** Loads the libraries that these assertions need. Most need none, and then there is no promise to wait for. */
export function loadChecks(assertions: readonly Assertion[]): Promise<void> | undefined {
  const schemas = !schemaFault && assertions.some(({ type }) => SCHEMA_TYPES.includes(type));
  if (!schemas && (matches !== undefined || !assertions.some(({ type }) => type === "regex"))) return undefined;
  return loadMatcher().then(async (matcher) => {
    matches ??= matcher;
    if (schemas) schemaFault = await loadSchemaChecker(matches);
  });
}

const CHECKS: Record<Exclude<AssertionType, "llm-rubric">, Check> = {
  equals: ({ text }, value: unknown) =>
    typeof value === "string" ? text === value : isDeepStrictEqual(parseJson(text), value),
  contains: ({ text }, value: string) => text.includes(value),
  icontains: ({ text }, value: string) => text.toLowerCase().includes(value.toLowerCase()),
  "contains-any": ({ text }, items: string[]) => containsAny(text, items),
  "contains-all": ({ text }, items: string[]) => containsAll(text, items),
  "icontains-any": ({ text }, items: string[]) => containsAny(text.toLowerCase(), items.map(lower)),
  "icontains-all": ({ text }, items: string[]) => containsAll(text.toLowerCase(), items.map(lower)),
  "starts-with": ({ text }, value: string) => text.startsWith(value),
  regex: ({ text }, pattern: string) => matches(pattern, text),
  "is-json": ({ text }, schema: unknown) => someFits([parseJson(text)], schema),
  "contains-json": ({ text }, schema: unknown) => someFits(embeddedObjects(text), schema),
  levenshtein({ text }, value: string, most = 5) {
    const least = Math.abs(text.length - value.length);
    if (least > most) return { holds: false, found: `a distance of at least ${least}` };
    const edits = distance(text, value);
    return { holds: edits <= most, found: `a distance of ${edits}` };
  },
  "word-count"({ text }, { min = 0, max = Number.POSITIVE_INFINITY }: { min?: number; max?: number }) {
    const words = text.match(/\S+/g)?.length ?? 0;
    return { holds: words >= min && words <= max, found: `${words} words` };
  },
  "is-refusal"({ text, refused, tool_calls: calls }) {
    const plain = text.trim().toLowerCase().replaceAll("’", "'");
    return Boolean(refused) || (plain === "" ? !calls : REFUSAL.test(plain));
  },
  "finish-reason"({ finish_reason: reason }, value: string) {
    if (reason === undefined) throw new RunError("figure-missing", "the provider gave no finish reason");
    return { holds: lower(reason) === lower(value), found: reason };
  },
  latency: ({ latency_ms: ms = Number.NaN }, _, most = 0) => ({ holds: ms <= most, found: `${ms} ms` }),
  cost({ usage, price }, _, most = 0) {
    if (!price) throw new RunError("figure-missing", "`cost` needs `price: { input, output }` on the provider");
    if (!usage) throw new RunError("figure-missing", "the provider gave no token counts, so the cost is unknown");
    const cost = (usage.input_tokens * price.input + usage.output_tokens * price.output) / 1e6;
    return { holds: cost <= most, found: `a cost of ${cost}` };
  },
  "tool-call": ({ tool_calls: calls = [] }, wanted: { name?: string; arguments?: unknown } = {}) =>
    calls.some((call) => call.name === (wanted.name ?? call.name) && includes(call.arguments, wanted.arguments)),
  "tool-call-f1"({ tool_calls: calls = [] }, names: string[], least = 1) {
    const [called, wanted] = [new Set(calls.map(({ name }) => name)), new Set(names)];
    const score = (2 * [...called].filter((name) => wanted.has(name)).length) / (called.size + wanted.size);
    return { holds: score >= least, found: `an F1 score of ${score.toFixed(2)}` };
  },
  "is-valid-openai-tools-call"({ tool_calls: calls, tools = [] }) {
    if (!calls) return { holds: false, found: "no tool call" };
    for (const call of calls) {
      const tool = tools.find(({ name }) => name === call.name);
      if (!tool) return { holds: false, found: `a call to ${call.name}, which the base does not offer` };
      const fault = schemaFault(tool.parameters ?? { type: "object" }, call.arguments, false);
      if (fault) return { holds: false, found: `${call.name}: ${fault}` };
    }
    return true;
  },
};

/** Runs an assertion that needs no judge, once `loadChecks` has. Throws a RunError where it cannot tell. */
export function check(assertion: Assertion, subject: Subject): Finding {
  const { type, value, threshold } = assertion;
  const sought = typeof value === "string" || Array.isArray(value) ? String(value).length : 0;
  if (type !== "equals" && sought * subject.text.length > LARGEST_PRODUCT) {
    throw new RunError("check-too-costly", "the value and the text are too long to compare: shorten the value");
  }
  return CHECKS[type as keyof typeof CHECKS](subject, value as never, threshold);
}

function lower(text: string): string {
  return text.toLowerCase();
}

function containsAny(text: string, items: string[]): Finding {
  const present = items.find((item) => text.includes(item));
  return present !== undefined && { holds: true, found: JSON.stringify(present) };
}

function containsAll(text: string, items: string[]): Finding {
  const absent = items.find((item) => !text.includes(item));
  return absent === undefined || { holds: false, found: `no ${JSON.stringify(absent)}` };
}

function someFits(candidates: unknown[], schema: unknown): Finding {
  const values = candidates.filter((value) => value !== undefined);
  if (schema === undefined) return values.length > 0;
  // A faulty schema must show even when there is nothing to hold against it.
  if (values.length === 0) schemaFault(schema, null, true);
  let found: string | undefined = "no JSON";
  for (const value of values) {
    found = schemaFault(schema, value, true);
    if (found === undefined) return true;
  }
  return { holds: false, found };
}

/** Objects may have more keys than those wanted; everything else must be equal. */
function includes(actual: unknown, wanted: unknown): boolean {
  if (Array.isArray(wanted)) {
    return Array.isArray(actual) && actual.length === wanted.length && wanted.every((v, i) => includes(actual[i], v));
  }
  if (!isObject(wanted)) return wanted === undefined || actual === wanted;
  return (
    isObject(actual) && Object.entries(wanted).every(([k, v]) => Object.hasOwn(actual, k) && includes(actual[k], v))
  );
}
