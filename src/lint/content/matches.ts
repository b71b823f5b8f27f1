/** Runs a rule over spans, and tells the matches that a layer brought from those that the base has. */
import type { Place } from "../../core/diagnostic.ts";
import type { Folded } from "./fold.ts";
import type { ContentRule } from "./rules.ts";
import type { Author, Span } from "./spans.ts";

export interface Match {
  found: string;
  /** What the base must have for this to be nothing new: the match, among its words where those matter. */
  key: string;
  author?: Author;
  place?: Place;
  /** Whether any of it is a layer's own text, and not merely beside a cut. */
  isWritten: boolean;
  isFrame: boolean;
}

export type Reader = (rule: ContentRule) => Match[];

const WORD_BEFORE = /[^\s.!?]*[ \t]?$/;
const TWO_WORDS_AFTER = /^[^\s.!?]*(?:[ \t][^\s.!?]+){0,2}/;
const CONTEXT = 40;

export function keyOf(text: string): string {
  return text.toLowerCase().replace(/\s+/g, " ").trim();
}

/** Each spelling of the text is made once, however many rules read it. */
export function readerOf(spans: readonly Span[]): Reader {
  const starts: number[] = [];
  let whole = "";
  for (const { text } of spans) {
    starts.push(whole.length);
    whole += text;
  }
  const spelt = new Map<unknown, Folded>();

  /** The indexes of the spans that overlap a range, and of the cuts in it or at its ends. */
  const within = (start: number, end: number): number[] => {
    let [low, high] = [0, spans.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((starts[middle + 1] ?? whole.length) < start) low = middle + 1;
      else high = middle;
    }
    const indexes: number[] = [];
    for (let index = low; (starts[index] ?? end + 1) <= end; index++) {
      const [from = 0, to = whole.length] = [starts[index], starts[index + 1]];
      if (from === to || (from < end && to > start)) indexes.push(index);
    }
    return indexes;
  };
  const answerable = (indexes: readonly number[]): number | undefined => {
    const rank = (index: number): number => spans[index]?.author?.rank ?? -2;
    const highest = indexes.reduce((best, index) => (rank(index) > rank(best) ? index : best), -1);
    return highest === -1 ? undefined : highest;
  };

  const describe = (rule: ContentRule, { text, origin }: Folded, from: number, to: number): Match => {
    const before = rule.inContext ? WORD_BEFORE.exec(text.slice(Math.max(0, from - CONTEXT), from))?.[0] : "";
    const after = rule.inContext ? TWO_WORDS_AFTER.exec(text.slice(to, to + CONTEXT))?.[0] : "";
    const [left, right] = [from - (before?.length ?? 0), to + (after?.length ?? 0)];
    const covered = within(origin(from), origin(to));
    const index = answerable(covered) ?? (rule.inContext ? answerable(within(origin(left), origin(right))) : undefined);
    const { author, offset, text: written = "" } = spans[index ?? -1] ?? {};
    const into = Math.min(Math.max(0, origin(from) - (starts[index ?? 0] ?? 0)), written.length);
    return {
      found: text.slice(from, to),
      key: keyOf(text.slice(left, right)),
      author,
      place: author && (offset === undefined ? author.place : { ...author.place, offset: offset + into }),
      isWritten: written !== "" && covered.includes(index ?? -1),
      isFrame: covered.every((each) => spans[each]?.isFrame || spans[each]?.text === ""),
    };
  };

  return (rule) => {
    const matches: Match[] = [];
    const taken = new Set<number>();
    for (const spell of rule.spellings) {
      const folded = spelt.get(spell) ?? spell(whole);
      spelt.set(spell, folded);
      for (const [from, to] of rule.find(folded.text)) {
        if (!taken.has(folded.origin(from))) matches.push(describe(rule, folded, from, to));
        taken.add(folded.origin(from));
      }
    }
    return matches;
  };
}

/** Each match in the base excuses one in the result: first its own survivor, and failing that, a copy of it. */
export function beyond(result: readonly Match[], base: readonly Match[]): Match[] {
  const allowance = new Map<string, number>();
  for (const { key, isFrame } of base) if (!isFrame) allowance.set(key, (allowance.get(key) ?? 0) + 1);
  const newness = ({ author, isWritten }: Match): number => Number(author !== undefined) + Number(isWritten);
  return result
    .filter(({ isFrame }) => !isFrame)
    .sort((a, b) => newness(a) - newness(b))
    .filter(({ key, author }) => {
      const left = allowance.get(key) ?? 0;
      allowance.set(key, left - 1);
      return left <= 0 && author !== undefined;
    });
}
