/** Dotprompt's short way of writing a JSON Schema. */
import type { JsonSchema } from "../../core/data.ts";
import { type KeyPath, quote } from "../../core/diagnostic.ts";
import { isObject } from "../../core/plain.ts";
import { type Fields, type FrontMatter, listAt } from "./front-matter.ts";

const SCALARS = ["string", "number", "integer", "boolean", "null", "any"];
const FIELD = /^([^(]*?)(\??)(?:\((.*)\))?$/s;

/** `type, description`. */
function typeAndDescription(text: string): [string, JsonSchema] {
  const comma = text.indexOf(",");
  const description = comma < 0 ? "" : text.slice(comma + 1).trim();
  return [comma < 0 ? text : text.slice(0, comma), description ? { description } : {}];
}

function convert(front: FrontMatter, at: KeyPath, value: unknown): JsonSchema {
  if (isObject(value)) return objectSchema(front, at, value);
  const [type, described] = typeAndDescription(String(value));
  if (SCALARS.includes(type)) return type === "any" ? described : { type, ...described };
  const hint = "Write the schema out in the file. A list is `name(array): string`.";
  front.refuse(at, `${quote(type)} is not a Picoschema type, and a named schema lives in the application's code`, hint);
  return {};
}

function fieldSchema(front: FrontMatter, at: KeyPath, kind: string | undefined, value: unknown): JsonSchema {
  const [type, described] = typeAndDescription(kind ?? "object");
  if (type === "array") return { type, items: convert(front, at, value), ...described };
  if (type === "enum") return { enum: listAt(front, at, value), ...described };
  if (type !== "object") front.refuse(at, `${quote(type)} is not a kind of field`, "Use array, object or enum.");
  return { ...convert(front, at, value), ...described };
}

function nullable(schema: JsonSchema): JsonSchema {
  if (schema.enum) return schema.enum.includes(null) ? schema : { ...schema, enum: [...schema.enum, null] };
  return typeof schema.type === "string" ? { ...schema, type: [schema.type, "null"] } : schema;
}

function objectSchema(front: FrontMatter, at: KeyPath, fields: Fields): JsonSchema {
  const properties: [string, JsonSchema][] = [];
  const required: string[] = [];
  let additionalProperties: JsonSchema | false = false;
  for (const [key, value] of Object.entries(fields)) {
    if (key === "(*)") {
      additionalProperties = convert(front, [...at, key], value);
      continue;
    }
    const [, name = key, optional, kind] = FIELD.exec(key) ?? [];
    const schema = fieldSchema(front, [...at, key], kind, value);
    properties.push([name, optional ? nullable(schema) : schema]);
    if (!optional) required.push(name);
  }
  const requirement = required.length > 0 ? { required } : {};
  return { type: "object", properties: Object.fromEntries(properties), ...requirement, additionalProperties };
}

/** A schema that is already JSON Schema is taken as it is. */
export function readPicoschema(front: FrontMatter, at: KeyPath, value: unknown): JsonSchema | undefined {
  if (value === undefined || value === null) return undefined;
  if (isObject(value) && [...SCALARS, "object", "array"].includes(value.type as string)) return value;
  if (isObject(value) && isObject(value.properties)) return { ...value, type: "object" };
  return convert(front, at, value);
}
