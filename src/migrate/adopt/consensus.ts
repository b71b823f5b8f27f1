/** The text that most copies share. It holds nothing that only a few tenants wrote. */
import { isBlank } from "../../core/pieces.ts";
import { matchItems, READABLE_LENGTH, wordsOf } from "../fit/align.ts";

/** Stands where copies have text of their own. No text file holds this character. */
export const OWN_TEXT = "\0";

type Lines = readonly string[];

function countOf<T>(items: Iterable<T>): Map<T, number> {
  const counts = new Map<T, number>();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  return counts;
}

/** The commonest item and its count; of equals, the first. */
function commonest<T>(items: readonly T[]): [T | undefined, number] {
  let best: [T | undefined, number] = [undefined, 0];
  for (const entry of countOf(items)) if (entry[1] > best[1]) best = entry;
  return best;
}

/** The lines that over half of the copies have, in the order of the copy that has the most of them. */
function sharedLines(copies: readonly Lines[], keeps: (line: string) => boolean): string[] {
  const counts = countOf(copies.flatMap((lines) => [...new Set(lines)]));
  const shared = new Set(
    [...counts].flatMap(([line, count]) => (2 * count > copies.length && keeps(line) ? line : [])),
  );
  const ranked = copies
    .map((lines) => lines.filter((line) => shared.has(line)))
    .map((lines) => ({ lines, distinct: new Set(lines).size }))
    .sort((a, b) => b.distinct - a.distinct || a.lines.length - b.lines.length);
  let result = ranked[0]?.lines ?? [];
  const present = new Set(result);
  for (const { lines } of ranked) {
    if (present.size === shared.size) break;
    if (lines.every((line) => present.has(line))) continue;
    const places = new Map(matchItems(lines, result));
    const slots = [[], ...result.map((line) => [line])];
    let place = 0;
    for (const [index, line] of lines.entries()) {
      place = (places.get(index) ?? place - 1) + 1;
      if (!present.has(line)) slots[place]?.push(line);
      present.add(line);
    }
    result = slots.flat();
  }
  return result;
}

/** With `inline`, a line that most copies word alike but for one place is kept, with `OWN_TEXT` there. */
export function consensusOf(texts: readonly string[], keeps: (line: string) => boolean, inline: boolean): string {
  // A thousand copies of one line are one string, which is quicker to look up and to keep.
  const known = new Map<string, string>();
  const once = (line: string): string => known.get(line) ?? (known.set(line, line) && line);
  const copies = texts.map((text) => text.split("\n").map(once));
  const shared = sharedLines(copies, (line) => !isBlank(line) && keeps(line));
  // What each copy has before each shared line and after the last, where it has the lines on both sides.
  const gaps = Array.from({ length: shared.length + 1 }, (): Lines[] => []);
  for (const lines of copies) {
    let [ours, theirs] = [0, 0];
    for (const [a, b] of [...matchItems(shared, lines), [shared.length, lines.length] as const]) {
      if (a === ours) gaps[a]?.push(lines.slice(theirs, b));
      [ours, theirs] = [a + 1, b + 1];
    }
  }
  return gaps
    .flatMap((gap, index) => [...betweenShared(gap, copies.length, inline), ...shared.slice(index, index + 1)])
    .join("\n");
}

function betweenShared(gaps: readonly Lines[], copies: number, inline: boolean): Lines {
  const hasText = (gap: Lines): boolean => gap.some((line) => !isBlank(line));
  const usual = (all: readonly Lines[]): Lines => {
    const [text = ""] = commonest(all.map((lines) => lines.map((line) => `${line}\n`).join("")));
    return text.split("\n").slice(0, -1);
  };
  const own = gaps.filter(hasText);
  if (own.length === 0 || 2 * own.length < gaps.length) return usual(gaps.filter((gap) => !hasText(gap)));
  const parts = own.map((gap) => {
    const [first, last] = [gap.findIndex((line) => !isBlank(line)), gap.findLastIndex((line) => !isBlank(line))];
    return { before: gap.slice(0, first), text: gap.slice(first, last + 1), after: gap.slice(last + 1) };
  });
  const single = inline ? parts.flatMap(({ text }) => (text.length === 1 ? text : [])) : [];
  const line = sharedWording(single, copies) ?? OWN_TEXT;
  return [...usual(parts.map(({ before }) => before)), line, ...usual(parts.map(({ after }) => after))];
}

/** `You work for OWN_TEXT.`, if most copies start and end their line with enough of the same words. */
function sharedWording(lines: Lines, copies: number): string | undefined {
  let rest = lines.filter((line) => !/[{}]/.test(line)).map(wordsOf);
  const takeShared = (side: 0 | -1): string[] => {
    const taken: string[] = [];
    for (;;) {
      const [word, count] = commonest(rest.flatMap((words) => (words.length > 1 ? (words.at(side) as string) : [])));
      if (word === undefined || 2 * count <= copies) return taken;
      taken.push(word);
      rest = rest.filter((words) => words.length > 1 && words.at(side) === word);
      for (const words of rest) words.splice(side, 1);
    }
  };
  const [start, end] = [takeShared(0).join(""), takeShared(-1).reverse().join("")];
  const isWorthIt = (start + end).trim().length >= READABLE_LENGTH;
  return isWorthIt ? start + OWN_TEXT + end : undefined;
}
