import { charge, chargeText, fail, overLimit, type Run } from "../meter.ts";
import { percentFormat } from "./format.ts";
import { isNegative } from "./numbers.ts";
import {
  isFloat,
  itemsOf,
  needInteger,
  numberOf,
  Sequence,
  toFloat,
  typeName,
  Undefined,
  undefinedError,
} from "./types.ts";

/** Python's ints have no bound. Ours stop where they would lose digits, and never hold a negative zero. */
export function toInteger(run: Run, value: number): number {
  if (!Number.isSafeInteger(value)) overLimit(run, "a whole number is above the limit of 2**53 - 1");
  return value + 0;
}

export function repeatText(run: Run, text: string, times: number): string {
  if (times <= 0 || text === "") return "";
  chargeText(run, text.length * times);
  return text.repeat(times);
}

/** The remainder takes the sign of the divisor. */
function modulo(left: number, right: number): number {
  const remainder = left % right;
  if (remainder === 0) return right < 0 ? -0 : 0;
  return remainder < 0 === right < 0 ? remainder : remainder + right;
}

function floorDivide(left: number, right: number): number {
  const remainder = left % right;
  const nearlyWhole = (left - remainder) / right - (remainder !== 0 && remainder < 0 !== right < 0 ? 1 : 0);
  const quotient = -Math.round(-nearlyWhole);
  return quotient === 0 ? (isNegative(left / right) ? -0 : 0) : quotient;
}

function power(run: Run, base: number, exponent: number): number {
  if (base === 0 && exponent < 0) fail(run, "division by zero");
  const result = base ** exponent;
  if (Number.isNaN(result)) fail(run, "the power is not a real number");
  if (!Number.isFinite(result)) overLimit(run, "the power is above the limit of a number");
  // `**` may be off in the last place, which a whole result must not be.
  const isWhole = Number.isInteger(base) && Number.isInteger(exponent) && Math.abs(base) > 1;
  if (!isWhole || Math.abs(exponent) > 64) return result;
  const exact = Number(BigInt(base) ** BigInt(Math.abs(exponent)));
  return exponent >= 0 ? exact : Number.isSafeInteger(exact) ? 1 / exact : result;
}

function calculate(run: Run, operator: string, left: number, right: number): number {
  if (operator === "+") return left + right;
  if (operator === "-") return left - right;
  if (operator === "*") return left * right;
  if (operator === "**") return power(run, left, right);
  if (right === 0) fail(run, "division by zero");
  if (operator === "/") return left / right;
  return operator === "%" ? modulo(left, right) : floorDivide(left, right);
}

function isSequence(value: unknown): boolean {
  return ["str", "list", "tuple"].includes(typeName(value));
}

function sameKindAs(model: unknown, items: unknown[]): unknown {
  return model instanceof Sequence ? new Sequence("tuple", items) : items;
}

function repeat(run: Run, value: unknown, count: unknown): unknown {
  const times = Math.max(needInteger(run, count), 0);
  if (typeof value === "string") return repeatText(run, value, times);
  const items = itemsOf(run, value);
  charge(run, items.length * times);
  const repeated = Array.from({ length: items.length * times }, (_, index) => items[index % items.length]);
  return sameKindAs(value, repeated);
}

export function arithmetic(run: Run, operator: string, left: unknown, right: unknown): unknown {
  const [first, second] = [numberOf(left), numberOf(right)];
  if (first !== undefined && second !== undefined) {
    const result = calculate(run, operator, first, second);
    const makesFloat = isFloat(left) || isFloat(right) || operator === "/" || (operator === "**" && second < 0);
    return makesFloat ? toFloat(result) : toInteger(run, result);
  }
  if (operator === "%" && typeof left === "string") return percentFormat(run, left, right);
  for (const side of [left, right]) if (side instanceof Undefined) throw undefinedError(side);
  if (operator === "+" && typeof left === "string" && typeof right === "string") {
    chargeText(run, left.length + right.length);
    return left + right;
  }
  if (operator === "+" && isSequence(left) && typeName(left) === typeName(right)) {
    return sameKindAs(left, itemsOf(run, left).concat(itemsOf(run, right)));
  }
  if (operator === "*" && isSequence(left)) return repeat(run, left, right);
  if (operator === "*" && isSequence(right)) return repeat(run, right, left);
  const hint = "Join text with ~, or convert a value first with `| int` or `| float`.";
  return fail(run, `cannot use ${operator} on ${typeName(left)} and ${typeName(right)}`, hint);
}
