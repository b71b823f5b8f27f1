import { charge, chargeEach, chargeScan, chargeText, checkDepth, checkLength, fail, type Run } from "../meter.ts";
import { floatText } from "./numbers.ts";
import { entriesOf, Float, isDict, itemsOf, Sequence, typeName, Undefined, undefinedError } from "./types.ts";

const SHORT_ESCAPES: Readonly<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t", "\\": "\\\\" };

/** Python's `str`, paid for as one pass over the result. */
export function toText(run: Run, value: unknown): string {
  if (typeof value === "string") {
    chargeScan(run, value.length);
    return value;
  }
  if (value instanceof Undefined && (run.testing || !value.label)) return "";
  return represent(run, value);
}

/** Joins the text of each item, stopping as soon as the whole would be too long. */
export function joinText<Item>(
  run: Run,
  items: readonly Item[],
  separator: string,
  textOf: (item: Item, index: number) => string,
): string {
  let length = 0;
  const parts = items.map((item, index) => {
    const part = textOf(item, index);
    length += part.length + (index > 0 ? separator.length : 0);
    checkLength(run, length);
    return part;
  });
  chargeText(run, length);
  return parts.join(separator);
}

function escapeCharacter(character: string): string {
  const code = character.codePointAt(0) ?? 0;
  const [letter, width] = code < 0x100 ? ["x", 2] : code < 0x10000 ? ["u", 4] : ["U", 8];
  return SHORT_ESCAPES[character] ?? `\\${letter}${code.toString(16).padStart(width, "0")}`;
}

function quote(run: Run, text: string): string {
  chargeEach(run, text.length);
  const escaped = text.replace(/(?! )[\\\p{C}\p{Z}]/gu, escapeCharacter);
  return text.includes("'") && !text.includes('"') ? `"${escaped}"` : `'${escaped.replaceAll("'", "\\'")}'`;
}

/** Python's `repr`. */
export function represent(run: Run, value: unknown, depth = 0): string {
  checkDepth(run, depth);
  charge(run, 1);
  if (typeof value === "string") return quote(run, value);
  if (typeof value === "number") return Number.isSafeInteger(value) ? String(value) : floatText(value);
  if (typeof value === "boolean") return value ? "True" : "False";
  if (value === null) return "None";
  if (value instanceof Float) return floatText(value.value);
  if (value instanceof Undefined) throw undefinedError(value);
  const inner = (item: unknown): string => represent(run, item, depth + 1);
  if (isDict(value)) {
    return `{${joinText(run, entriesOf(run, value), ", ", ([key, item]) => `${inner(key)}: ${inner(item)}`)}}`;
  }
  if (Array.isArray(value)) return `[${joinText(run, itemsOf(run, value), ", ", inner)}]`;
  if (!(value instanceof Sequence))
    fail(run, `a ${typeName(value)} cannot be printed`, "Print text, a number, a list or a dict.");
  if (value.type === "range") return `range(${value.details.join(", ")})`;
  const items = joinText(run, value.items, ", ", inner);
  return value.type === "tuple" ? `(${items}${value.items.length === 1 ? "," : ""})` : `${value.type}([${items}])`;
}
