/** Grows a change into a passage that a `find` can name: unique, readable, and made of whole tags and blocks. */
import { isBlank } from "../../core/pieces.ts";
import { scanTags, type Tag } from "../../template/index.ts";
import { type Change, READABLE_LENGTH } from "./align.ts";
import { reachOf } from "./rendering.ts";

/** A passage, and the indexes of the first and last changes inside it. */
export interface Passage extends Change {
  first: number;
  last: number;
}

/** A passage that touches the tag must hold all of `whole`. */
interface Unit {
  tag: Tag;
  whole: [number, number];
}

export interface Comparison {
  before: string;
  after: string;
  changes: readonly Change[];
  units: { before: readonly Unit[]; after: readonly Unit[] };
}

const LONGEST_WORD = 24;

function unitsOf(text: string, withTrimmed: boolean): Unit[] {
  const open: Unit[] = [];
  return scanTags(text).map((tag) => {
    const unit: Unit = { tag, whole: withTrimmed ? reachOf(text, tag) : [tag.start, tag.end] };
    const isEnd = tag.name.startsWith("end");
    if (["if", "for", "with", "filter", "raw", "set"].includes(tag.name)) open.push(unit);
    else if (isEnd || tag.name === "else" || tag.name === "elif") {
      // Only its end shows whether a `set` opens a block.
      const index = open.findLastIndex((each) => each.tag.name !== "set" || tag.name === "endset");
      const { whole } = open[index] ?? unit;
      whole[1] = unit.whole[1];
      unit.whole = whole;
      open.length = Math.max(0, isEnd ? index : index + 1);
    }
    return unit;
  });
}

export function compare(before: string, after: string, changes: readonly Change[], isTemplate: boolean): Comparison {
  const units = { before: isTemplate ? unitsOf(before, false) : [], after: isTemplate ? unitsOf(after, true) : [] };
  return { before, after, changes, units };
}

/** Takes in more characters on each side. A change that it runs into is taken in whole. */
function stretch({ before, changes }: Comparison, passage: Passage, left: number, right: number): Passage {
  const [previous, next] = [changes[passage.first - 1], changes[passage.last + 1]];
  const [back, on] = [Math.min(left, passage.start), Math.min(right, before.length - passage.end)];
  const head = previous && left > passage.start - previous.end ? previous : undefined;
  const tail = next && right > next.start - passage.end ? next : undefined;
  return {
    start: head?.start ?? passage.start - back,
    end: tail?.end ?? passage.end + on,
    from: head?.from ?? passage.from - back,
    to: tail?.to ?? passage.to + on,
    first: passage.first - (head ? 1 : 0),
    last: passage.last + (tail ? 1 : 0),
  };
}

function overhang(units: readonly Unit[], start: number, end: number): [number, number] {
  let [left, right] = [0, 0];
  for (const { tag, whole } of units) {
    if (tag.start < end && tag.end > start) {
      [left, right] = [Math.max(left, start - whole[0]), Math.max(right, whole[1] - end)];
    }
  }
  return [left, right];
}

/** The length of the word before or after `position`, with the whitespace up to it. */
function wordLength(text: string, position: number, direction: 1 | -1): number {
  const at = (length: number): string => text.charAt(direction === 1 ? position + length : position - length - 1);
  let length = 0;
  while (/\s/.test(at(length))) length++;
  for (const limit = length + LONGEST_WORD; length < limit && /\S/.test(at(length)); ) length++;
  const splitsPair = /[\uDC00-\uDFFF]/.test(text.charAt(position + direction * length));
  return length + Number(splitsPair);
}

/** Widens the passage until neither side cuts a tag or block, or ends in a newline, which a file would drop. */
function whole(comparison: Comparison, from: Passage): Passage {
  const { before, after, units } = comparison;
  for (let passage = from; ; ) {
    const ours = overhang(units.before, passage.start, passage.end);
    const theirs = overhang(units.after, passage.from, passage.to);
    const texts = [before.slice(passage.start, passage.end), after.slice(passage.from, passage.to)];
    const onward = texts.some((text) => text.endsWith("\n")) ? Math.max(1, wordLength(before, passage.end, 1)) : 0;
    const wider = stretch(comparison, passage, Math.max(ours[0], theirs[0]), Math.max(ours[1], theirs[1], onward));
    if (wider.end - wider.start + wider.to - wider.from === texts.join("").length) return passage;
    passage = wider;
  }
}

function withWords(comparison: Comparison, from: Passage, left: number, right: number): Passage {
  const { before } = comparison;
  let passage = from;
  for (let count = 0; count < Math.max(left, right); count++) {
    const back = count < left ? Math.max(1, wordLength(before, passage.start, -1)) : 0;
    passage = stretch(comparison, passage, back, count < right ? Math.max(1, wordLength(before, passage.end, 1)) : 0);
  }
  return whole(comparison, passage);
}

/** The section's text once every change before the passage has been made. */
export function textAt({ before, after }: Comparison, { start, from }: Change): string {
  return after.slice(0, from) + before.slice(start);
}

/**
 * The least passage around the change that `find` can name. It stays on the lines that change where it can, since
 * the words that it names can no longer be edited in the base without breaking the patch.
 */
export function passageFor(comparison: Comparison, change: Passage): Passage | undefined {
  const { before, after } = comparison;
  const core = whole(comparison, change);
  const lineStart = core.start === 0 ? 0 : before.lastIndexOf("\n", core.start - 1) + 1;
  const lineEnd = `${before}\n`.indexOf("\n", core.end);
  const isUsable = (passage: Passage): boolean => {
    const { start, end, from, to } = passage;
    const find = before.slice(start, end);
    const isRagged = (side: string): boolean =>
      (start > lineStart && /^\s/.test(side)) || (end < lineEnd && /\s$/.test(side));
    const isShort = find.length < READABLE_LENGTH && (start > lineStart || end < lineEnd);
    if (isBlank(find) || isShort || isRagged(find) || isRagged(after.slice(from, to))) return false;
    const text = textAt(comparison, passage);
    return text.indexOf(find) === from && !text.includes(find, from + 1);
  };
  let wider: Passage | undefined;
  for (let words = 0; words <= 2 * before.length + 1; words += Math.max(1, words >> 1)) {
    const options = [
      withWords(comparison, core, 0, words),
      withWords(comparison, core, words, 0),
      withWords(comparison, core, words, words),
    ];
    const usable = options.filter(isUsable);
    const onItsLines = usable.find(({ start, end }) => start >= lineStart && end <= lineEnd);
    if (onItsLines) return onItsLines;
    wider ??= usable[0];
    const { start, end } = options[2] as Passage;
    if (wider && start <= lineStart && end >= lineEnd) break;
    if (start === 0 && end === before.length) break;
  }
  return wider;
}
