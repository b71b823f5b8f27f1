/** What changed in a file, field by field. */
import { child, type Data, isMapping } from "../core/data.ts";
import { isError } from "../core/diagnostic.ts";
import type { Effective } from "../core/resolve.ts";
import { parseYaml } from "../load/yaml.ts";
import { tryDecode } from "../source/decode.ts";

/** `null` on the side where the field does not exist. */
export type FieldChanges = Record<string, { old: unknown; new: unknown }>;
type Fields = Map<string, unknown>;

/** A file's values by dotted name, such as `sections.tone.text`. A file that is not sound YAML is one field, `content`. */
export function fieldsOf(bytes: Uint8Array | undefined, path: string): Fields {
  const fields: Fields = new Map();
  if (!bytes) return fields;
  const text = tryDecode(bytes, path);
  if (typeof text !== "string") return fields.set("content", `(${bytes.length} bytes that are not text)`);
  const parsed = /\.ya?ml$/.test(path) ? parseYaml(text, path) : undefined;
  if (!parsed || (!parsed.data && parsed.diagnostics.some(isError))) return fields.set("content", text);
  if (parsed.data !== undefined) flatten(parsed.data, "", fields);
  return fields;
}

function plain(data: Data): unknown {
  if (typeof data === "string") return data.replace(/\n+$/, "");
  if (Array.isArray(data)) return data.map(plain);
  if (isMapping(data)) return Object.fromEntries(data.entries.map(([key, value]) => [key, plain(value)]));
  return String(data.value) === data.typed ? data.value : data.typed;
}

function flatten(data: Data, name: string, fields: Fields): void {
  const inner = (key: string): string => (name ? `${name}.${key}` : key);
  if (isMapping(data) && (data.entries.length > 0 || name === "")) {
    // The order of sections reaches the model.
    if (name === "sections")
      fields.set(
        "section_order",
        data.entries.map(([id]) => id),
      );
    for (const [key, value] of data.entries) flatten(value, inner(key), fields);
  } else if (Array.isArray(data) && data.length > 0 && data.every(isMapping)) {
    const counts = new Map<string, number>();
    for (const [index, item] of data.entries()) {
      const [label, naming] = labelOf(item, index);
      counts.set(label, (counts.get(label) ?? 0) + 1);
      const rest = item.entries.filter(([key]) => !naming.includes(key));
      flatten({ entries: rest }, inner(counts.get(label) === 1 ? label : `${label}#${counts.get(label)}`), fields);
    }
  } else if (!Array.isArray(data) || data.length > 0) fields.set(name || "content", plain(data));
}

/** An item is known by what it is about, so that adding one does not seem to change all that follow. */
function labelOf(item: Data, index: number): [label: string, keys: readonly string[]] {
  for (const keys of [["section", "op"], ["id"], ["name"], ["version"], ["description"], ["email"]]) {
    const values = keys.map((key) => child(item, key));
    if (values.every((value) => value !== undefined)) return [values.map(plain).join("."), keys];
  }
  return [String(index), []];
}

/** The parts of an effective prompt that reach the model. */
export function effectiveFields(effective: Effective | undefined): Fields {
  if (!effective) return new Map();
  const { base, model, tools, outputSchema } = effective.compiled;
  const shown = effective.resolved.filter(({ section }) => effective.sections.some(({ id }) => id === section.id));
  const defaults = (key: string, variables: typeof base.variables): [string, unknown][] =>
    variables.map(({ name, defaultJson }) => [`${key}.${name}.default`, defaultJson && JSON.parse(defaultJson)]);
  const own: Record<string, unknown> = JSON.parse(effective.variablesJson);
  return new Map<string, unknown>([
    ["section_order", shown.map(({ section }) => section.id)],
    ...shown.flatMap(({ section, text }) =>
      Object.entries({
        text,
        heading: section.heading,
        closing: section.closing,
        gap: section.gap,
        role: section.role,
      }).map(([key, value]): [string, unknown] => [`sections.${section.id}.${key}`, value === "" ? undefined : value]),
    ),
    ...Object.entries({ model, tools, output_schema: outputSchema, template: base.template }),
    ...defaults("variables", base.variables),
    ...defaults(
      "tenant_variables",
      base.tenantVariables.filter(({ name }) => !Object.hasOwn(own, name)),
    ),
  ]);
}

export function changedFields(before: Fields, after: Fields, prefix = ""): FieldChanges {
  const pairs = [...new Set([...after.keys(), ...before.keys()])].map(
    (name) => [prefix + name, { old: before.get(name) ?? null, new: after.get(name) ?? null }] as const,
  );
  return Object.fromEntries(pairs.filter(([, change]) => JSON.stringify(change.old) !== JSON.stringify(change.new)));
}
