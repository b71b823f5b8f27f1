/**
 * YAML content that has lost nothing yet. A JavaScript object would move number-like keys to the
 * front, and a number would forget that it was typed `1.10`; both can reach the model.
 */
export type Data = string | Scalar | Data[] | Mapping;

/** An unquoted number, boolean or null. */
export interface Scalar {
  typed: string;
  value: number | boolean | null;
}

export interface Mapping {
  entries: [string, Data][];
}

export interface JsonSchema {
  type?: string | readonly string[];
  properties?: Readonly<Record<string, JsonSchema>>;
  additionalProperties?: JsonSchema | boolean;
  items?: JsonSchema;
  enum?: readonly unknown[];
  [keyword: string]: unknown;
}

export function isMapping(data: Data | undefined): data is Mapping {
  return typeof data === "object" && "entries" in data && !Array.isArray(data);
}

export function entriesOf(data: Data | undefined): [string, Data][] {
  return isMapping(data) ? data.entries : [];
}

export function child(data: Data | undefined, key: string): Data | undefined {
  return entriesOf(data).find((entry) => entry[0] === key)?.[1];
}

export function allowsType(schema: JsonSchema | undefined, type: string): boolean {
  return schema?.type === type || (Array.isArray(schema?.type) && schema.type.includes(type));
}

export function propertySchema(schema: JsonSchema | undefined, key: string): JsonSchema | undefined {
  if (schema?.properties && Object.hasOwn(schema.properties, key)) return schema.properties[key];
  return typeof schema?.additionalProperties === "object" ? schema.additionalProperties : undefined;
}

/** A scalar's characters where the schema wants text and not that kind of value; else its value. */
export function scalarValue(scalar: Scalar, schema: JsonSchema | undefined): string | Scalar["value"] {
  const { value, typed } = scalar;
  const kind = value === null ? "null" : typeof value;
  if (allowsType(schema, kind) || (Number.isInteger(value) && allowsType(schema, "integer"))) return value;
  return allowsType(schema, "string") || schema?.enum?.includes(typed) ? typed : value;
}

/** Compact JSON with keys in their written order. */
export function orderedJson(data: Data, schema?: JsonSchema): string {
  if (typeof data === "string") return JSON.stringify(data);
  if (Array.isArray(data)) return `[${data.map((item) => orderedJson(item, schema?.items)).join(",")}]`;
  if (!isMapping(data)) return JSON.stringify(scalarValue(data, schema));
  return jsonObject(data.entries.map(([key, value]) => [key, orderedJson(value, propertySchema(schema, key))]));
}

/** Joins keys and ready JSON texts into one object, in order. */
export function jsonObject(entries: readonly (readonly [string, string])[]): string {
  return `{${entries.map(([key, json]) => `${JSON.stringify(key)}:${json}`).join(",")}}`;
}

/** A copy with no spare room, for a list that is kept for each tenant. A list that grew has room for 16 more items. */
export function compact<T>(items: readonly T[]): T[] {
  return items.slice();
}

export function deepFreeze<T>(value: T): T {
  if (typeof value !== "object" || value === null || Object.isFrozen(value)) return value;
  for (const inner of Object.values(value)) deepFreeze(inner);
  return Object.freeze(value);
}
