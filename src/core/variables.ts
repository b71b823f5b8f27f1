/** Checks tenants' and callers' values against the base's schemas. */
import { type Schema, Validator } from "@cfworker/json-schema";
import { allowsType, type Data, type JsonSchema, orderedJson, propertySchema } from "./data.ts";
import { type Diagnostic, error, inside, type Place } from "./diagnostic.ts";
import type { Variable } from "./model.ts";

/** Says what is wrong with a value, if anything is. */
export type Check = (value: unknown) => string | undefined;

/** One of a tenant's values, as it was written. */
export interface GivenValue {
  name: string;
  data: Data;
  /** The file's place; the value is under its `variables`. */
  place: Place;
}

const MAX_TENANT_LENGTH = 200;
const LINE_BREAK = /[\n\r\v\f\u0085\u2028\u2029]/;
const ANNOTATIONS = new Set(["type", "title", "description", "default", "examples", "multiline"]);
const checks = new WeakMap<JsonSchema, Check>();

export function checkerFor(schema: JsonSchema): Check {
  let check = checks.get(schema);
  if (!check) {
    check = buildCheck(schema);
    checks.set(schema, check);
  }
  return check;
}

function buildCheck({ required, ...rest }: JsonSchema): Check {
  // `required: true` marks the variable itself; JSON Schema's own `required` is a list of keys.
  const schema: JsonSchema = Array.isArray(required) ? { ...rest, required } : rest;
  let validator: Validator | undefined;
  const full: Check = (value) => {
    try {
      validator ??= new Validator(JSON.parse(JSON.stringify(schema)) as Schema, "2020-12");
      const plain = typeof value === "object" ? JSON.parse(JSON.stringify(value)) : value;
      const fault = validator.validate(plain).errors.at(-1);
      return (
        fault && `${fault.instanceLocation === "#" ? "" : `at ${fault.instanceLocation.slice(1)}: `}${fault.error}`
      );
    } catch (thrown) {
      return (thrown as Error).message;
    }
  };
  // Most schemas give only a type, and this runs on every render.
  if (!Object.keys(schema).every((keyword) => ANNOTATIONS.has(keyword))) return full;
  const { type } = schema;
  if (type === undefined) return () => undefined;
  if (type === "integer") return (value) => (Number.isInteger(value) ? undefined : full(value));
  if (type === "array") return (value) => (Array.isArray(value) ? undefined : full(value));
  if (type === "object") return full;
  return (value) => (typeof value === type ? undefined : full(value));
}

/** A tenant's value is text unless its schema says otherwise. */
export function tenantSchema(schema: JsonSchema): JsonSchema {
  const says = ["type", "enum", "const", "anyOf", "oneOf", "allOf", "$ref"].some((keyword) => keyword in schema);
  return says ? schema : { ...schema, type: "string" };
}

/** The tenant's values for the declared variables as JSON texts, in declared order. A later value overrides. */
export function tenantValues(
  declared: readonly Variable[],
  given: readonly GivenValue[],
  diagnostics: Diagnostic[],
): [name: string, json: string][] {
  return declared.flatMap(({ name, schema }) => {
    const entry = given.findLast((each) => each.name === name);
    if (!entry) return [];
    const json = orderedJson(entry.data, schema);
    const value: unknown = JSON.parse(json);
    const fault = checkerFor(schema)(value) ?? textFault(value, schema);
    if (fault) {
      const message = `The value of tenant.${name} does not fit the base's schema: ${fault}`;
      const hint = `Change the value, or the schema of "${name}" under the base's \`tenant_variables\`.`;
      diagnostics.push(error("tenant-variable-invalid", inside(entry.place, "variables", name), message, hint));
    }
    return [[name, json]];
  });
}

/** A tenant's value can land in a locked section, so its texts are short and on one line by default. */
function textFault(value: unknown, schema: JsonSchema | undefined): string | undefined {
  if (schema?.enum || schema?.const !== undefined) return undefined;
  if (typeof value === "string") {
    const limit = typeof schema?.maxLength === "number" ? schema.maxLength : MAX_TENANT_LENGTH;
    if (value.length > limit && [...value].length > limit) return `it is over ${limit} characters (see \`maxLength\`).`;
    const multiline = schema?.multiline ?? (allowsType(schema, "string") && limit > MAX_TENANT_LENGTH);
    return !multiline && LINE_BREAK.test(value) ? "it must be one line (see `multiline`)." : undefined;
  }
  if (typeof value !== "object" || value === null) return undefined;
  for (const [key, inner] of Object.entries(value)) {
    const innerSchema = Array.isArray(value) ? schema?.items : propertySchema(schema, key);
    const fault = textFault(key, undefined) ?? textFault(inner, innerSchema);
    if (fault) return fault;
  }
  return undefined;
}
