/** Turns `Data` into plain values as a schema wants them, and a validator's complaints into diagnostics. */
import type { ErrorObject } from "ajv";
import { allowsType, type Data, isMapping, type JsonSchema, propertySchema, scalarValue } from "../core/data.ts";
import { type Diagnostic, error, type KeyPath, quote } from "../core/diagnostic.ts";
import { suggest } from "../core/names.ts";

/**
 * Text fields take a scalar as typed; a choice may be in any case, with spaces around it; and a key
 * with nothing after it is an empty list or mapping. Only `properties`, `additionalProperties` and
 * `items` are followed.
 */
export function shape(data: Data, schema: JsonSchema | undefined): unknown {
  if (typeof data === "string") {
    const tidy = schema?.enum && data.trim().toLowerCase();
    return tidy && schema?.enum?.includes(tidy) ? tidy : data;
  }
  if (Array.isArray(data)) return data.map((item) => shape(item, schema?.items));
  if (isMapping(data)) {
    return Object.fromEntries(data.entries.map(([key, value]) => [key, shape(value, propertySchema(schema, key))]));
  }
  if (data.typed === "" && !allowsType(schema, "string")) {
    if (allowsType(schema, "array")) return [];
    if (allowsType(schema, "object")) return {};
  }
  return scalarValue(data, schema);
}

const TYPE_NAMES: Readonly<Record<string, string>> = {
  string: "text",
  array: "a list",
  object: "a mapping of keys to values",
  boolean: "true or false",
  integer: "a whole number",
  number: "a number",
};

export function schemaDiagnostics(
  errors: readonly ErrorObject[],
  root: JsonSchema,
  value: unknown,
  file: string,
): Diagnostic[] {
  const found = errors.flatMap((failure) => describe(failure, root, value, file) ?? []);
  // A misspelt key is one mistake, though it is both unknown and missing.
  const explained = new Set(found.map(({ at, hint }) => `${at?.slice(0, -1).join("/")} ${hint}`));
  const isEcho = ({ code, at, message }: Diagnostic): boolean =>
    code === "missing-key" && explained.has(`${at?.join("/")} Did you mean ${/"[^"]*"/.exec(message)?.[0]}?`);
  return found.filter((diagnostic) => !isEcho(diagnostic));
}

function follow(pointer: string, root: JsonSchema, top: unknown): { at: KeyPath; schema?: JsonSchema; value: unknown } {
  const at: (string | number)[] = [];
  let [schema, value]: [JsonSchema | undefined, unknown] = [root, top];
  for (const step of pointer.split("/").slice(1)) {
    const key = step.replaceAll("~1", "/").replaceAll("~0", "~");
    at.push(Array.isArray(value) ? Number(key) : key);
    schema = Array.isArray(value) ? schema?.items : propertySchema(schema, key);
    value = (value as Record<string, unknown>)[key];
  }
  return { at, schema, value };
}

function describe(failure: ErrorObject, root: JsonSchema, top: unknown, file: string): Diagnostic | undefined {
  const { at, schema, value } = follow(failure.instancePath, root, top);
  const { keyword, params } = failure;
  const key = at.findLast((step) => typeof step === "string");
  const subject =
    key === undefined ? "The file" : typeof at.at(-1) === "number" ? `An item of \`${key}\`` : `\`${key}\``;
  const about = String(schema?.description ?? "");
  const invalid = (message: string, hint: string): Diagnostic => error("invalid-value", { file, at }, message, hint);

  if (failure.propertyName !== undefined || keyword === "if") return undefined;
  switch (keyword) {
    case "additionalProperties": {
      const unknown = String(params.additionalProperty);
      const hint = suggest(unknown, Object.keys(schema?.properties ?? {}), "keys here");
      return error("unknown-key", { file, at: [...at, unknown] }, `Unknown key ${quote(unknown)}.`, hint);
    }
    case "required": {
      const wanted = String(params.missingProperty);
      const hint = `Add \`${wanted}:\`. ${schema?.properties?.[wanted]?.description ?? ""}`.trim();
      return error("missing-key", { file, at }, `The key "${wanted}" is missing.`, hint);
    }
    case "propertyNames": {
      const bad = String(params.propertyName);
      const hint = String((schema?.propertyNames as JsonSchema | undefined)?.patternErrorMessage ?? "Rename it.");
      return error("invalid-name", { file, at: [...at, bad] }, `${quote(bad)} is not a valid name.`, hint);
    }
    case "type": {
      const types = String(params.type).split(",");
      const message = `${subject} must be ${types.map((type) => TYPE_NAMES[type] ?? type).join(" or ")}.`;
      const isQuoted = typeof value === "string" && /^(?:-?[\d.]+|true|false)$/.test(value);
      if (isQuoted && /integer|number|boolean/.test(types.join()))
        return invalid(message, `Write it with no quotes. ${about}`);
      if (types.join() !== "string") return invalid(message, about || "Correct it.");
      const block = `Write \`${key}: |\` and the text on indented lines below it`;
      const hint = Array.isArray(value) ? `${block}; each may start with "- ".` : `${block}, or put it in quotes.`;
      return invalid(`${message} YAML reads it as ${Array.isArray(value) ? "a list" : "a mapping"}.`, hint);
    }
    case "enum": {
      if (typeof value === "object" && schema?.type === "string") return undefined;
      const allowed = (params.allowedValues as unknown[]).map(String);
      return invalid(`${subject} cannot be ${quote(String(value))}.`, suggest(String(value), allowed, "choices"));
    }
    case "pattern":
      return invalid(`${subject} cannot be ${quote(String(value))}.`, String(schema?.patternErrorMessage ?? about));
    case "maxItems":
    case "maxProperties": {
      const message = `${subject} is over the limit of ${Number(params.limit).toLocaleString("en")} entries.`;
      return error("limit-exceeded", { file, at }, message, "Join or remove some.");
    }
    default:
      return invalid(`${subject} ${failure.message}.`, about || "Correct it.");
  }
}
