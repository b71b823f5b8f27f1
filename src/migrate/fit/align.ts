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
const MAX_REWORDED = 50;
/** Scripts that are written without spaces are compared character by character. */
const WORDS = /[ \t]+|[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]\p{M}*|[\p{L}\p{N}\p{M}_]{1,40}|./gsu;

/** The positions in `left` and `right` of the longest run of items that both have in order. Blank ones are skipped. */
export function matchItems(
  left: readonly string[],
  right: readonly string[],
  maxEditLength = MAX_EDITS,
): [number, number][] {
  const sharedWith = (items: readonly string[], other: readonly string[]): number[] => {
    const known = new Set(other);
    const positions: number[] = [];
    items.forEach((item, index) => void (known.has(item) && !isBlank(item) && positions.push(index)));
    return positions;
  };
  const [ours, theirs] = [sharedWith(left, right), sharedWith(right, left)];
  const comparator = (a: number, b: number): boolean => left[a] === right[b];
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

/** The stretches that `pairs` leaves unmatched and that differ. */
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
    const { length } = left[a] as string;
    [start, from] = [(ours[a] as number) + length, (theirs[b] as number) + length];
  }
  closeAt(before.length, after.length);
  return changes;
}

export function wordsOf(text: string): string[] {
  return text.match(WORDS) ?? [];
}

/** Whether one line could be a rewording of the other: at least half of their words are in both. */
export function areAlike(left: string, right: string): boolean {
  const distinct = (line: string): Set<string> =>
    new Set(wordsOf(line.slice(0, 1000)).filter((word) => /[\p{L}\p{N}]/u.test(word)));
  if (isBlank(left) || isBlank(right)) return false;
  const [ours, theirs] = [distinct(left), distinct(right)];
  const shared = [...ours].filter((word) => theirs.has(word)).length;
  return shared > 0 && 4 * shared >= ours.size + theirs.size;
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

/** Lines that go, beside lines that are reworded, are a change of their own: a redact says it best. */
function byLines(before: string, after: string, change: Change): Change[] {
  const { start, end, from, to } = change;
  const [left, right] = [before.slice(start, end).split("\n"), after.slice(from, to).split("\n")];
  const extra = left.length - right.length;
  if (extra <= 0 || left.length > MAX_REWORDED || right.every(isBlank)) return [change];
  const rewords = (shift: number): boolean =>
    right.every((line, index) => isBlank(line) || areAlike(line, left[index + shift] as string));
  const offsets = offsetsOf(left, 1);
  // The change takes in the line breaks that join it to the matched lines around it.
  const [head, tail] = [Number(start > 0), Number(end < before.length)];
  if (head !== Number(from > 0) || tail !== Number(to < after.length)) return [change];
  if (rewords(extra)) {
    const cut = start + (offsets[head + extra] as number);
    return [
      { start: start + head, end: cut, from: from + head, to: from + head },
      { start: cut, end, from: from + head, to },
    ];
  }
  if (!rewords(0)) return [change];
  const cut = start + (offsets[right.length - tail] as number) - 1;
  return [
    { start, end: cut, from, to: to - tail },
    { start: cut, end: end - tail, from: to - tail, to: to - tail },
  ];
}

/** In order. Changes within one run of lines count as one unless `apart` characters lie between them. */
export function changesBetween(before: string, after: string, apart: number): Change[] {
  const [left, right] = [before.split("\n"), after.split("\n")];
  return between(left, right, matchItems(left, right), "\n").flatMap((change) =>
    byLines(before, after, change).flatMap((part) => byWords(before, after, trimmed(before, after, part), apart)),
  );
}
