import { syntaxError, TemplateError } from "../errors.ts";
import { type Float, toFloat } from "../values/types.ts";
import type { Token } from "./lexer.ts";

const ESCAPE = /\\(?:[0-7]{1,3}|x[\da-fA-F]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8}|.)/gs;
const ESCAPED = "\\'\"abfnrtv";
const UNESCAPED = "\\'\"\x07\b\f\n\r\t\v";

function decodeEscape(sequence: string, offset: number): string {
  const letter = sequence.charAt(1);
  if (letter === "\n") return "";
  if (ESCAPED.includes(letter)) return UNESCAPED.charAt(ESCAPED.indexOf(letter));
  if (/[0-7]/.test(letter)) return String.fromCharCode(Number.parseInt(sequence.slice(1), 8));
  if (!"xuUN".includes(letter)) return sequence;
  const code = Number.parseInt(sequence.slice(2), 16);
  if (code <= 0x10ffff) return String.fromCodePoint(code);
  throw syntaxError(`"\\${letter}" starts an escape that is not valid`, offset, "Write a backslash as two.");
}

export function stringValue({ text, offset }: Token): string {
  return text
    .slice(1, -1)
    .replace(/\r\n?/g, "\n")
    .replace(ESCAPE, (sequence) => decodeEscape(sequence, offset));
}

export function numberValue({ kind, text, offset }: Token): number | Float {
  if (/__|_$|_\./.test(text)) throw syntaxError("an underscore in a number must stand between digits", offset);
  const value = Number(text.replaceAll("_", ""));
  if (kind === "float") return toFloat(value);
  if (Number.isSafeInteger(value)) return value;
  throw new TemplateError("template-limit", "a whole number is above the limit of 2**53 - 1", offset, "Quote it.");
}
