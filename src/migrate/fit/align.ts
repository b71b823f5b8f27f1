/** Finds what two texts share, and so where they differ. */
import { diffArrays } from "diff";
import { isBlank } from "../../core/pieces.ts";

/** `before` from `start` up to `end` gives way to `after` from `from` up to `to`. */
export interface Change {
  start: number;
  end: number;
  from: number;
  to: number;
}

/** A shorter passage says little to a reader, and a later edit of the base could well repeat it. */
export const READABLE_LENGTH = 12;
/** Comparing costs the square of this, so two texts that are shuffled further count as having nothing in common. */
const MAX_EDITS = 1500;
const MAX_WORD_EDITS = 200;
/** Reworded lines are looked for among this many on each side of one change. */
const MAX_REWORDED = 40;
const ALIKE = 0.5;
/** Scripts that are written without spaces are compared character by character. */
const WORDS = /[ \t]+|[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]\p{M}*|[\p{L}\p{N}\p{M}_]{1,40}|./gsu;
const LETTERS = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]|[\p{L}\p{N}]+/gu;

/** The positions in `left` and `right` of the longest run of items that both have in order. Blank ones are skipped. */
export function matchItems(
  left: readonly string[],
  right: readonly string[],
  maxEditLength = MAX_EDITS,
): [number, number][] {
  // Long lines are slow to compare, so each is looked up once and then known by a number.
  const ids = new Map(left.map((item, index) => [item, isBlank(item) ? -1 : index]));
  const [leftIds, rightIds] = [left, right].map((items) => items.map((item) => ids.get(item) ?? -1)) as [
    number[],
    number[],
  ];
  const inRight = new Set(rightIds);
  const [ours, theirs]: [number[], number[]] = [[], []];
  leftIds.forEach((id, index) => void (id !== -1 && inRight.has(id) && ours.push(index)));
  rightIds.forEach((id, index) => void (id !== -1 && theirs.push(index)));
  const comparator = (a: number, b: number): boolean => leftIds[a] === rightIds[b];
  const pairs: [number, number][] = [];
  let [a, b] = [0, 0];
  for (const { added, removed, count } of diffArrays(ours, theirs, { comparator, maxEditLength }) ?? []) {
    if (added) b += count;
    else if (removed) a += count;
    else for (let step = 0; step < count; step++) pairs.push([ours[a++] as number, theirs[b++] as number]);
  }
  return pairs;
}

/** Where each item starts once they are joined by `separator` characters, and then where a further one would. */
export function offsetsOf(items: readonly string[], separator: number): number[] {
  const offsets = [0];
  let position = 0;
  for (const item of items) {
    position += item.length + separator;
    offsets.push(position);
  }
  return offsets;
}

/** The pairs that differ, and the stretches between pairs that do. */
function between(left: string[], right: string[], pairs: readonly [number, number][], separator: string): Change[] {
  const [before, after] = [left.join(separator), right.join(separator)];
  const [ours, theirs] = [offsetsOf(left, separator.length), offsetsOf(right, separator.length)];
  const changes: Change[] = [];
  let [start, from] = [0, 0];
  const closeAt = (end: number, to: number): void => {
    if (before.slice(start, end) !== after.slice(from, to)) changes.push({ start, end, from, to });
  };
  for (const [a, b] of pairs) {
    closeAt(ours[a] as number, theirs[b] as number);
    [start, from] = [ours[a] as number, theirs[b] as number];
    const [end, to] = [start + (left[a] as string).length, from + (right[b] as string).length];
    if (left[a] !== right[b]) changes.push({ start, end, from, to });
    [start, from] = [end, to];
  }
  closeAt(before.length, after.length);
  return changes;
}

export function wordsOf(text: string): string[] {
  return text.match(WORDS) ?? [];
}

function vocabularyOf(line: string): Set<string> {
  return new Set(line.slice(0, 1000).match(LETTERS));
}

/** The share of their words that two lines have in common, from 0 to 1. */
function likeness(ours: ReadonlySet<string>, theirs: ReadonlySet<string>): number {
  let shared = 0;
  for (const word of ours) if (theirs.has(word)) shared++;
  return shared && (2 * shared) / (ours.size + theirs.size);
}

/** Whether one line could be a rewording of the other. */
export function areAlike(left: string, right: string): boolean {
  return likeness(vocabularyOf(left), vocabularyOf(right)) >= ALIKE;
}

/** The change less the words that both sides start or end with. */
function trimmed(before: string, after: string, change: Change): Change {
  const [left, right] = [wordsOf(before.slice(change.start, change.end)), wordsOf(after.slice(change.from, change.to))];
  const most = Math.min(left.length, right.length);
  let [same, head, tail] = [0, 0, 0];
  while (same < most && left[same] === right[same]) head += (left[same++] as string).length;
  for (let back = 1; back <= most - same && left.at(-back) === right.at(-back); back++) {
    tail += (left.at(-back) as string).length;
  }
  return { start: change.start + head, end: change.end - tail, from: change.from + head, to: change.to - tail };
}

function byWords(before: string, after: string, change: Change, apart: number): Change[] {
  const { start, end, from, to } = change;
  if (Math.min(end - start, to - from) <= apart) return [change];
  const [left, right] = [wordsOf(before.slice(start, end)), wordsOf(after.slice(from, to))];
  const joined: Change[] = [];
  for (const inner of between(left, right, matchItems(left, right, MAX_WORD_EDITS), "")) {
    const next = { start: start + inner.start, end: start + inner.end, from: from + inner.from, to: from + inner.to };
    const last = joined.at(-1);
    if (last && next.start - last.end < apart) Object.assign(last, { end: next.end, to: next.to });
    else joined.push(next);
  }
  return joined.map((each) => trimmed(before, after, each));
}

/** `matchItems`, and between its pairs the lines that are rewordings of each other. */
export function matchLines(left: readonly string[], right: readonly string[]): [number, number][] {
  const pairs: [number, number][] = [];
  let [ours, theirs] = [0, 0];
  for (const [a, b] of [...matchItems(left, right), [left.length, right.length] as const]) {
    const known = theirs < b ? left.slice(ours, Math.min(a, ours + MAX_REWORDED)).map(vocabularyOf) : [];
    for (let line = theirs, next = 0; line < Math.min(b, theirs + MAX_REWORDED) && next < known.length; line++) {
      const words = vocabularyOf(right[line] as string);
      const scores = known.slice(next).map((each) => likeness(each, words));
      const best = Math.max(...scores);
      if (best < ALIKE) continue;
      next += scores.indexOf(best) + 1;
      pairs.push([ours + next - 1, line]);
    }
    if (a < left.length) pairs.push([a, b]);
    [ours, theirs] = [a + 1, b + 1];
  }
  return pairs;
}

/** In order. Changes within one line, or one run of new lines, count as one unless `apart` characters lie between. */
export function changesBetween(before: string, after: string, apart: number): Change[] {
  const [left, right] = [before.split("\n"), after.split("\n")];
  return between(left, right, matchLines(left, right), "\n").flatMap((change) =>
    byWords(before, after, trimmed(before, after, change), apart),
  );
}
