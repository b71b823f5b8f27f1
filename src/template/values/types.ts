import { TemplateError } from "../errors.ts";
import { charge, chargeScan, fail, type Run } from "../meter.ts";

// Python's values as JavaScript holds them: None is null, a list is an array, a dict is a Map or any other object,
// and a number is an int when it is a safe integer. The classes below are for the rest, and never leave a render.

export class Undefined {
  /** The words for it in an error; empty for the result of `a if b` with no `else`, which prints as nothing. */
  readonly label: string;
  readonly offset: number;

  constructor(label: string, offset: number) {
    this.label = label;
    this.offset = offset;
  }
}

/** A float with a whole value, which must print as `2.0`. */
export class Float {
  readonly value: number;

  constructor(value: number) {
    this.value = value;
  }
}

/** A sequence that is not a list, and so prints and compares differently. */
export class Sequence {
  readonly type: "tuple" | "range" | "dict_keys" | "dict_values" | "dict_items";
  readonly items: readonly unknown[];
  /** A range's arguments, for printing; the names of a `groupby` tuple's parts. */
  readonly details: readonly (number | string)[];

  constructor(type: Sequence["type"], items: readonly unknown[], details: Sequence["details"] = []) {
    this.type = type;
    this.items = items;
    this.details = details;
  }
}

export class Namespace {
  readonly owner: number;
  readonly values: Map<unknown, unknown>;

  constructor(owner: number, values: Map<unknown, unknown>) {
    this.owner = owner;
    this.values = values;
  }
}

export class Loop {
  readonly items: readonly unknown[];
  index = 0;

  constructor(items: readonly unknown[]) {
    this.items = items;
  }
}

export type Dict = ReadonlyMap<unknown, unknown> | Readonly<Record<string, unknown>>;

export function tuple(...items: unknown[]): Sequence {
  return new Sequence("tuple", items);
}

export function toFloat(value: number): number | Float {
  return Number.isSafeInteger(value) ? new Float(value) : value;
}

/** Everything read from the caller's data passes through here. Functions and symbols count as missing. */
export function admit(value: unknown): unknown {
  if (typeof value === "object") {
    if (value instanceof Date) return Date.prototype.toJSON.call(new Date(Date.prototype.getTime.call(value)));
    return value;
  }
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  return typeof value === "function" || typeof value === "symbol" ? undefined : value;
}

export function typeName(value: unknown): string {
  if (typeof value === "string") return "str";
  if (typeof value === "number") return Number.isSafeInteger(value) ? "int" : "float";
  if (typeof value === "boolean") return "bool";
  if (value === null || value === undefined) return "None";
  if (Array.isArray(value)) return "list";
  if (value instanceof Float) return "float";
  if (value instanceof Sequence) return value.type;
  if (value instanceof Undefined) return "undefined";
  if (value instanceof Namespace) return "namespace";
  // These have no properties of their own, so as dicts they would pass for empty.
  if (value instanceof Set) return "Set";
  if (value instanceof Promise) return "Promise";
  return value instanceof Loop ? "loop" : "dict";
}

export function isDict(value: unknown): value is Dict {
  return typeName(value) === "dict";
}

export function isFloat(value: unknown): boolean {
  return typeName(value) === "float";
}

/** The value of an int, float or bool. */
export function numberOf(value: unknown): number | undefined {
  if (typeof value === "number") return value;
  if (typeof value === "boolean") return Number(value);
  return value instanceof Float ? value.value : undefined;
}

export function undefinedError({ label, offset }: Undefined): TemplateError {
  const hint = 'Pass a value, add `| default("...")`, or test for it first with {% if %}.';
  return new TemplateError("template-undefined", `${label || "the value"} is undefined`, offset, hint);
}

export function wrongType(run: Run, value: unknown, wanted: string): never {
  if (value instanceof Undefined) throw undefinedError(value);
  return fail(run, `expected ${wanted} but got ${typeName(value)}`);
}

export function needNumber(run: Run, value: unknown): number {
  return numberOf(value) ?? wrongType(run, value, "a number");
}

export function needInteger(run: Run, value: unknown): number {
  return (isFloat(value) ? undefined : numberOf(value)) ?? wrongType(run, value, "a whole number");
}

/** Whoever asks for a string is about to read it, so it is paid for here. */
export function needString(run: Run, value: unknown): string {
  if (typeof value !== "string") return wrongType(run, value, "a string");
  chargeScan(run, value.length);
  return value;
}

export function entriesOf(run: Run, value: unknown): [unknown, unknown][] {
  if (!isDict(value)) return wrongType(run, value, "a dict");
  const entries: [unknown, unknown][] = [];
  for (const key of value instanceof Map ? value.keys() : Object.keys(value)) {
    charge(run, 1);
    const item = admit(value instanceof Map ? value.get(key) : (value as Record<string, unknown>)[key]);
    if (item !== undefined) entries.push([key, item]);
  }
  return entries;
}

/** What a `for` loop would see, as a fresh array that is paid for. */
export function itemsOf(run: Run, value: unknown): unknown[] {
  if (value instanceof Undefined) return [];
  if (isDict(value)) return entriesOf(run, value).map(([key]) => key);
  const source = value instanceof Sequence ? value.items : value;
  if (typeof source !== "string" && !Array.isArray(source)) return wrongType(run, value, "a list");
  charge(run, source.length);
  if (typeof source === "string") return [...source];
  const items: unknown[] = [];
  for (let index = 0; index < source.length; index++) items.push(admit(source[index]) ?? null);
  return items;
}

export function isTrue(run: Run, value: unknown): boolean {
  if (typeof value !== "object" || value === null) return Boolean(value);
  if (value instanceof Undefined) return false;
  if (value instanceof Float) return value.value !== 0;
  if (value instanceof Sequence) return value.items.length > 0;
  if (Array.isArray(value)) return value.length > 0;
  return !isDict(value) || entriesOf(run, value).length > 0;
}
