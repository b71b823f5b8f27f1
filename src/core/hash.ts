import { jsonObject } from "./data.ts";
import type { Base, Patch, Section } from "./model.ts";
import { sha256Hex } from "./sha256.ts";

export { sha256Hex };

/** The part of a hash that people see. */
export function shortSha(sha: string): string {
  return sha.slice(0, 12);
}

/** RFC 8785: keys sorted by code unit, and JavaScript's own spelling of strings and numbers. */
export function canonicalJson(value: unknown): string {
  if (typeof value !== "object" || value === null) return JSON.stringify(value) ?? "null";
  if (Array.isArray(value)) return `[${value.map(canonicalJson).join(",")}]`;
  const record = value as Record<string, unknown>;
  const keys = Object.keys(record).filter((key) => record[key] !== undefined);
  return jsonObject(keys.sort().map((key) => [key, canonicalJson(record[key])]));
}

export function hashOf(value: unknown): string {
  return sha256Hex(canonicalJson(value));
}

/** What `based_on` records of the text that a whole-section `replace` was written against. */
export function textSha(text: string): string {
  return shortSha(sha256Hex(text));
}

// Keys that are empty or at their default stay out of both hashes, so a key added later changes no old hash.
function unlessEmpty(json: string | undefined): string | undefined {
  return json === "{}" || json === "[]" ? undefined : json;
}

export function baseSha(base: Base, sections: readonly Section[]): string {
  const tenants = base.tenantVariables.map((variable) => ({ ...variable, name: `tenant.${variable.name}` }));
  const defaults = [...base.variables, ...tenants].flatMap(({ name, defaultJson }) =>
    defaultJson === undefined ? [] : [[name, defaultJson] as const],
  );
  return hashOf({
    sections: sections.map((section) => ({
      id: section.id,
      text: section.text || undefined,
      heading: section.heading || undefined,
      closing: section.closing || undefined,
      gap: section.gap === 1 ? undefined : section.gap,
      role: section.role === "system" ? undefined : section.role,
      messages_from: section.messagesFrom,
    })),
    model: Object.keys(base.model ?? {}).length > 0 ? base.model : undefined,
    template: base.template ? undefined : false,
    tools: unlessEmpty(base.toolsJson),
    output_schema: unlessEmpty(base.outputSchemaJson),
    defaults: unlessEmpty(jsonObject(defaults)),
  });
}

/** The canonical JSON whose hash is the effective SHA. */
export function effectiveJson(
  base: string,
  applied: readonly { section: string; patch: Patch }[],
  variablesJson: string,
): string {
  // This runs for every tenant, so the keys stand in canonical order and need no sorting.
  const patches = applied.map(({ section, patch }) => ({
    at: patch.at || undefined,
    find: patch.find || undefined,
    op: patch.op,
    section,
    value: patch.value || undefined,
  }));
  const variables = unlessEmpty(variablesJson);
  return JSON.stringify({ base, patches: patches.length > 0 ? patches : undefined, variables });
}
