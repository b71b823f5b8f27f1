import { skipSpace, skipSpaceBack } from "../whitespace.ts";
import { type LexedTag, lex } from "./lexer.ts";

/** A stretch of source and who wrote it: 0 for the base, and a positive number of its own for each patch. */
export interface Segment {
  text: string;
  owner: number;
}

export type Piece = { offset: number; owner: number } & ({ text: string; tag?: undefined } | { tag: LexedTag });

interface Span {
  start: number;
  end: number;
  owner: number;
}

function spansOf(segments: readonly Segment[]): Span[] {
  const spans: Span[] = [];
  for (const { text, owner } of segments) {
    const last = spans.at(-1);
    const start = last?.end ?? 0;
    if (last?.owner === owner) last.end += text.length;
    else if (text) spans.push({ start, end: start + text.length, owner });
  }
  return spans;
}

/** Cuts the source into tags and the text between them, with whitespace control applied and comments dropped. */
export function cutIntoPieces(source: string, segments: readonly Segment[]): Piece[] {
  const spans = spansOf(segments);
  const pieces: Piece[] = [];
  let spanIndex = 0;
  let from = 0;
  const addText = (to: number): void => {
    const text = source.slice(from, to).replace(/\r\n?/g, "\n");
    if (text) pieces.push({ text, offset: from, owner: 0 });
  };
  for (const tag of lex(source)) {
    while ((spans[spanIndex] as Span).end <= tag.start) spanIndex++;
    const { owner, start, end } = spans[spanIndex] as Span;
    // A patch's tag trims only as far as the patch's own text goes.
    const floor = owner === 0 ? from : Math.max(from, start);
    const ceiling = owner === 0 ? source.length : end;
    addText(tag.trimsBefore ? skipSpaceBack(source, floor, tag.start) : tag.start);
    if (tag.tokens.length > 0) pieces.push({ tag, offset: tag.start, owner });
    from = tag.trimsAfter ? skipSpace(source, tag.end, ceiling) : tag.end;
  }
  addText(source.length);
  return pieces;
}
