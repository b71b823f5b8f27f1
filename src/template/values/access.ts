import { chargeEach, chargeScan, fail, type Run } from "../meter.ts";
import {
  admit,
  type Dict,
  entriesOf,
  isDict,
  isFloat,
  itemsOf,
  Loop,
  Namespace,
  needInteger,
  numberOf,
  Sequence,
  typeName,
  Undefined,
  wrongType,
} from "./types.ts";

const SURROGATE = /[\ud800-\udfff]/;

/** Text that can be indexed by code point, as Python's is. */
function characters(run: Run, text: string): string | string[] {
  chargeScan(run, text.length);
  if (!SURROGATE.test(text)) return text;
  chargeEach(run, text.length);
  return [...text];
}

export function lengthOf(run: Run, value: unknown): number {
  if (typeof value === "string") return characters(run, value).length;
  if (Array.isArray(value)) return value.length;
  if (value instanceof Sequence || value instanceof Loop) return value.items.length;
  if (value instanceof Undefined) return 0;
  return isDict(value) ? entriesOf(run, value).length : wrongType(run, value, "a string, list or dict");
}

export function lookUp(run: Run, dict: Dict, key: unknown): unknown {
  if (typeof key === "string") chargeScan(run, key.length);
  if (dict instanceof Map) return admit(dict.get(key) ?? (dict.has(key) ? null : dict.get(numberOf(key))));
  if (typeof key !== "string" || !Object.hasOwn(dict, key)) return undefined;
  return admit((dict as Record<string, unknown>)[key]);
}

export function makeDict(run: Run, entries: Iterable<readonly [unknown, unknown]>): Map<unknown, unknown> {
  const dict = new Map<unknown, unknown>();
  for (const [key, value] of entries) {
    if (typeof key === "object" && key !== null) wrongType(run, key, "a string or a whole number as a dict's key");
    if (typeof key === "string") chargeEach(run, key.length);
    dict.set(key, value);
  }
  return dict;
}

function loopAttribute({ items, index }: Loop, name: unknown): unknown {
  switch (name) {
    case "index":
      return index + 1;
    case "index0":
      return index;
    case "revindex":
      return items.length - index;
    case "revindex0":
      return items.length - index - 1;
    case "first":
      return index === 0;
    case "last":
      return index === items.length - 1;
    case "length":
      return items.length;
    case "previtem":
      return items[index - 1];
    case "nextitem":
      return items[index + 1];
    case "depth":
      return 1;
    case "depth0":
      return 0;
  }
  return undefined;
}

function indexable(run: Run, value: unknown): string | readonly unknown[] | undefined {
  if (typeof value === "string") return characters(run, value);
  if (value instanceof Sequence) return value.type === "tuple" || value.type === "range" ? value.items : undefined;
  return Array.isArray(value) ? value : undefined;
}

/** `value.key` and `value[key]`; JavaScript's undefined when there is no such thing. */
export function memberOf(run: Run, value: unknown, key: unknown): unknown {
  if (isDict(value)) return lookUp(run, value, key);
  if (value instanceof Loop) return loopAttribute(value, key);
  if (value instanceof Namespace) return lookUp(run, value.values, key);
  if (value instanceof Sequence && typeof key === "string") return value.items[value.details.indexOf(key)];
  const index = isFloat(key) ? undefined : numberOf(key);
  if (index === undefined) return undefined;
  const items = indexable(run, value) ?? [];
  const position = index < 0 ? index + items.length : index;
  return position >= 0 && position < items.length ? (admit(items[position]) ?? null) : undefined;
}

export function sliceOf(run: Run, value: unknown, bounds: readonly unknown[]): unknown {
  if (value instanceof Undefined) return value;
  const source = indexable(run, value) ?? wrongType(run, value, "a string or a list to slice");
  const [start, stop, step = 1] = bounds.map((bound) => (bound === null ? undefined : needInteger(run, bound)));
  if (step === 0) fail(run, "a slice's step cannot be zero");
  if (typeof value === "string" && step === 1) {
    const part = (source as string | string[]).slice(start, stop);
    return typeof part === "string" ? part : part.join("");
  }
  const items = itemsOf(run, source);
  const [lowest, highest] = step > 0 ? [0, items.length] : [-1, items.length - 1];
  const clamp = (bound: number): number =>
    Math.min(Math.max(bound < 0 ? bound + items.length : bound, lowest), highest);
  const from = start === undefined ? (step > 0 ? lowest : highest) : clamp(start);
  const to = stop === undefined ? (step > 0 ? highest : lowest) : clamp(stop);
  const picked: unknown[] = [];
  for (let index = from; step > 0 ? index < to : index > to; index += step) picked.push(items[index]);
  if (typeof value === "string") return picked.join("");
  return typeName(value) === "tuple" ? new Sequence("tuple", picked) : picked;
}
