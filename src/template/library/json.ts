import { charge, chargeEach, checkDepth, type Run } from "../meter.ts";
import { repeatText } from "../values/arithmetic.ts";
import { order } from "../values/compare.ts";
import { joinText, represent } from "../values/print.ts";
import { entriesOf, isDict, itemsOf, needInteger, numberOf, typeName, wrongType } from "../values/types.ts";

function quote(run: Run, text: string): string {
  chargeEach(run, text.length);
  // Jinja's JSON is ASCII, and safe to put inside HTML.
  return JSON.stringify(text).replace(/[<>&'\x7f-\uffff]/g, (character) => {
    return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  });
}

function write(run: Run, value: unknown, indent: string | undefined, depth: number): string {
  checkDepth(run, depth);
  charge(run, 1);
  if (typeof value === "string") return quote(run, value);
  if (value === null || typeof value === "boolean") return String(value);
  const number = numberOf(value);
  if (number !== undefined) return Number.isFinite(number) ? represent(run, value) : String(number);
  const inner = (item: unknown): string => write(run, item, indent, depth + 1);
  const enclose = <Item>(brackets: string, items: Item[], textOf: (item: Item) => string): string => {
    if (indent === undefined || items.length === 0)
      return brackets[0] + joinText(run, items, ", ", textOf) + brackets[1];
    const outside = `\n${repeatText(run, indent, depth)}`;
    const inside = outside + indent;
    return brackets[0] + inside + joinText(run, items, `,${inside}`, textOf) + outside + brackets[1];
  };
  if (isDict(value)) {
    const entries = entriesOf(run, value).sort(([left], [right]) => order(run, left, right));
    return enclose(
      "{}",
      entries,
      ([key, item]) => `${inner(typeof key === "string" ? key : inner(key))}: ${inner(item)}`,
    );
  }
  if (!["list", "tuple"].includes(typeName(value))) wrongType(run, value, "a value that JSON can hold");
  return enclose("[]", itemsOf(run, value), inner);
}

export function toJson(run: Run, value: unknown, indent: unknown = null): string {
  if (indent === null) return write(run, value, undefined, 0);
  return write(run, value, typeof indent === "string" ? indent : repeatText(run, " ", needInteger(run, indent)), 0);
}
