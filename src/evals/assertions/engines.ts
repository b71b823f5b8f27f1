import { createContext, Script } from "node:vm";
import type { Options, ValidateFunction } from "ajv";
import { LRUCache } from "lru-cache";
import type { RE2JS } from "re2js";
import { isObject } from "../../core/plain.ts";
import { RunError } from "../error.ts";

const TIME_LIMIT_MS = 1000;
const LONGEST_PATTERN = 2000;
/** Below this product of program size and text length, a match is too quick to need the time limit. */
const QUICK_MATCH = 2_000_000;

export type Matcher = (pattern: string, text: string) => boolean;
/** Says what is wrong with the value, or nothing. A strict check refuses a schema with a keyword that it would ignore. */
export type SchemaChecker = (schema: unknown, value: unknown, strict: boolean) => string | undefined;

let sandbox: { script: Script; context: { work?: () => unknown } } | undefined;

/** Only `vm` can stop synchronous work from outside. It evaluates this one fixed call, and no text of a user's. */
function withinTimeLimit<T>(what: string, work: () => T, forget: () => void): T {
  sandbox ??= { script: new Script("work()"), context: createContext({}) };
  sandbox.context.work = work;
  try {
    return sandbox.script.runInContext(sandbox.context, { timeout: TIME_LIMIT_MS });
  } catch (error) {
    // Work that was cut short may have left its compiled form half updated.
    forget();
    if (error instanceof RunError) throw error;
    if ((error as NodeJS.ErrnoException).code === "ERR_SCRIPT_EXECUTION_TIMEOUT") {
      throw new RunError("check-too-costly", `${what} took over ${TIME_LIMIT_MS / 1000} s: simplify it`);
    }
    throw new RunError("invalid-assertion", `${what} cannot be used: ${(error as Error).message}`);
  } finally {
    sandbox.context.work = undefined;
  }
}

/** Users' patterns, in JavaScript's spelling, matched in linear time. */
export async function loadMatcher(): Promise<Matcher> {
  const { RE2JS } = await import("re2js");
  const compiled = new LRUCache<string, RE2JS>({ maxSize: 200_000, sizeCalculation: (re) => re.programSize() + 100 });
  const compile = (pattern: string): RE2JS => {
    try {
      if (pattern.length > LONGEST_PATTERN) throw new Error(`it is over the limit of ${LONGEST_PATTERN} characters`);
      const made = RE2JS.compile(RE2JS.translateRegExp(pattern), /\(\?<[=!]/.test(pattern) ? RE2JS.LOOKBEHINDS : 0);
      compiled.set(pattern, made);
      return made;
    } catch (error) {
      const limits = /\(\?[=!]|\\[1-9k]/.test(pattern) ? "; look-ahead and back-references are not supported" : "";
      throw new RunError("invalid-assertion", `the pattern cannot be used: ${(error as Error).message}${limits}`);
    }
  };
  return (pattern, text) => {
    const re = compiled.get(pattern) ?? compile(pattern);
    if (re.programSize() * text.length < QUICK_MATCH) return re.test(text);
    return withinTimeLimit(
      "the pattern",
      () => re.test(text),
      () => compiled.delete(pattern),
    );
  };
}

export async function loadSchemaChecker(matches: Matcher): Promise<SchemaChecker> {
  const [draft7, draft2020, { format: formats }] = await Promise.all([
    import("ajv"),
    import("ajv/dist/2020.js"),
    import("@cfworker/json-schema"),
  ]);
  const regExp = (pattern: string): { test(text: string): boolean; toString(): string } => {
    matches(pattern, "");
    // Ajv tells patterns apart by their string form.
    return { test: (text) => matches(pattern, text), toString: () => pattern };
  };
  const options: Options = {
    meta: false,
    validateSchema: false,
    strict: false,
    logger: false,
    ownProperties: true,
    formats,
    code: { regExp: Object.assign(regExp, { code: "re2js" }) },
  };
  const compile = (schema: unknown, strict: boolean): ValidateFunction => {
    const { $schema: dialect, ...rules } = isObject(schema) ? schema : ({} as Record<string, unknown>);
    // Such a validator returns a promise, which would read as a pass.
    if (!isObject(schema) || rules.$async) throw new Error("it must be a mapping, without `$async`");
    const older = /draft-0/.test(String(dialect)) || Array.isArray(rules.items);
    // An instance each, so that one tenant's `$id` is never within reach of another's `$ref`.
    const Ajv = older ? draft7.default.Ajv : draft2020.default.Ajv2020;
    return new Ajv({ ...options, strictSchema: strict }).compile(rules);
  };
  const compiled = new LRUCache<string, ValidateFunction>({ max: 500 });
  return (schema, value, strict) => {
    const key = JSON.stringify([strict, schema]);
    const check = (): string | undefined => {
      const validate = compiled.get(key) ?? compile(schema, strict);
      compiled.set(key, validate);
      const fault = validate(value) ? undefined : validate.errors?.[0];
      return fault && `${fault.instancePath || "the value"} ${fault.message}`;
    };
    return withinTimeLimit("the JSON Schema", check, () => compiled.delete(key));
  };
}
