import { charge, chargeEach, chargeText, fail, overLimit, type Run } from "../meter.ts";
import { lengthOf, lookUp, sliceOf } from "./access.ts";
import { exponentNotation, fixedNotation, floatText, generalNotation, isNegative, MAX_PRECISION } from "./numbers.ts";
import { represent, toText } from "./print.ts";
import { isDict, isFloat, needInteger, needNumber, numberOf, Sequence, typeName, wrongType } from "./types.ts";

/** What both `%5.2f` and `{:>5.2f}` come to. */
interface Field {
  type: string;
  fill: string;
  align: string;
  sign: string;
  grouping: string;
  width: number;
  precision: number | undefined;
}

const PERCENT_FIELD = /%(?:\(([^()%]*)\))?([-+ 0]*)(\d*)(?:\.(\d*))?(.?)/gs;
const BRACE_FIELD = /\{\{|\}\}|\{(\w*)(?:!([rs]))?(?::([^{}]*))?\}|[{}]/g;
const BRACE_SPEC = /^(?:(.)?([<>^=]))?([-+ ]?)(0?)(\d*)([,_]?)(?:\.(\d+))?([bdeEfFgGosxX%]?)$/su;
const RADIXES: Readonly<Record<string, number>> = { d: 10, x: 16, X: 16, o: 8, b: 2 };
const FORMAT_HINT = 'Use a format such as "%s", "%5d" or "%.2f", or "{}" and "{:,.2f}" with .format().';

function digitsOf(run: Run, size: number, type: string, precision: number | undefined): string {
  if ((precision ?? 0) > MAX_PRECISION) overLimit(run, `a precision is above the limit of ${MAX_PRECISION} digits`);
  if (!Number.isFinite(size)) return floatText(size);
  const radix = RADIXES[type];
  if (radix) {
    const digits = BigInt(size).toString(radix);
    return digits.padStart(precision ?? 0, "0");
  }
  if (type === "")
    return precision === undefined ? floatText(size) : fail(run, "a precision needs a type", FORMAT_HINT);
  if (type === "%") return `${digitsOf(run, size * 100, "f", precision)}%`;
  if (type === "e" || type === "E") return exponentNotation(size, precision ?? 6);
  return type === "g" || type === "G" ? generalNotation(size, precision ?? 6) : fixedNotation(size, precision ?? 6);
}

function pad(run: Run, sign: string, text: string, { fill, align, width }: Field): string {
  const room = Math.max(width - sign.length - lengthOf(run, text), 0);
  chargeText(run, room * fill.length);
  if (align === "=") return sign + fill.repeat(room) + text;
  const before = align === "<" ? 0 : align === "^" ? Math.floor(room / 2) : room;
  return fill.repeat(before) + sign + text + fill.repeat(room - before);
}

function formatNumber(run: Run, value: number, field: Field): string {
  const digits = digitsOf(run, Math.abs(value), field.type, field.precision);
  charge(run, 10 + digits.length);
  const cased = /[A-Z]/.test(field.type) ? digits.toUpperCase() : digits;
  const grouped = cased.replace(/^\d+/, (whole) => whole.replace(/\B(?=(?:\d{3})+$)/g, field.grouping));
  return pad(run, isNegative(value) ? "-" : field.sign, grouped, field);
}

function formatText(run: Run, text: string, field: Field): string {
  return pad(run, "", sliceOf(run, text, [null, field.precision ?? null]) as string, field);
}

/** Fills each match of `pattern`, paying as the result grows. */
function fillFields(run: Run, format: string, pattern: RegExp, fill: (match: RegExpExecArray) => string): string {
  chargeEach(run, format.length);
  let result = "";
  let from = 0;
  for (const match of format.matchAll(pattern)) {
    const part = format.slice(from, match.index) + fill(match);
    chargeText(run, part.length + 1);
    result += part;
    from = match.index + match[0].length;
  }
  chargeText(run, result.length);
  return result + format.slice(from);
}

function percentField(
  run: Run,
  value: unknown,
  [, , flags = "", width, precision, type = ""]: RegExpExecArray,
): string {
  const isText = type === "s" || type === "r";
  const hasZeros = flags.includes("0") && !flags.includes("-") && !isText;
  const field: Field = {
    type: type === "i" ? "d" : type,
    fill: hasZeros ? "0" : " ",
    align: hasZeros ? "=" : flags.includes("-") ? "<" : ">",
    sign: flags.includes("+") ? "+" : flags.includes(" ") ? " " : "",
    grouping: "",
    width: Number(width),
    precision: precision === undefined ? undefined : Math.min(Number(precision), Number.MAX_SAFE_INTEGER),
  };
  if (isText) return formatText(run, type === "r" ? represent(run, value) : toText(run, value), field);
  if (field.type === "d") return formatNumber(run, Math.trunc(needNumber(run, value)) + 0, field);
  if (/[xXo]/.test(type)) return formatNumber(run, needInteger(run, value), field);
  if (/[efg]/i.test(type)) return formatNumber(run, needNumber(run, value), field);
  return fail(run, `${JSON.stringify(`%${type}`)} is not a supported format`, FORMAT_HINT);
}

/** Python's `format % values`. */
export function percentFormat(run: Run, format: string, values: unknown): string {
  const positional = values instanceof Sequence && values.type === "tuple" ? values.items : [values];
  let used = 0;
  const result = fillFields(run, format, PERCENT_FIELD, (match) => {
    if (match[0] === "%%") return "%";
    const key = match[1];
    if (key !== undefined && !isDict(values)) wrongType(run, values, "named values for the format");
    const value = key !== undefined && isDict(values) ? lookUp(run, values, key) : positional[used++];
    if (value === undefined) fail(run, "the format has a field with no value");
    return percentField(run, value, match);
  });
  const mayBeUnused = ["dict", "list", "range"].includes(typeName(values));
  if (used < positional.length && !mayBeUnused) fail(run, "the format has fewer fields than values");
  return result;
}

function braceField(run: Run, value: unknown, spec: string): string {
  if (spec === "") return toText(run, value);
  const [, fill, align, sign = "", zero, width, grouping = "", precision, type = ""] =
    BRACE_SPEC.exec(spec) ?? fail(run, `${JSON.stringify(spec.slice(0, 40))} is not a supported format`, FORMAT_HINT);
  const isText = typeof value === "string";
  const field: Field = {
    type: type || (isText || isFloat(value) ? "" : "d"),
    fill: fill ?? (zero || " "),
    align: align ?? (isText ? "<" : zero ? "=" : ">"),
    sign: sign === "-" ? "" : sign,
    grouping,
    width: Number(width),
    precision: precision === undefined ? undefined : Math.min(Number(precision), Number.MAX_SAFE_INTEGER),
  };
  if (isText && (type === "" || type === "s")) return formatText(run, value, field);
  if (type === "s" || numberOf(value) === undefined) wrongType(run, value, type === "s" ? "a string" : "a number");
  if (grouping && (zero || /[boxX]/.test(type))) fail(run, "this format cannot group its digits", FORMAT_HINT);
  return formatNumber(run, RADIXES[field.type] ? needInteger(run, value) : needNumber(run, value), field);
}

/** Python's `format.format(...)`, with plain numbers and names as fields. */
export function braceFormat(run: Run, format: string, positional: unknown[], named: Map<string, unknown>): string {
  let used = 0;
  return fillFields(run, format, BRACE_FIELD, ([whole, key, conversion, spec = ""]) => {
    if (whole === "{{" || whole === "}}") return whole.charAt(0);
    if (key === undefined) fail(run, `the format has a "${whole}" that is not part of a plain field`, FORMAT_HINT);
    const value = key === "" ? positional[used++] : /^\d+$/.test(key) ? positional[Number(key)] : named.get(key);
    if (value === undefined) fail(run, "the format has a field with no value");
    return braceField(run, conversion ? (conversion === "r" ? represent : toText)(run, value) : value, spec);
  });
}
