import { charge, chargeEach, chargeSearch, fail, type Run } from "../meter.ts";
import { lengthOf, sliceOf } from "../values/access.ts";
import { repeatText } from "../values/arithmetic.ts";
import { joinText } from "../values/print.ts";
import { itemsOf, needInteger, needString, Sequence } from "../values/types.ts";
import { isSpace, SPACE, skipSpace, skipSpaceBack } from "../whitespace.ts";

// Python's string operations, shared by filters and methods.

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the line ends that Python knows
const LINE_END = /\r\n|[\n-\r\x1c-\x1e\x85\u2028\u2029]/g;

export function capitalize(text: string): string {
  const [first = ""] = text;
  const [initial = "", ...others] = first.toUpperCase();
  return initial + others.join("").toLowerCase() + text.toLowerCase().slice(first.toLowerCase().length);
}

export function hasOnlyCase(text: string, wanted: "lower" | "upper"): boolean {
  const [lower, upper] = [/\p{Lowercase}/u.test(text), /\p{Uppercase}/u.test(text)];
  return lower !== upper && lower === (wanted === "lower") && !/\p{Lt}/u.test(text);
}

export function strip(run: Run, text: string, chars: unknown, side: "start" | "end" | "both"): string {
  const set = chars === null ? undefined : new Set(itemsOf(run, needString(run, chars)));
  const isUnwanted = (character: string): boolean => {
    charge(run, 1);
    return set ? set.has(character) : isSpace(character);
  };
  let [from, to] = [0, text.length];
  while (side !== "end" && from < to) {
    const character = String.fromCodePoint(text.codePointAt(from) ?? 0);
    if (!isUnwanted(character)) break;
    from += character.length;
  }
  while (side !== "start" && to > from) {
    const character = text.slice((text.codePointAt(to - 2) ?? 0) > 0xffff ? to - 2 : to - 1, to);
    if (!isUnwanted(character)) break;
    to -= character.length;
  }
  return text.slice(from, to);
}

function splitOnSpace(run: Run, text: string, most: number, fromEnd: boolean): string[] {
  chargeEach(run, text.length);
  const words = [...text.matchAll(new RegExp(`[^${SPACE}]+`, "g"))];
  const parts = words.map(([word]) => word);
  if (words.length <= most) return parts;
  if (!fromEnd) return [...parts.slice(0, most), text.slice(skipSpace(text, words[most]?.index ?? 0, text.length))];
  const kept = words.length - most;
  return [text.slice(0, skipSpaceBack(text, 0, words[kept]?.index ?? text.length)), ...parts.slice(kept)];
}

/** `limit` is the most cuts to make; a negative one means no limit. */
export function split(run: Run, text: string, separator: unknown, limit: unknown, fromEnd = false): string[] {
  const count = needInteger(run, limit);
  const most = count < 0 ? Number.POSITIVE_INFINITY : count;
  if (separator === null) return splitOnSpace(run, text, most, fromEnd);
  const needle = needString(run, separator);
  if (needle === "") fail(run, "the separator is empty", "Use `| list` to get the characters.");
  chargeSearch(run, text, needle);
  const parts: string[] = [];
  let rest = text;
  while (parts.length < most) {
    const index = fromEnd ? rest.lastIndexOf(needle) : rest.indexOf(needle);
    if (index < 0) break;
    charge(run, 1);
    const [before, after] = [rest.slice(0, index), rest.slice(index + needle.length)];
    parts.push(fromEnd ? after : before);
    rest = fromEnd ? before : after;
  }
  parts.push(rest);
  return fromEnd ? parts.reverse() : parts;
}

export function splitLines(run: Run, text: string, keepEnds = false): string[] {
  const lines: string[] = [];
  let from = 0;
  for (const { 0: ending, index } of text.matchAll(LINE_END)) {
    charge(run, 1);
    lines.push(text.slice(from, keepEnds ? index + ending.length : index));
    from = index + ending.length;
  }
  if (from < text.length) lines.push(text.slice(from));
  return lines;
}

export function replace(run: Run, text: string, old: string, replacement: string, limit: unknown): string {
  if (old !== "") return joinText(run, split(run, text, old, limit), replacement, String);
  const most = needInteger(run, limit);
  const places = [...itemsOf(run, text), ""];
  return joinText(run, places, "", (character, index) => (most < 0 || index < most ? replacement : "") + character);
}

export function justify(
  run: Run,
  text: string,
  width: unknown,
  fill: unknown,
  side: "left" | "right" | "center",
): string {
  const filler = needString(run, fill);
  if (lengthOf(run, filler) !== 1) fail(run, "the fill must be one character");
  const wanted = needInteger(run, width);
  const room = Math.max(wanted - lengthOf(run, text), 0);
  // When the room is odd, Python puts the spare character on the left only if the width is odd too.
  const centred = Math.floor(room / 2) + (room % 2) * Math.abs(wanted % 2);
  const before = side === "left" ? 0 : side === "right" ? room : centred;
  return repeatText(run, filler, before) + text + repeatText(run, filler, room - before);
}

export function hasAffix(run: Run, text: string, affix: unknown, method: "startsWith" | "endsWith"): boolean {
  const choices = affix instanceof Sequence ? itemsOf(run, affix) : [affix];
  return choices.some((choice) => text[method](needString(run, choice)));
}

export function position(run: Run, text: string, wanted: unknown, method: "indexOf" | "lastIndexOf"): number {
  const needle = needString(run, wanted);
  chargeSearch(run, text, needle);
  const index = text[method](needle);
  return index < 0 ? index : lengthOf(run, text.slice(0, index));
}

export function firstCharacters(run: Run, text: string, count: number): string {
  return sliceOf(run, text, [0, count]) as string;
}
