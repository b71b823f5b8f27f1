/** TypeScript types for prompt names and their variables. */
import type { JsonSchema } from "../../core/data.ts";
import { compareNames } from "../../core/names.ts";
import { printableLine } from "../../core/printable.ts";
import { requiredVariables, templatesOf } from "../../core/render.ts";
import type { Effective } from "../../core/resolve.ts";
import { variableUses } from "../../template/index.ts";

interface Field {
  /** One for each version being served that declares it. A value must fit them all. */
  types: Set<string>;
  isRequired: boolean;
  description?: string;
}

/** Each prompt's variables, by its name. */
export type Typings = Map<string, Map<string, Field>>;

const HISTORY = 'readonly { role: "system" | "user" | "assistant" | "tool"; content?: unknown }[]';
const SIMPLE = new Map([
  ["string", "string"],
  ["number", "number"],
  ["integer", "number"],
  ["boolean", "boolean"],
  ["null", "null"],
]);

/** A variable is required if any tenant or version needs it with no feature or agent on. */
export function addTypings(typings: Typings, { prompt, compiled, resolved, features, agent }: Effective): void {
  const { base } = compiled;
  const fields = typings.get(prompt) ?? new Map<string, Field>();
  typings.set(prompt, fields);
  const fieldOf = (name: string): Field => {
    const field = fields.get(name) ?? { types: new Set(), isRequired: false };
    fields.set(name, field);
    return field;
  };
  for (const { name, schema } of base.variables) {
    fieldOf(name).types.add(typeOf(schema));
    if (typeof schema.description === "string") fieldOf(name).description ??= schema.description;
  }
  for (const each of resolved) {
    if (each.section.messagesFrom) fieldOf(each.section.messagesFrom).types.add(HISTORY);
    const templates = base.template ? Object.values(templatesOf(each)) : [];
    for (const { name } of templates.flatMap((template) => (template ? variableUses(template) : []))) fieldOf(name);
  }
  fields.delete("tenant");
  if (features.length > 0 || agent !== undefined) return;
  for (const name of requiredVariables(base, resolved)) fieldOf(name).isRequired = true;
}

function joined(types: Iterable<string>, operator: "|" | "&"): string {
  const all = [...new Set(types)];
  if (operator === "|" && all.includes("unknown")) return "unknown";
  const known = all.filter((type) => type !== "unknown");
  if (known.length <= 1) return known[0] ?? "unknown";
  return known.map((type) => (operator === "&" ? `(${type})` : type)).join(` ${operator} `);
}

/** Never narrower than the schema: what a type cannot say is left to the check at render time. */
function typeOf(schema: unknown): string {
  if (typeof schema !== "object" || schema === null) return "unknown";
  const known = schema as JsonSchema;
  const values = "const" in known ? [known.const] : known.enum;
  const choices = known.anyOf ?? known.oneOf;
  const literal = (value: unknown): string =>
    typeof value === "object" && value !== null ? "unknown" : JSON.stringify(value);
  if (Array.isArray(values)) return joined(values.map(literal), "|");
  if (known.type === undefined && Array.isArray(choices)) return joined(choices.map(typeOf), "|");
  const ofKind = (kind: string): string => {
    if (kind === "array") return `ReadonlyArray<${known.prefixItems ? "unknown" : typeOf(known.items)}>`;
    return kind === "object" ? objectType(known) : (SIMPLE.get(kind) ?? "unknown");
  };
  return joined([known.type ?? []].flat().map(ofKind), "|");
}

function objectType({ properties = {}, additionalProperties, patternProperties, required }: JsonSchema): string {
  const members = Object.entries(properties).map(([name, schema]) =>
    member(name, typeOf(schema), Array.isArray(required) && required.includes(name)),
  );
  if (members.length > 0) return `{ ${members.join("; ")} }`;
  const values = patternProperties ? "unknown" : typeOf(additionalProperties);
  return values === "unknown" ? "object" : `Readonly<Record<string, ${values}>>`;
}

function keyOf(name: string): string {
  return /^[A-Za-z_]\w*$/.test(name) ? name : JSON.stringify(name);
}

function member(name: string, type: string, isRequired: boolean): string {
  if (isRequired) return `${keyOf(name)}: ${type}`;
  return `${keyOf(name)}?: ${joined([type, "undefined"], "|")}`;
}

function sorted<T>(map: ReadonlyMap<string, T>): [string, T][] {
  return [...map].sort(([a], [b]) => compareNames(a, b));
}

/** A module of types alone, so it suits both a `.ts` and a `.d.ts` file. */
export function typingsText(typings: Typings): string {
  const prompts = sorted(typings).flatMap(([prompt, fields]) => {
    if (fields.size === 0) return `  ${keyOf(prompt)}: Record<string, never>;`;
    const lines = sorted(fields).flatMap(([name, { types, isRequired, description }]) => [
      ...(description
        ? [`    /** ${printableLine(description.replace(/\s+/g, " ").trim()).replaceAll("*/", "*\\/")} */`]
        : []),
      `    ${member(name, joined(types, "&"), isRequired)};`,
    ]);
    return [`  ${keyOf(prompt)}: {`, ...lines, "  };"];
  });
  return [
    "// Written by `prompt build --types`. Do not edit.",
    "",
    "/** Each prompt's variables. Give it to `openRegistry`, `fromBundle` or `connect` as the type argument. */",
    "export interface Prompts {",
    ...prompts,
    "}",
    "",
    "export type PromptName = keyof Prompts;",
    "",
  ].join("\n");
}
