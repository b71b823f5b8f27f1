/** Checks a request against its route's schemas. */
import { Ajv, type ErrorObject, type ValidateFunction } from "ajv";
import { allowsType, type JsonSchema } from "../../core/data.ts";
import { quote } from "../../core/diagnostic.ts";
import { suggest } from "../../core/names.ts";
import { flag, record, text } from "../../load/schema.ts";
import { badRequest } from "../problem.ts";
import type { Spec } from "./route.ts";

const MAX_DEPTH = 64;
const COMMENT = { ...text("Why; it becomes the commit's message."), maxLength: 4000 };
const DRY_RUN = flag("Check the write, and do not make it.");

export function bodySchemaOf({ body, writes }: Spec): JsonSchema | undefined {
  if (!writes) return body;
  const own = body ?? record("The write.", {});
  return { ...own, properties: { ...own.properties, comment: COMMENT } };
}

export function querySchemasOf({ query, writes }: Spec): Record<string, JsonSchema> {
  return { ...query, ...(writes && { dry_run: DRY_RUN }) };
}

const ajv = new Ajv({ strict: false, ownProperties: true, verbose: true, validateSchema: false, meta: false });
const checkers = { body: new Map<Spec, ValidateFunction>(), query: new Map<Spec, ValidateFunction>() };

function check(route: Spec, part: "body" | "query", schema: () => JsonSchema, value: unknown): void {
  const validate = checkers[part].get(route) ?? ajv.compile(schema());
  checkers[part].set(route, validate);
  if (!validate(value)) throw refusal(part, validate.errors?.[0] as ErrorObject);
}

function refusal(part: string, { instancePath, keyword, params, message, parentSchema }: ErrorObject): Error {
  const place = instancePath ? `${quote(instancePath.slice(1).replaceAll("/", "."))} in the ${part}` : `The ${part}`;
  if (keyword === "additionalProperties") {
    const hint = suggest(params.additionalProperty, Object.keys(parentSchema?.properties ?? {}), "keys");
    return badRequest(`${place} has the unknown key ${quote(params.additionalProperty)}.`, hint);
  }
  if (keyword === "enum") return badRequest(`${place} must be one of: ${params.allowedValues.join(", ")}.`);
  if (keyword === "pattern") return badRequest(`${place} is not valid.`, parentSchema?.patternErrorMessage);
  return badRequest(`${place} ${message}.`, parentSchema?.description);
}

export function readQuery(route: Spec, search: string): Record<string, unknown> {
  // A page's address may have been given any parameters on its way.
  if (route.outside && !route.query) return {};
  const schemas = querySchemasOf(route);
  const given = new URLSearchParams(search);
  const entries = [...new Set(given.keys())].map((key) => {
    const [schema, values] = [Object.hasOwn(schemas, key) ? schemas[key] : undefined, given.getAll(key)];
    if (allowsType(schema, "array")) return [key, values];
    if (values.length > 1) throw badRequest(`The query gives ${quote(key)} more than once.`);
    return [key, typed(values[0] as string, schema)];
  });
  const query = Object.fromEntries(entries);
  check(route, "query", () => record("The query.", schemas), query);
  return query;
}

function typed(value: string, schema: JsonSchema | undefined): unknown {
  if (allowsType(schema, "boolean") && /^(?:true|false)$/.test(value)) return value === "true";
  const isNumeric = allowsType(schema, "integer") || allowsType(schema, "number");
  return isNumeric && /^-?\d+(?:\.\d+)?$/.test(value) ? Number(value) : value;
}

const decoder = new TextDecoder("utf-8", { fatal: true });

export function readBody(route: Spec, bytes: Uint8Array): unknown {
  let body: unknown = {};
  try {
    if (bytes.length > 0) body = JSON.parse(decoder.decode(bytes));
  } catch {
    throw badRequest("The body is not JSON in UTF-8.", 'Send an object, such as {"comment": "Why"}.');
  }
  checkValues(body, 0);
  check(route, "body", () => bodySchemaOf(route) ?? record("Nothing.", {}), body);
  return body;
}

/** JSON can hold what no file can: endless nesting, half a character, and a number that overflows. */
function checkValues(value: unknown, depth: number): void {
  if (depth > MAX_DEPTH) throw badRequest(`The body is nested deeper than the limit of ${MAX_DEPTH}.`);
  if (typeof value === "number" && !Number.isFinite(value))
    throw badRequest("The body has a number that is too large.");
  if (typeof value === "string" && /\p{Cs}/u.test(value)) {
    throw badRequest("The body has half of a surrogate pair.", "Check where the text was cut.");
  }
  if (typeof value === "object" && value !== null)
    for (const inner of Object.values(value)) checkValues(inner, depth + 1);
}
