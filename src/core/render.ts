/** Fills in an effective prompt's variables, one section at a time. */
import {
  type Meter,
  newMeter,
  parseTemplate,
  renderTemplate,
  type Segment,
  type Template,
  TemplateError,
  variableUses,
} from "../template/index.ts";
import type { Message, Part } from "./assemble.ts";
import type { ResolvedSection } from "./body.ts";
import { error, inside, type Place } from "./diagnostic.ts";
import { InvalidError, VariableError } from "./errors.ts";
import type { Base, Variable } from "./model.ts";
import { type AppliedPatch, holdsText, isBlank, type Piece } from "./pieces.ts";
import type { Effective } from "./resolve.ts";
import { type Check, checkerFor } from "./variables.ts";

export type Variables = Readonly<Record<string, unknown>>;

/** The parsed texts of one section; not set where a text has no tag. */
interface SectionTemplates {
  body?: Template;
  heading?: Template;
  closing?: Template;
}

/** All of a render that does not depend on the caller's values, worked out once. */
interface Plan {
  inputs: readonly Input[];
  tenant: Variables;
  steps: readonly Step[] | undefined;
}

interface Input extends Pick<Variable, "name" | "schema"> {
  check: Check;
  preset: unknown;
}

interface Step extends SectionTemplates {
  resolved: ResolvedSection;
  /** No values can make it blank. */
  hasText: boolean;
  /** The result, where the section has no tag. */
  fixed: Part | undefined;
}

const HISTORY_ROLES = new Set<unknown>(["system", "user", "assistant", "tool"]);
const templates = new WeakMap<ResolvedSection, SectionTemplates>();
const plans = new WeakMap<Effective, Plan>();
const inputs = new WeakMap<readonly Variable[], Input[]>();
const sharedSteps = new WeakMap<Effective["compiled"], Step[]>();
const NO_TEMPLATES: SectionTemplates = {};

export function templatesOf(resolved: ResolvedSection): SectionTemplates {
  const { heading, closing } = resolved.section;
  let parsed = templates.get(resolved);
  if (!parsed) {
    const hasBrace = resolved.pieces.some(({ text }) => text.includes("{"));
    if (!hasBrace && !heading.includes("{") && !closing.includes("{")) return NO_TEMPLATES;
    parsed = {
      body: hasBrace ? parseTemplate(segmentsOf(resolved.pieces)) : undefined,
      heading: heading.includes("{") ? parseTemplate(heading) : undefined,
      closing: closing.includes("{") ? parseTemplate(closing) : undefined,
    };
    templates.set(resolved, parsed);
  }
  return parsed;
}

function segmentsOf(pieces: readonly Piece[]): Segment[] {
  const owners = new Map<AppliedPatch | undefined, number>([[undefined, 0]]);
  return pieces.map(({ text, origin }) => {
    if (!owners.has(origin)) owners.set(origin, owners.size);
    return { text, owner: owners.get(origin) ?? 0 };
  });
}

/** Who wrote the character at `offset` of a resolved section, and where. */
export function placeOf(base: Base, resolved: ResolvedSection, offset: number): Place {
  let start = 0;
  for (const piece of resolved.pieces) {
    if (offset < start + piece.text.length) {
      const place = piece.origin ? inside(piece.origin.place, "value") : sectionPlace(base, resolved, "text");
      return { ...place, offset: Math.max(0, piece.offset + offset - start) };
    }
    start += piece.text.length;
  }
  return sectionPlace(base, resolved, "text");
}

function sectionPlace(base: Base, resolved: ResolvedSection, key: string): Place {
  return inside(base.place, "sections", resolved.section.id, key);
}

/** The caller's variables that a base cannot render without. The others are optional. */
export function requiredVariables(base: Base, sections: readonly ResolvedSection[]): string[] {
  const parsed = base.template ? sections.flatMap((resolved) => Object.values(templatesOf(resolved))) : [];
  const uses = parsed.flatMap((template) => (template ? variableUses(template) : []));
  const needed = new Set(uses.filter((use) => !use.optional).map((use) => use.name));
  for (const { section } of sections) if (section.required && section.messagesFrom) needed.add(section.messagesFrom);
  for (const { name, schema, defaultJson } of base.variables) {
    if (schema.required === true) needed.add(name);
    if (defaultJson !== undefined) needed.delete(name);
  }
  needed.delete("tenant");
  return [...needed];
}

function defaultsOf(variables: readonly Variable[]): Variables {
  const entries = variables.flatMap(({ name, defaultJson }) => (defaultJson ? [[name, JSON.parse(defaultJson)]] : []));
  return Object.fromEntries(entries);
}

function planOf(effective: Effective): Plan {
  let plan = plans.get(effective);
  if (!plan) {
    const { base } = effective.compiled;
    const tenant = { ...defaultsOf(base.tenantVariables), ...JSON.parse(effective.variablesJson) };
    plan = { inputs: inputsOf(base.variables), tenant, steps: undefined };
    plans.set(effective, plan);
  }
  return plan;
}

function inputsOf(variables: readonly Variable[]): Input[] {
  let list = inputs.get(variables);
  if (!list) {
    list = variables.map(({ name, schema, defaultJson }) => {
      return { name, schema, check: checkerFor(schema), preset: defaultJson && JSON.parse(defaultJson) };
    });
    inputs.set(variables, list);
  }
  return list;
}

/** What templates see before a caller adds to it: the defaults, and the tenant's values. */
export function presetOf(effective: Effective): { defaults: Variables; tenant: Variables } {
  return { defaults: defaultsOf(effective.compiled.base.variables), tenant: planOf(effective).tenant };
}

/** All that templates see: the defaults, the caller's checked values, and `tenant`, which no caller can override. */
export function templateData(effective: Effective, variables: Variables): Variables {
  return dataFor(planOf(effective), variables);
}

function dataFor({ inputs, tenant }: Plan, variables: Variables): Variables {
  // `tenant` stands first because V8 is many times slower at adding a key after a spread.
  const data: Record<string, unknown> = { tenant, ...variables };
  data.tenant = tenant;
  for (const { name, schema, check, preset } of inputs) {
    const value = Object.hasOwn(data, name) ? data[name] : undefined;
    if (value !== undefined) {
      const fault = check(value);
      const hint = fault && `Its schema is ${JSON.stringify(schema)}.`;
      if (hint) throw new VariableError("variable-invalid", `Variable "${name}" does not fit: ${fault}`, hint);
    } else if (preset !== undefined) {
      data[name] = preset;
    } else if (schema.required === true) {
      throw new VariableError("variable-missing", `Variable "${name}" is required.`, "Pass a value for it.");
    }
  }
  return data;
}

/** Every section rendered, with no regard to the budget. */
export function renderParts(effective: Effective, variables: Variables, steps?: number): Part[] {
  const { base } = effective.compiled;
  const plan = planOf(effective);
  const data = dataFor(plan, variables);
  const meter = newMeter(steps);
  plan.steps ??= stepsOf(effective);
  return plan.steps.map((step) => step.fixed ?? runStep(base, step, data, meter));
}

export function renderSection(base: Base, resolved: ResolvedSection, data: Variables, meter: Meter): Part {
  const step = stepOf(base, resolved);
  return step.fixed ?? runStep(base, step, data, meter);
}

/** Tenants share the steps of the sections that they leave alone. */
function stepsOf({ compiled, resolved }: Effective): Step[] {
  const shared = sharedSteps.get(compiled) ?? [];
  sharedSteps.set(compiled, shared);
  return resolved.map((each, index) => {
    if (each !== compiled.sections[index]) return stepOf(compiled.base, each);
    shared[index] ??= stepOf(compiled.base, each);
    return shared[index];
  });
}

function stepOf(base: Base, resolved: ResolvedSection): Step {
  const { section, text } = resolved;
  let parsed = NO_TEMPLATES;
  try {
    if (base.template) parsed = templatesOf(resolved);
  } catch (thrown) {
    throw explained(thrown, base, resolved, "text");
  }
  const { body, heading, closing } = parsed;
  const hasText = body ? body.hasText : holdsText(resolved.pieces);
  const isFixed = !body && !heading && !closing && !section.messagesFrom && (hasText || !section.required);
  return { resolved, body, heading, closing, hasText, fixed: isFixed ? { section, text, hasText } : undefined };
}

function runStep(base: Base, step: Step, data: Variables, meter: Meter): Part {
  const { resolved, body, heading, closing } = step;
  const { section } = resolved;
  if (section.messagesFrom) return historyPart(resolved, section.messagesFrom, data);
  let key = "text";
  try {
    const text = body ? renderTemplate(body, data, meter) : resolved.text;
    const hasText = step.hasText || !isBlank(text);
    if (section.required && !hasText) {
      const message = `Required section "${section.id}" renders as nothing.`;
      const hint = "Pass the variables that it needs, or give it text that is always there.";
      throw new InvalidError([error("required-section-empty", sectionPlace(base, resolved, key), message, hint)]);
    }
    if ((!heading && !closing) || !hasText) return { section, text, hasText };
    const framed = { ...section };
    key = "heading";
    if (heading) framed.heading = renderTemplate(heading, data, meter);
    key = "closing";
    if (closing) framed.closing = renderTemplate(closing, data, meter);
    return { section: framed, text, hasText };
  } catch (thrown) {
    throw explained(thrown, base, resolved, key);
  }
}

/** A template's fault as the caller's or the files' own. Anything else stays as it is. */
function explained(thrown: unknown, base: Base, resolved: ResolvedSection, key: string): unknown {
  if (!(thrown instanceof TemplateError)) return thrown;
  const message = `In section "${resolved.section.id}": ${thrown.message}`;
  if (thrown.code === "template-undefined") return new VariableError("variable-missing", message, thrown.hint);
  const place = key === "text" ? placeOf(base, resolved, thrown.offset) : sectionPlace(base, resolved, key);
  return new InvalidError([error(thrown.code, place, message, thrown.hint)]);
}

function historyPart({ section }: ResolvedSection, name: string, data: Variables): Part {
  const value = (Object.hasOwn(data, name) ? data[name] : undefined) ?? [];
  const hint = 'Pass a list such as [{ "role": "user", "content": "Hello" }].';
  const isMessage = (item: Partial<Message> | null): boolean =>
    HISTORY_ROLES.has(item?.role) && (item?.content !== undefined || (item !== null && "tool_calls" in item));
  if (!Array.isArray(value) || !value.every(isMessage)) {
    throw new VariableError("variable-invalid", `Variable "${name}" is not a list of messages.`, hint);
  }
  if (section.required && value.length === 0) {
    throw new VariableError("variable-missing", `Variable "${name}" must hold at least one message.`, hint);
  }
  const messages = value.map((message: Message) => ({ ...message }));
  return withHistory(section, messages);
}

export function withHistory(section: Part["section"], messages: readonly Message[]): Part {
  // Content may also be a provider's list of parts, or missing beside tool calls.
  const texts = messages.map((message) =>
    typeof message.content === "string" ? message.content : JSON.stringify(message),
  );
  return { section, text: texts.join("\n\n"), messages };
}
