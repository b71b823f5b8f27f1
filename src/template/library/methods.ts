import { chargeEach, fail, type Run } from "../meter.ts";
import { lengthOf, lookUp } from "../values/access.ts";
import { equals } from "../values/compare.ts";
import { braceFormat } from "../values/format.ts";
import { joinText } from "../values/print.ts";
import {
  type Dict,
  entriesOf,
  isDict,
  isTrue,
  itemsOf,
  Loop,
  needInteger,
  needString,
  Sequence,
  tuple,
  typeName,
  Undefined,
  undefinedError,
} from "../values/types.ts";
import { type Builtin, find, type Library, takes } from "./builtin.ts";
import { capitalize, hasAffix, hasOnlyCase, justify, position, replace, split, splitLines, strip } from "./strings.ts";

const STRING_METHODS: Library<string> = {
  capitalize: takes("", (_, text) => capitalize(text)),
  center: takes("width fillchar?", (run, text, width, fill = " ") => justify(run, text, width, fill, "center")),
  count: takes("sub", (run, text, sub) => (sub === "" ? lengthOf(run, text) + 1 : countOf(run, text, sub))),
  endswith: takes("suffix", (run, text, suffix) => hasAffix(run, text, suffix, "endsWith")),
  find: takes("sub", (run, text, sub) => position(run, text, sub, "indexOf")),
  format: braceFormat,
  index: takes("sub", (run, text, sub) => found(run, position(run, text, sub, "indexOf"))),
  isalnum: takes("", (_, text) => text !== "" && !/[^\p{L}\p{N}]/u.test(text)),
  isalpha: takes("", (_, text) => text !== "" && !/\P{L}/u.test(text)),
  isdigit: takes("", (_, text) => text !== "" && !/[^\p{Nd}²³¹]/u.test(text)),
  islower: takes("", (_, text) => hasOnlyCase(text, "lower")),
  isspace: takes("", (run, text) => text !== "" && strip(run, text, null, "start") === ""),
  isupper: takes("", (_, text) => hasOnlyCase(text, "upper")),
  join: takes("iterable", (run, text, items) => joinText(run, itemsOf(run, items), text, (s) => needString(run, s))),
  ljust: takes("width fillchar?", (run, text, width, fill = " ") => justify(run, text, width, fill, "left")),
  lower: takes("", (_, text) => text.toLowerCase()),
  lstrip: takes("chars?", (run, text, chars = null) => strip(run, text, chars, "start")),
  removeprefix: takes("prefix", (run, text, prefix) => {
    const affix = needString(run, prefix);
    return text.startsWith(affix) ? text.slice(affix.length) : text;
  }),
  removesuffix: takes("suffix", (run, text, suffix) => {
    const affix = needString(run, suffix);
    return text.endsWith(affix) ? text.slice(0, text.length - affix.length) : text;
  }),
  replace: takes("old new count?", (run, text, old, replacement, count = -1) =>
    replace(run, text, needString(run, old), needString(run, replacement), count),
  ),
  rfind: takes("sub", (run, text, sub) => position(run, text, sub, "lastIndexOf")),
  rjust: takes("width fillchar?", (run, text, width, fill = " ") => justify(run, text, width, fill, "right")),
  rsplit: takes("sep? maxsplit?", (run, text, separator = null, most = -1) => split(run, text, separator, most, true)),
  rstrip: takes("chars?", (run, text, chars = null) => strip(run, text, chars, "end")),
  split: takes("sep? maxsplit?", (run, text, separator = null, most = -1) => split(run, text, separator, most)),
  splitlines: takes("keepends?", (run, text, keepEnds) => splitLines(run, text, isTrue(run, keepEnds))),
  startswith: takes("prefix", (run, text, prefix) => hasAffix(run, text, prefix, "startsWith")),
  strip: takes("chars?", (run, text, chars = null) => strip(run, text, chars, "both")),
  title: takes("", (run, text) => {
    chargeEach(run, text.length);
    return text.replace(/\p{Cased}+/gu, capitalize);
  }),
  upper: takes("", (_, text) => text.toUpperCase()),
  zfill: takes("width", (run, text, width) => {
    const sign = /^[-+]/.test(text) ? text.charAt(0) : "";
    return sign + justify(run, text.slice(sign.length), needInteger(run, width) - sign.length, "0", "right");
  }),
};

const DICT_METHODS: Library<Dict> = {
  get: takes("key default?", (run, dict, key, fallback = null) => {
    const value = lookUp(run, dict, key);
    return value === undefined ? fallback : value;
  }),
  items: takes("", (run, dict) => view(run, dict, "dict_items", (entry) => tuple(...entry))),
  keys: takes("", (run, dict) => view(run, dict, "dict_keys", ([key]) => key)),
  values: takes("", (run, dict) => view(run, dict, "dict_values", ([, value]) => value)),
};

const LIST_METHODS: Library<unknown[]> = {
  count: takes("value", (run, items, value) => items.filter((item) => equals(run, item, value)).length),
  index: takes("value", (run, items, value) => {
    const index = items.findIndex((item) => equals(run, item, value));
    return found(run, index);
  }),
};

const LOOP_METHODS: Library<Loop> = {
  cycle: (run, loop, choices) =>
    choices.length > 0 ? choices[loop.index % choices.length] : fail(run, "loop.cycle needs at least one value"),
};

function countOf(run: Run, text: string, sub: unknown): number {
  return split(run, text, needString(run, sub), -1).length - 1;
}

function found(run: Run, index: number): number {
  return index < 0 ? fail(run, "index() did not find the value", "Test for it first with `in`.") : index;
}

function view(run: Run, dict: Dict, type: Sequence["type"], pick: (entry: [unknown, unknown]) => unknown): Sequence {
  return new Sequence(type, entriesOf(run, dict).map(pick));
}

export const METHOD_LIBRARIES: readonly Library<never>[] = [STRING_METHODS, DICT_METHODS, LIST_METHODS, LOOP_METHODS];

/** The method of this name on whatever value it is given. */
export function method(name: string): Builtin {
  return (run, value, positional, named) => {
    const call = <Value>(library: Library<Value>, self: Value): unknown => {
      const body = find(library, name) ?? refuse(run, value, name);
      return body(run, self, positional, named);
    };
    // A loop over the result would hide the mistake, so this is undefined only where it is tested.
    if (value instanceof Undefined && run.testing) return value;
    if (isDict(value)) return call(DICT_METHODS, value);
    if (value instanceof Loop) return call(LOOP_METHODS, value);
    if (Array.isArray(value) || value instanceof Sequence) return call(LIST_METHODS, itemsOf(run, value));
    return typeof value === "string" ? call(STRING_METHODS, needString(run, value)) : refuse(run, value, name);
  };
}

function refuse(run: Run, value: unknown, name: string): never {
  if (value instanceof Undefined) throw undefinedError(value);
  return fail(run, `${typeName(value)} has no method "${name}"`);
}
