import { charge, chargeEach, chargeScan, chargeSearch, checkDepth, fail, type Run } from "../meter.ts";
import { lookUp } from "./access.ts";
import {
  entriesOf,
  isDict,
  itemsOf,
  needString,
  numberOf,
  Sequence,
  typeName,
  Undefined,
  undefinedError,
} from "./types.ts";

export function equals(run: Run, left: unknown, right: unknown, depth = 0): boolean {
  checkDepth(run, depth);
  const number = numberOf(left);
  if (number !== undefined) return number === numberOf(right);
  if (typeName(left) !== typeName(right)) return false;
  if (typeof left === "string") chargeScan(run, Math.min(left.length, (right as string).length));
  if (left === right || left instanceof Undefined) return true;
  if (isDict(left) && isDict(right)) {
    const entries = entriesOf(run, left);
    if (entries.length !== entriesOf(run, right).length) return false;
    return entries.every(([key, item]) => {
      const other = lookUp(run, right, key);
      return other !== undefined && equals(run, item, other, depth + 1);
    });
  }
  if (!Array.isArray(left) && !(left instanceof Sequence)) return false;
  const [ours, theirs] = [itemsOf(run, left), itemsOf(run, right)];
  return ours.length === theirs.length && ours.every((item, index) => equals(run, item, theirs[index], depth + 1));
}

/** By code point, where JavaScript's `<` goes by UTF-16 unit. */
function orderOfText(run: Run, left: string, right: string): number {
  const shared = Math.min(left.length, right.length);
  let index = 0;
  while (index < shared && left.charCodeAt(index) === right.charCodeAt(index)) index++;
  chargeEach(run, index);
  return (left.codePointAt(index) ?? -1) - (right.codePointAt(index) ?? -1);
}

/** Negative, zero or positive, as `left` sorts before, with or after `right`. */
export function order(run: Run, left: unknown, right: unknown, depth = 0): number {
  checkDepth(run, depth);
  charge(run, 1);
  const [first, second] = [numberOf(left), numberOf(right)];
  if (first !== undefined && second !== undefined) return first === second ? 0 : first - second;
  if (typeof left === "string" && typeof right === "string") return orderOfText(run, left, right);
  for (const side of [left, right]) if (side instanceof Undefined) throw undefinedError(side);
  const type = typeName(left);
  if (type !== typeName(right) || (type !== "list" && type !== "tuple")) {
    fail(
      run,
      `cannot compare ${type} with ${typeName(right)}`,
      "Convert one side first, as with `| int` or `| string`.",
    );
  }
  const [ours, theirs] = [itemsOf(run, left), itemsOf(run, right)];
  for (let index = 0; index < ours.length && index < theirs.length; index++) {
    if (!equals(run, ours[index], theirs[index], depth + 1)) return order(run, ours[index], theirs[index], depth + 1);
  }
  return ours.length - theirs.length;
}

function contains(run: Run, container: unknown, item: unknown): boolean {
  if (isDict(container)) return lookUp(run, container, item) !== undefined;
  if (typeof container !== "string") return itemsOf(run, container).some((other) => equals(run, item, other));
  const needle = needString(run, item);
  chargeSearch(run, container, needle);
  return container.includes(needle);
}

export function compare(run: Run, operator: string, left: unknown, right: unknown): boolean {
  switch (operator) {
    case "==":
      return equals(run, left, right);
    case "!=":
      return !equals(run, left, right);
    case "in":
      return contains(run, right, left);
    case "not in":
      return !contains(run, right, left);
    case "<":
      return order(run, left, right) < 0;
    case "<=":
      return order(run, left, right) <= 0;
    case ">":
      return order(run, left, right) > 0;
    default:
      return order(run, left, right) >= 0;
  }
}
