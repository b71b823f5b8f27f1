import { charge, fail, type Run } from "../meter.ts";
import { toInteger } from "../values/arithmetic.ts";
import { roundHalfEven } from "../values/numbers.ts";
import {
  isFloat,
  needInteger,
  needNumber,
  needString,
  numberOf,
  toFloat,
  Undefined,
  undefinedError,
} from "../values/types.ts";
import { type Library, takes } from "./builtin.ts";
import { strip } from "./strings.ts";

const DECIMAL = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;
const PREFIXES: Readonly<Record<number, RegExp>> = { 2: /^0b/, 8: /^0o/, 16: /^0x/ };

function numeral(run: Run, text: string): string {
  return strip(run, needString(run, text), null, "both")
    .replace(/(?<=\d)_(?=\d)/g, "")
    .toLowerCase();
}

/** Python's `float(value)`, or undefined where that would fail. */
function readFloat(run: Run, value: unknown): number | undefined {
  if (value instanceof Undefined) throw undefinedError(value);
  if (typeof value !== "string") return numberOf(value);
  const text = numeral(run, value);
  if (/^[-+]?nan$/.test(text)) return Number.NaN;
  if (/^[-+]?inf(inity)?$/.test(text)) return Number(text.replace(/inf.*/, "Infinity"));
  return DECIMAL.test(text) ? Number(text) : undefined;
}

function readInBase(text: string, base: number): number | undefined {
  const digits = text.replace(/^[-+]/, "").replace(PREFIXES[base] ?? "", "");
  if (!/^[\da-z]{1,64}$/.test(digits) || [...digits].some((digit) => Number.isNaN(Number.parseInt(digit, base)))) {
    return undefined;
  }
  return Number.parseInt(digits, base) * (text.startsWith("-") ? -1 : 1);
}

function integer(run: Run, value: unknown, fallback: unknown = 0, base: unknown = 10): unknown {
  const inBase = typeof value === "string" ? readInBase(numeral(run, value), needInteger(run, base)) : undefined;
  const number = inBase ?? readFloat(run, value);
  return number === undefined || Number.isNaN(number) ? fallback : toInteger(run, Math.trunc(number));
}

function round(run: Run, value: unknown, precision: unknown = 0, method: unknown = "common"): unknown {
  const [number, digits] = [needNumber(run, value), needInteger(run, precision)];
  charge(run, 10);
  if (method === "common") {
    const rounded = roundHalfEven(number, digits);
    return isFloat(value) ? toFloat(rounded) : toInteger(run, rounded);
  }
  if (method !== "ceil" && method !== "floor") fail(run, 'round\'s method must be "common", "ceil" or "floor"');
  const scale = Number(`1e${digits}`);
  return toFloat((Math[method](number * scale) + 0) / scale);
}

export const NUMBER_FILTERS: Library = {
  abs: takes("", (run, value) => {
    const size = Math.abs(needNumber(run, value));
    return isFloat(value) ? toFloat(size) : size;
  }),
  float: takes("default?", (run, value, fallback = toFloat(0)) => {
    const number = readFloat(run, value);
    return number === undefined ? fallback : toFloat(number);
  }),
  int: takes("default? base?", integer),
  round: takes("precision? method?", round),
};
