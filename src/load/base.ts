/** `registry/<prompt>/v<major>.yaml`: a base or a variant. */
import { child, type Data, entriesOf, type JsonSchema, orderedJson } from "../core/data.ts";
import { type Diagnostic, error, inside, type Place } from "../core/diagnostic.ts";
import { type Base, OPS, type Section, type Variable } from "../core/model.ts";
import { parseRef, suggest } from "../core/names.ts";
import { trimNewlines } from "../core/pieces.ts";
import { templateFault } from "../core/template-guard.ts";
import { checkerFor, tenantSchema } from "../core/variables.ts";
import { baseSchema, type RawBase, type RawSection } from "./base-schema.ts";
import type { FileKind, Reading } from "./document.ts";
import { buildPatches } from "./patches.ts";

export const BASE: FileKind<RawBase, Base> = { name: "base", schema: baseSchema, build: buildBase };

/** A variant takes these from its parent, so that it can loosen nothing. */
const INHERITED = ["sections", "model", "variables", "tenant_variables", "template", "tools", "output_schema"] as const;
const JSON_TYPES = ["string", "number", "integer", "boolean", "array", "object", "null"];

export function buildBase(raw: RawBase, reading: Reading): Base {
  const { place, data, diagnostics } = reading;
  const template = raw.template ?? true;
  const sections = entriesOf(child(data, "sections")).map(([id]) =>
    buildSection(id, raw.sections?.[id] ?? {}, inside(place, "sections", id), diagnostics),
  );
  diagnostics.push(...shapeFaults(raw, sections, place), ...aliasFaults(sections, place));
  if (template) diagnostics.push(...templateFaults(sections, place));
  const json = (key: "tools" | "output_schema"): string | undefined => {
    const given = child(data, key);
    return given && Object.keys(raw[key] ?? {}).length > 0 ? orderedJson(given) : undefined;
  };
  return {
    place,
    description: raw.description,
    model: raw.model,
    template,
    sections,
    variables: buildVariables("variables", raw, reading),
    tenantVariables: buildVariables("tenant_variables", raw, reading),
    toolsJson: json("tools"),
    outputSchemaJson: json("output_schema"),
    budget: raw.budget,
    category: raw.category,
    tags: raw.tags ?? [],
    status: raw.status ?? "active",
    sensitive: raw.sensitive ?? false,
    extends: raw.extends === undefined ? undefined : parseRef(raw.extends),
    patches: raw.patches && buildPatches(raw.patches, reading),
  };
}

function shapeFaults(raw: RawBase, sections: readonly Section[], place: Place): Diagnostic[] {
  if (raw.extends !== undefined) {
    const hint = "Remove it. A variant changes its parent only with `patches`.";
    return INHERITED.filter((key) => raw[key] !== undefined).map((key) =>
      error("invalid-base", inside(place, key), `A variant takes \`${key}\` from its parent.`, hint),
    );
  }
  if (raw.patches) {
    return [
      error(
        "invalid-base",
        inside(place, "patches"),
        "Only a variant has `patches`.",
        "Add `extends: <prompt>@v<major>`.",
      ),
    ];
  }
  const hint = "Add `sections:`, and under it each section's id with its `text`.";
  return sections.length > 0 ? [] : [error("missing-key", place, "The base has no sections.", hint)];
}

function buildSection(id: string, raw: RawSection, place: Place, diagnostics: Diagnostic[]): Section {
  const patchable = raw.patchable ?? raw.ops !== undefined;
  if (!patchable && raw.ops) {
    const message = `Section "${id}" is locked, yet lists \`ops\`.`;
    diagnostics.push(error("invalid-base", inside(place, "ops"), message, "Remove `ops`, or `patchable: false`."));
  }
  if (raw.messages_from !== undefined && (patchable || raw.text || raw.heading || raw.closing)) {
    const message = `Section "${id}" takes its messages from a variable, so it can have no text and no patches.`;
    diagnostics.push(error("invalid-base", place, message, "Put the text in a section of its own."));
  }
  return {
    id,
    text: trimNewlines(raw.text ?? ""),
    heading: raw.heading ?? "",
    closing: trimNewlines(raw.closing ?? ""),
    gap: raw.gap ?? 1,
    role: raw.role ?? "system",
    ops: patchable ? OPS.filter((op) => raw.ops?.includes(op) ?? true) : [],
    required: raw.required ?? false,
    renamedFrom: raw.renamed_from ?? [],
    messagesFrom: raw.messages_from,
    description: raw.description,
  };
}

/** Each id, current or earlier, must lead to one section, or a patch could land in the wrong one. */
function aliasFaults(sections: readonly Section[], place: Place): Diagnostic[] {
  const owners = new Map<string, string>();
  const claims = [
    ...sections.map(({ id }) => ({ name: id, id, at: [id] })),
    ...sections.flatMap(({ id, renamedFrom }) => renamedFrom.map((name) => ({ name, id, at: [id, "renamed_from"] }))),
  ];
  return claims.flatMap(({ name, id, at }) => {
    const owner = owners.get(name.toLowerCase()) ?? id;
    owners.set(name.toLowerCase(), owner);
    const message = `The id "${name}" is taken by section "${owner}"; case makes no difference.`;
    return owner === id
      ? []
      : [error("name-collision", inside(place, "sections", ...at), message, "Rename one of them.")];
  });
}

function templateFaults(sections: readonly Section[], place: Place): Diagnostic[] {
  return sections.flatMap((section) =>
    (["heading", "text", "closing"] as const).flatMap((key) => {
      const fault = templateFault(section[key], inside(place, "sections", section.id, key));
      const literal = fault?.code === "template-syntax" ? " If no braces here are Jinja, set `template: false`." : "";
      return fault ? [{ ...fault, hint: fault.hint + literal }] : [];
    }),
  );
}

function buildVariables(key: "variables" | "tenant_variables", raw: RawBase, reading: Reading): Variable[] {
  return entriesOf(child(reading.data, key)).map(([name, data]) => {
    const written = raw[key]?.[name] ?? {};
    const schema = key === "variables" ? written : tenantSchema(written);
    const variable = { name, schema, defaultJson: defaultOf(child(data, "default"), schema) };
    const fault = variableFault(variable, key, inside(reading.place, key, name));
    if (fault) reading.diagnostics.push(fault);
    return variable;
  });
}

function defaultOf(data: Data | undefined, schema: JsonSchema): string | undefined {
  return data === undefined ? undefined : orderedJson(data, schema);
}

function variableFault({ name, schema, defaultJson }: Variable, key: string, place: Place): Diagnostic | undefined {
  if (key === "variables" && name === "tenant") {
    const hint = "Declare a tenant's values under `tenant_variables`.";
    return error("invalid-name", place, "The name `tenant` is kept for the tenant's own values.", hint);
  }
  const unknown = [schema.type === undefined ? [] : schema.type].flat().find((type) => !JSON_TYPES.includes(type));
  if (unknown !== undefined) {
    const hint = suggest(String(unknown), JSON_TYPES, "types");
    return error("invalid-value", inside(place, "type"), `JSON Schema has no type ${JSON.stringify(unknown)}.`, hint);
  }
  const fault = defaultJson === undefined ? undefined : checkerFor(schema)(JSON.parse(defaultJson));
  if (!fault) return undefined;
  const message = `The default of "${name}" does not fit its own schema: ${fault}`;
  return error("invalid-value", inside(place, "default"), message, "Change the default, or the schema.");
}
