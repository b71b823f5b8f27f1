import { syntaxError } from "../errors.ts";
import { charge, fail, type Run } from "../meter.ts";
import { makeDict } from "../values/access.ts";
import { entriesOf, isDict, isTrue, itemsOf, Namespace, needInteger, Sequence, Undefined } from "../values/types.ts";
import { type Builtin, find, type Library, takes } from "./builtin.ts";
import { attributeGetter, LIST_FILTERS, namedIn } from "./list-filters.ts";
import { METHOD_LIBRARIES, method } from "./methods.ts";
import { NUMBER_FILTERS } from "./number-filters.ts";
import { TESTS } from "./tests.ts";
import { TEXT_FILTERS } from "./text-filters.ts";

export type CallableKind = "filter" | "test" | "method" | "function";

const orDefault = takes("default_value? boolean?", (run, value, fallback = "", whenFalse) =>
  value instanceof Undefined || (isTrue(run, whenFalse) && !isTrue(run, value)) ? fallback : value,
);

const mapAttribute = takes("attribute default?", (run, value, attribute, fallback) =>
  itemsOf(run, value).map(attributeGetter(run, attribute, fallback)),
);

function map(run: Run, value: unknown, positional: unknown[], named: Map<string, unknown>): unknown {
  if (!isTrue(run, value)) return [];
  const [name, ...rest] = positional;
  if (name === undefined) return mapAttribute(run, value, [], named);
  // Each "map" in the arguments would be one more level of recursion.
  if (name === "map" && rest[0] === "map") fail(run, "map cannot be nested more than twice", "Use {% for %} instead.");
  const filter = namedIn(run, FILTERS, "filter", name);
  return itemsOf(run, value).map((item) => filter(run, item, rest, named));
}

const FILTERS: Library = { ...TEXT_FILTERS, ...NUMBER_FILTERS, ...LIST_FILTERS, d: orDefault, default: orDefault, map };

function range(run: Run, _: unknown, ...bounds: unknown[]): Sequence {
  const numbers = bounds.map((bound) => needInteger(run, bound));
  const [start = 0, stop = 0, step = 1] = numbers.length === 1 ? [0, ...numbers] : numbers;
  if (step === 0) fail(run, "a range's step cannot be zero");
  const length = Math.max(Math.ceil((stop - start) / step), 0);
  charge(run, length);
  const items = Array.from({ length }, (__, index) => start + index * step);
  return new Sequence("range", items, step === 1 ? [start, stop] : [start, stop, step]);
}

function dict(run: Run, _: unknown, positional: unknown[], named: Map<string, unknown>): Map<unknown, unknown> {
  if (positional.length > 1) fail(run, "too many arguments", "Name the values, as in dict(a=1, b=2).");
  const [source = []] = positional;
  const toPair = (item: unknown): [unknown, unknown] => {
    const pair = itemsOf(run, item);
    return pair.length === 2 ? [pair[0], pair[1]] : fail(run, "each item must be a key and a value");
  };
  return makeDict(run, [...(isDict(source) ? entriesOf(run, source) : itemsOf(run, source).map(toPair)), ...named]);
}

/** A function's "value" is the owner of the text that calls it. */
const FUNCTIONS: Library = {
  dict,
  merge_point: (run) =>
    fail(run, "merge_point cannot be used here", 'Write it in a base, alone in its tag: {{ merge_point("name") }}.'),
  namespace: (run, owner, positional, named) => new Namespace(owner as number, dict(run, owner, positional, named)),
  range: takes("start stop? step?", range),
};

const LIBRARIES = { filter: FILTERS, test: TESTS, function: FUNCTIONS };

export function checkCallable(kind: CallableKind, name: string, offset: number): void {
  const libraries = kind === "method" ? METHOD_LIBRARIES : [LIBRARIES[kind]];
  if (libraries.some((library) => Object.hasOwn(library, name))) return;
  const known = new Set(libraries.flatMap(Object.keys).filter((one) => /^\w/.test(one)));
  throw syntaxError(`unknown ${kind} "${name}"`, offset, `The ${kind}s are: ${[...known].sort().join(", ")}.`);
}

/** For a name that `checkCallable` has accepted. */
export function callable(kind: CallableKind, name: string): Builtin {
  return kind === "method" ? method(name) : (find(LIBRARIES[kind], name) as Builtin);
}
