/** Handlebars' paths as Jinja expressions, written so that they print and test as JavaScript's values do. */
import { allowsType, type JsonSchema, propertySchema } from "../../core/data.ts";

export interface Value {
  /** Empty for the input as a whole. */
  code: string;
  schema: JsonSchema;
  /** It cannot be missing or null here. */
  isPresent: boolean;
}

const IDENTIFIER = /^[\p{L}_][\p{L}\p{N}_]*$/u;
const RESERVED = /^(true|false|none|True|False|None|not|and|or|in|is|if|else|loop|tenant)$/;

export function isVariableName(name: string): boolean {
  return IDENTIFIER.test(name) && !RESERVED.test(name);
}

export function typeOf({ type, enum: choices }: JsonSchema): string | undefined {
  const types = new Set(choices ? choices.map((choice) => (choice === null ? "null" : typeof choice)) : [type].flat());
  types.delete("null");
  const [only] = types;
  return types.size !== 1 ? undefined : only === "integer" ? "number" : only;
}

export function isNullable(schema: JsonSchema): boolean {
  return allowsType(schema, "null") || schema.enum?.includes(null) === true;
}

export function memberOf(holder: Value, key: string): Value {
  const { code, schema } = holder;
  if (code && key === "length" && typeOf(schema) !== "object") {
    const length = holder.isPresent
      ? `${code} | length`
      : `(${code} | length if ${code} is sequence and ${code} is defined else none)`;
    return { code: length, schema: { type: "integer" }, isPresent: holder.isPresent };
  }
  if (code && /^\d{1,9}$/.test(key) && typeOf(schema) !== "object") {
    return { code: `${code}[${Number(key)}]`, schema: schema.items ?? {}, isPresent: false };
  }
  const inner = propertySchema(schema, key) ?? {};
  const isRequired = Array.isArray(schema.required) && schema.required.includes(key);
  return {
    code: code === "" ? key : IDENTIFIER.test(key) ? `${code}.${key}` : `${code}[${JSON.stringify(key)}]`,
    schema: inner,
    isPresent: holder.isPresent && isRequired && !isNullable(inner),
  };
}

/** Handlebars prints nothing for a missing or null value, and `true` in lower case. An object has no useful text. */
export function printed({ code, schema, isPresent }: Value): string | undefined {
  switch (typeOf(schema)) {
    case "string":
      return isPresent ? code : `${code} | default("", true)`;
    case "number":
      return isPresent ? code : `${code} if ${code} is number`;
    case "boolean":
      return isPresent ? `${code} | lower` : `${code} | lower if ${code} is boolean`;
    case "array":
      if (!["string", "number"].includes(typeOf(schema.items ?? {}) ?? "")) return undefined;
      return `${isPresent ? code : `(${code} or [])`} | join(",")`;
    case "object":
      return undefined;
    default:
      return isPresent ? code : `${code} | default("")`;
  }
}

/** An empty object is true in Handlebars, and false in Jinja. */
export function condition({ code, schema }: Value): string {
  return typeOf(schema) === "object" ? `${code} is mapping` : code;
}
