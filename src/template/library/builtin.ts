import { fail, type Run } from "../meter.ts";

/** A filter, test or method: it gets the value on its left, then the call's arguments. */
export type Builtin<Value = unknown> = (
  run: Run,
  value: Value,
  positional: unknown[],
  named: Map<string, unknown>,
) => unknown;

export type Library<Value = unknown> = Readonly<Record<string, Builtin<Value>>>;

export function find<Value>(library: Library<Value>, name: string): Builtin<Value> | undefined {
  return Object.hasOwn(library, name) ? library[name] : undefined;
}

/** Binds arguments as Python does. `signature` holds Jinja's parameter names, with `?` after the optional ones. */
export function takes<Value = unknown>(
  signature: string,
  body: (run: Run, value: Value, ...bound: unknown[]) => unknown,
): Builtin<Value> {
  const parameters = signature ? signature.split(" ") : [];
  const hint = signature ? `It takes: ${parameters.join(", ")} (? marks optional ones).` : "It takes no arguments.";
  return (run, value, positional, named) => {
    if (positional.length > parameters.length) fail(run, "too many arguments", hint);
    const bound = [...positional];
    for (const [name, argument] of named) {
      const index = parameters.findIndex((parameter) => parameter === name || parameter === `${name}?`);
      if (index < positional.length) fail(run, `unexpected argument "${name}"`, hint);
      bound[index] = argument;
    }
    const missing = parameters.find((parameter, index) => !parameter.endsWith("?") && bound[index] === undefined);
    if (missing) fail(run, `the argument "${missing}" is missing`, hint);
    return body(run, value, ...bound);
  };
}
