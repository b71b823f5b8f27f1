/** From a case, or a sample message, to what the model is sent. */
import { render } from "../core/budget.ts";
import { allowsType, type Data, isMapping, type JsonSchema, orderedJson } from "../core/data.ts";
import type { Base } from "../core/model.ts";
import { parseJson } from "../core/plain.ts";
import { templatesOf, type Variables } from "../core/render.ts";
import type { Effective } from "../core/resolve.ts";
import type { CaseContent, Vars } from "../load/fixtures/types.ts";
import { countTokens } from "../source/tokens.ts";
import { fillText, templateOf } from "./assertions/values.ts";
import { RunError } from "./error.ts";
import { namesIn } from "./prompt-text.ts";
import type { ChatMessage, ModelRequest, Reply } from "./providers/types.ts";
import type { Session } from "./session.ts";

interface SampleMessage {
  variables?: Variables;
  /** The conversation so far, and then the user's message. */
  messages?: readonly ChatMessage[];
  input?: string;
}

/** One reply to one effective prompt. Rejects with a RunError, or a VariableError for what the caller left out. */
export async function sendMessage(session: Session, effective: Effective, message: SampleMessage): Promise<Reply> {
  return session.send("default", requestFor(effective, message));
}

/** Rendered as it would be served, within the base's budget. */
export function requestFor(
  effective: Effective,
  { variables = {}, messages = [], input }: SampleMessage,
): ModelRequest {
  const { compiled, tenant = null, prompt, features, agent = null } = effective;
  const asked = input === undefined ? [] : [{ role: "user", content: input }];
  return {
    messages: [...render(effective, variables, countTokens).messages, ...messages, ...asked],
    model: compiled.model,
    tools: compiled.tools,
    outputSchema: compiled.outputSchema,
    context: { tenant, prompt, features, agent, variables },
  };
}

/** A case's values, each read as the type that the base declares for it. A later one overrides. */
export function variablesOf(vars: Vars, base: Base): Variables {
  const schemas = new Map(base.variables.map(({ name, schema }) => [name, schema]));
  for (const [name] of vars) {
    // A spreadsheet's `Order` would otherwise leave the prompt's `order` at its default, and the case would pass.
    const meant = !schemas.has(name) && [...schemas.keys()].find((each) => each.toLowerCase() === name.toLowerCase());
    if (meant) throw new RunError("variable-case", `the case sets "${name}", but the prompt's variable is "${meant}"`);
  }
  const values = vars.map(([name, data]) => [name, typedValue(data, schemas.get(name))]);
  return Object.fromEntries(values.filter(([, value]) => value !== undefined));
}

function typedValue(data: Data, schema: JsonSchema | undefined): unknown {
  if (typeof data === "string") {
    if (schema?.type === undefined || allowsType(schema, "string")) return data;
    // A spreadsheet has only text, writes TRUE in capitals, and leaves a cell empty for no value.
    return data.trim() === ""
      ? undefined
      : (parseJson(data.replace(/^(true|false)$/i, (word) => word.toLowerCase())) ?? data);
  }
  const isRespelled =
    !Array.isArray(data) && !isMapping(data) && typeof data.value === "number" && String(data.value) !== data.typed;
  return isRespelled && schema?.type === undefined ? data.typed : JSON.parse(orderedJson(data, schema));
}

/**
 * The user's message of a case that has only variables. Those that the prompt never reads would not reach the
 * model at all, so they are the question: through the promptfoo file's own prompt where it has one.
 */
export function inputFromVars(content: CaseContent, effective: Effective, variables: Variables): string | undefined {
  if (!content.askVars || content.messages.length > 0) return undefined;
  const { base } = effective.compiled;
  const read = new Set([
    ...(base.template
      ? effective.resolved.flatMap((resolved) => Object.values(templatesOf(resolved)).flatMap(namesIn))
      : []),
    ...base.sections.map(({ messagesFrom }) => messagesFrom),
  ]);
  const spare = content.askVars.names.filter((name) => !read.has(name));
  const own = templateOf(content.askVars.template ?? "");
  if (own && namesIn(own).some((name) => spare.includes(name))) return fillText(own, variables);

  // A column that an assertion reads holds the expected answer.
  const texts = content.assertions.flatMap(({ value }) => value).filter((value) => typeof value === "string");
  const answers = new Set(texts.flatMap((text) => namesIn(templateOf(text))));
  const shown = (value: unknown): string => (typeof value === "string" ? value : (JSON.stringify(value) ?? ""));
  const asked = spare.filter((name) => !answers.has(name) && shown(variables[name]) !== "");
  const lines = asked.map((name) => (asked.length > 1 ? `${name}: ` : "") + shown(variables[name]));
  return lines.join("\n") || undefined;
}
