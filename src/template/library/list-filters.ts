import { charge, chargeEach, checkDepth, fail, type Run } from "../meter.ts";
import { lengthOf, memberOf, sliceOf } from "../values/access.ts";
import { arithmetic } from "../values/arithmetic.ts";
import { equals, order } from "../values/compare.ts";
import { joinText, toText } from "../values/print.ts";
import {
  entriesOf,
  isTrue,
  itemsOf,
  needInteger,
  needString,
  numberOf,
  Sequence,
  tuple,
  typeName,
  Undefined,
  wrongType,
} from "../values/types.ts";
import { type Builtin, find, type Library, takes } from "./builtin.ts";
import { split } from "./strings.ts";
import { TESTS } from "./tests.ts";

type Getter = (item: unknown) => unknown;

/** Reads a path such as `address.city` or `0` from each item. */
export function attributeGetter(run: Run, attribute: unknown = null, fallback: unknown = null): Getter {
  if (attribute === null) return (item) => item;
  const path = typeof attribute === "string" ? split(run, attribute, ".", -1) : [attribute];
  const keys = path.map((key) => (typeof key === "string" && /^\d+$/.test(key) ? Number(key) : key));
  const missing = fallback ?? new Undefined(`an item's "${toText(run, attribute).slice(0, 60)}"`, run.at);
  return (item) => {
    charge(run, keys.length);
    const value = keys.reduce((holder, key) => memberOf(run, holder, key), item);
    return value === undefined ? missing : value;
  };
}

/** Jinja sorts and groups text without regard to case unless it is told otherwise. */
function sortKey(run: Run, caseSensitive: unknown, get: Getter): Getter {
  if (isTrue(run, caseSensitive)) return get;
  return (item) => {
    const key = get(item);
    return typeof key === "string" ? needString(run, key).toLowerCase() : key;
  };
}

function sortBy(run: Run, items: unknown[], keyOf: Getter, reverse?: unknown): unknown[] {
  const direction = isTrue(run, reverse) ? -1 : 1;
  return items
    .map((item) => ({ item, key: keyOf(item) }))
    .sort((left, right) => direction * order(run, left.key, right.key))
    .map(({ item }) => item);
}

function sort(run: Run, value: unknown, reverse?: unknown, caseSensitive?: unknown, attribute?: unknown): unknown[] {
  const attributes = typeof attribute === "string" ? split(run, attribute, ",", -1) : [attribute];
  const keys = attributes.map((one) => sortKey(run, caseSensitive, attributeGetter(run, one)));
  return sortBy(run, itemsOf(run, value), (item) => keys.map((keyOf) => keyOf(item)), reverse);
}

function dictSort(
  run: Run,
  value: unknown,
  caseSensitive?: unknown,
  by: unknown = "key",
  reverse?: unknown,
): unknown[] {
  if (by !== "key" && by !== "value") fail(run, 'dictsort sorts by "key" or by "value"');
  const keyOf = sortKey(run, caseSensitive, attributeGetter(run, by === "key" ? 0 : 1));
  return sortBy(run, pairsOf(run, value), keyOf, reverse);
}

function pairsOf(run: Run, value: unknown): Sequence[] {
  return entriesOf(run, value).map((entry) => tuple(...entry));
}

function groupBy(
  run: Run,
  value: unknown,
  attribute: unknown,
  fallback?: unknown,
  caseSensitive?: unknown,
): Sequence[] {
  const get = attributeGetter(run, attribute, fallback);
  const keyOf = sortKey(run, caseSensitive, get);
  const groups: unknown[][] = [];
  for (const item of sortBy(run, itemsOf(run, value), keyOf)) {
    const last = groups.at(-1);
    if (last && equals(run, keyOf(last[0]), keyOf(item))) last.push(item);
    else groups.push([item]);
  }
  return groups.map((group) => new Sequence("tuple", [get(group[0]), group], ["grouper", "list"]));
}

/** Text that is the same for exactly those values that a Python set takes as the same. */
function identity(run: Run, key: unknown, depth = 0): string {
  checkDepth(run, depth);
  if (typeof key === "string") {
    chargeEach(run, key.length);
    return JSON.stringify(key);
  }
  if (typeName(key) === "tuple")
    return `(${joinText(run, itemsOf(run, key), ",", (one) => identity(run, one, depth + 1))})`;
  if (key === null || key instanceof Undefined) return typeName(key);
  return String(numberOf(key) ?? wrongType(run, key, "strings or numbers"));
}

function unique(run: Run, value: unknown, caseSensitive?: unknown, attribute?: unknown): unknown[] {
  const keyOf = sortKey(run, caseSensitive, attributeGetter(run, attribute));
  const seen = new Set<string>();
  return itemsOf(run, value).filter((item) => {
    const key = identity(run, keyOf(item));
    return !seen.has(key) && seen.add(key);
  });
}

function orNothing(run: Run, item: unknown): unknown {
  return item === undefined ? new Undefined("an item of an empty list", run.at) : item;
}

function extreme(direction: 1 | -1): Builtin {
  return takes("case_sensitive? attribute?", (run, value, caseSensitive, attribute) => {
    const keyOf = sortKey(run, caseSensitive, attributeGetter(run, attribute));
    const [first, ...others] = itemsOf(run, value);
    const pick = (best: unknown, item: unknown): unknown =>
      direction * order(run, keyOf(item), keyOf(best)) > 0 ? item : best;
    return orNothing(run, others.reduce(pick, first));
  });
}

function end(index: 0 | -1): Builtin {
  return takes("", (run, value) => {
    if (value instanceof Undefined) return value;
    const isIndexable = typeof value === "string" || Array.isArray(value);
    return orNothing(run, memberOf(run, isIndexable ? value : itemsOf(run, value), index));
  });
}

function batch(run: Run, value: unknown, count: unknown, fill: unknown = null): unknown[][] {
  const [items, size] = [itemsOf(run, value), needInteger(run, count)];
  if (size < 1) fail(run, "a batch must hold at least one item");
  const rows: unknown[][] = [];
  for (let index = 0; index < items.length; index += size) rows.push(items.slice(index, index + size));
  const last = rows.at(-1);
  if (last && fill !== null) {
    charge(run, size - last.length);
    while (last.length < size) last.push(fill);
  }
  return rows;
}

function selection(keeps: boolean, byAttribute: boolean): Builtin {
  return (run, value, positional, named) => {
    if (byAttribute && positional.length === 0) fail(run, "the attribute's name is missing");
    const get = attributeGetter(run, byAttribute ? positional[0] : null);
    const [name, ...rest] = positional.slice(byAttribute ? 1 : 0);
    const test = name === undefined ? undefined : namedIn(run, TESTS, "test", name);
    return (isTrue(run, value) ? itemsOf(run, value) : []).filter(
      (item) => isTrue(run, test ? test(run, get(item), rest, named) : get(item)) === keeps,
    );
  };
}

/** The filter or test that `map` or `select` is given by name. */
export function namedIn(run: Run, library: Library, kind: string, name: unknown): Builtin {
  const text = needString(run, name);
  const builtin = find(library, text) ?? fail(run, `unknown ${kind} ${JSON.stringify(text.slice(0, 40))}`);
  return (_, value, positional, named) => {
    charge(run, 1 + positional.length + named.size);
    return builtin(run, value, positional, named);
  };
}

export const LIST_FILTERS: Library = {
  batch: takes("linecount fill_with?", batch),
  count: takes("", lengthOf),
  dictsort: takes("case_sensitive? by? reverse?", dictSort),
  first: end(0),
  groupby: takes("attribute default? case_sensitive?", groupBy),
  items: takes("", (run, value) => (value instanceof Undefined ? [] : pairsOf(run, value))),
  join: takes("d? attribute?", (run, value, separator = "", attribute) => {
    if (value instanceof Undefined) return toText(run, value);
    const get = attributeGetter(run, attribute);
    return joinText(run, itemsOf(run, value), toText(run, separator), (item) => toText(run, get(item)));
  }),
  last: end(-1),
  length: takes("", lengthOf),
  list: takes("", itemsOf),
  max: extreme(1),
  min: extreme(-1),
  reject: selection(false, false),
  rejectattr: selection(false, true),
  reverse: takes("", (run, value) =>
    typeof value === "string" ? sliceOf(run, value, [null, null, -1]) : itemsOf(run, value).reverse(),
  ),
  select: selection(true, false),
  selectattr: selection(true, true),
  sort: takes("reverse? case_sensitive? attribute?", sort),
  sum: takes("attribute? start?", (run, value, attribute, start = 0) => {
    const get = attributeGetter(run, attribute);
    return itemsOf(run, value).reduce((total, item) => arithmetic(run, "+", total, get(item)), start);
  }),
  unique: takes("case_sensitive? attribute?", unique),
};
