/** The text that a `target: prompt` assertion reads, from a case that need not give every variable. */
import { assemble, type Part } from "../core/assemble.ts";
import type { ResolvedSection } from "../core/body.ts";
import { VariableError } from "../core/errors.ts";
import { type Base, named } from "../core/model.ts";
import { suggest } from "../core/names.ts";
import { isBlank } from "../core/pieces.ts";
import { isObject } from "../core/plain.ts";
import { renderSection, templateData, templatesOf, type Variables } from "../core/render.ts";
import type { Effective } from "../core/resolve.ts";
import { newMeter, type Template, variableUses } from "../template/index.ts";
import { RunError } from "./error.ts";

export interface PromptText {
  text: string;
  /** Set where a section could not be rendered for want of a variable, and is missing from `text`. */
  gap?: RunError;
}

type Source = readonly [text: string, template: Template | undefined];

/** The variables that a section reads, and stand-ins for some of them. */
interface Uses {
  names: string[];
  values: Variables;
}

const NO_USES: Uses = { names: [], values: {} };
const usesBySection = new WeakMap<ResolvedSection, Uses>();
const relaxedBases = new WeakMap<Base, Base>();

/** What templates see. A variable marked `required` is here needed only by the sections that use it. */
export function lenientData(effective: Effective, variables: Variables): Variables {
  const base = relaxed(effective.compiled.base);
  return templateData({ ...effective, compiled: { ...effective.compiled, base } }, variables);
}

/** Gives the whole prompt, or the body of one section. Each section is rendered once, on demand. */
export function promptTexts(effective: Effective, data: Variables): (section?: string) => PromptText {
  const { base } = effective.compiled;
  const meter = newMeter();
  const parts = new Map<ResolvedSection, Part | RunError>();
  let whole: PromptText | undefined;

  const partOf = (resolved: ResolvedSection): Part | RunError => {
    let part = parts.get(resolved);
    if (part) return part;
    try {
      const { names, values } = base.template ? usesOf(resolved) : NO_USES;
      const known = names.length > 0 ? { ...values, ...data } : data;
      // No caller may leave such a variable out, so the text without it is one that nobody gets.
      const lacking = names.find((name) => !Object.hasOwn(known, name) && isRequired(base, name));
      if (lacking)
        throw new VariableError("variable-missing", `Section "${resolved.section.id}" needs "${lacking}".`, "");
      part = renderSection(base, resolved, known, meter);
    } catch (thrown) {
      if (!(thrown instanceof VariableError) || thrown.code !== "variable-missing") throw thrown;
      const remedy = "Give it under the case's `vars` or the base's `defaultTest.vars`, or check another `section`.";
      part = new RunError(thrown.code, `${thrown.message.replace(/\.?$/, ".")} ${remedy}`);
    }
    parts.set(resolved, part);
    return part;
  };

  return (id) => {
    if (id === undefined) {
      whole ??= join(effective.resolved, effective.resolved.map(partOf));
      return whole;
    }
    const part = partOf(findSection(effective, id));
    if (part instanceof RunError) throw part;
    return { text: isBlank(part.text) ? "" : part.text };
  };
}

function join(resolved: readonly ResolvedSection[], parts: readonly (Part | RunError)[]): PromptText {
  // A character that no search holds keeps the neighbours of a missing section from reading as one passage.
  const filled = parts.map((part, index) =>
    part instanceof RunError
      ? { section: { ...(resolved[index] as ResolvedSection).section, heading: "", closing: "" }, text: "\0" }
      : part,
  );
  return { text: assemble(filled).text, gap: parts.find((part) => part instanceof RunError) };
}

function findSection({ resolved }: Effective, id: string): ResolvedSection {
  const found =
    resolved.find(({ section }) => section.id === id) ??
    resolved.find(({ section }) => section.renamedFrom.includes(id));
  if (found) return found;
  const hint = suggest(
    id,
    resolved.map(({ section }) => section.id),
    "sections",
  );
  throw new RunError("unknown-section", `The prompt has no section ${JSON.stringify(id)}. ${hint}`);
}

function relaxed(base: Base): Base {
  let result = relaxedBases.get(base);
  if (!result) {
    const variables = base.variables.map((variable) =>
      variable.schema.required === true ? { ...variable, schema: { ...variable.schema, required: false } } : variable,
    );
    result = { ...base, variables };
    relaxedBases.set(base, result);
  }
  return result;
}

function isRequired(base: Base, name: string): boolean {
  return named(base.variables, name)?.schema.required === true;
}

function usesOf(resolved: ResolvedSection): Uses {
  const { text, section } = resolved;
  if (!text.includes("{") && !section.heading.includes("{") && !section.closing.includes("{")) return NO_USES;
  let uses = usesBySection.get(resolved);
  if (!uses) {
    const { body, heading, closing } = templatesOf(resolved);
    const names = [body, heading, closing].flatMap(namesIn);
    uses = {
      names,
      values: standIns([
        [text, body],
        [section.heading, heading],
        [section.closing, closing],
      ]),
    };
    usesBySection.set(resolved, uses);
  }
  return uses;
}

export function namesIn(template: Template | undefined): string[] {
  return template ? variableUses(template).map(({ name }) => name) : [];
}

/**
 * A value that prints as `{{ name }}` for each variable that these templates only ever print. One that a
 * condition, loop or filter reads gets none, since a made-up value would decide what the text says.
 */
export function standIns(sources: readonly Source[]): Variables {
  const values: Record<string, unknown> = Object.create(null);
  const read = new Set(["tenant"]);
  for (const [text, template] of sources) {
    for (const { name, offset } of template ? variableUses(template) : []) {
      const opens = /\{\{[-+]?\s*$/.test(text.slice(Math.max(0, offset - 20), offset));
      const path = opens ? /^([\w.]+)\s*-?\}\}/.exec(text.slice(offset, offset + 200))?.[1] : undefined;
      if (path === undefined || !addStandIn(values, path)) read.add(name);
    }
  }
  return Object.fromEntries(Object.entries(values).filter(([name]) => !read.has(name)));
}

/** False where one path leads through another, as `user.name` does through `user`. */
function addStandIn(values: Record<string, unknown>, path: string): boolean {
  const keys = path.split(".");
  const last = keys.pop() as string;
  let holder: unknown = values;
  for (const key of keys) {
    if (!isObject(holder)) return false;
    holder[key] ??= Object.create(null);
    holder = holder[key];
  }
  if (!isObject(holder) || isObject(holder[last])) return false;
  holder[last] = `{{ ${path} }}`;
  return true;
}
