/** A section's text as runs that each remember who wrote them, for blame, previews and template scopes. */
import { compact } from "./data.ts";
import type { Place } from "./diagnostic.ts";
import type { Patch } from "./model.ts";

export type LayerKind = "variant" | "tenant" | "feature" | "agent";

export interface AppliedPatch {
  layer: LayerKind;
  /** The variant's, tenant's, feature's or agent's name. */
  name: string;
  place: Place;
  /** The section's current id, which the patch may know by an earlier one. */
  section: string;
  patch: Patch;
}

export interface Piece {
  text: string;
  /** The patch that wrote it; not set for the base's own text. */
  origin?: AppliedPatch;
  /** Where it starts in the patch's value or the base's text; -1 for a line break that joins two texts. */
  offset: number;
}

/** Puts `insert` in place of the characters from `start` up to `end`. */
export interface Edit {
  start: number;
  end: number;
  insert: readonly Piece[];
}

export function textOf(pieces: readonly Piece[]): string {
  let text = "";
  for (const piece of pieces) text += piece.text;
  return text;
}

export function isBlank(text: string): boolean {
  return !/\S/.test(text);
}

/** Looks at the pieces, since a look at their joined text would make V8 copy it for each tenant. */
export function holdsText(pieces: readonly Piece[]): boolean {
  return pieces.some(({ text }) => !isBlank(text));
}

export function trimNewlines(text: string): string {
  let end = text.length;
  while (end > 0 && text.charCodeAt(end - 1) === 10) end--;
  return text.slice(0, end);
}

/** Applies edits that are in order and do not overlap. */
export function applyEdits(pieces: readonly Piece[], edits: readonly Edit[]): Piece[] {
  const result: Piece[] = [];
  let index = 0;
  let pieceStart = 0;
  const keep = (from: number, to: number): void => {
    for (let piece = pieces[index]; piece && from < to; piece = pieces[++index]) {
      const pieceEnd = pieceStart + piece.text.length;
      if (pieceEnd > from && pieceStart < to)
        result.push(slice(piece, Math.max(0, from - pieceStart), to - pieceStart));
      if (pieceEnd > to) return;
      pieceStart = pieceEnd;
    }
  };
  let position = 0;
  for (const edit of edits) {
    keep(position, edit.start);
    result.push(...edit.insert.filter((piece) => piece.text !== ""));
    position = edit.end;
  }
  keep(position, Number.POSITIVE_INFINITY);
  return compact(result);
}

function slice(piece: Piece, from: number, to: number): Piece {
  if (from === 0 && to >= piece.text.length) return piece;
  return { text: piece.text.slice(from, to), origin: piece.origin, offset: piece.offset + from };
}

export function withoutTrailingNewlines(pieces: readonly Piece[]): readonly Piece[] {
  if (!pieces.at(-1)?.text.endsWith("\n")) return pieces;
  const text = textOf(pieces);
  return applyEdits(pieces, [{ start: trimNewlines(text).length, end: text.length, insert: [] }]);
}

/** The edits that remove the lines left blank by `cuts`. Their positions are in `after`, the text once cut. */
export function blankLineEdits(after: string, cuts: readonly Edit[]): Edit[] {
  const edits: Edit[] = [];
  const lineEnd = (from: number): number => {
    const newline = after.indexOf("\n", from);
    return newline === -1 ? after.length : newline;
  };
  let removed = 0;
  let next = 0;
  const touched = cuts.map((cut) => {
    removed += cut.end - cut.start;
    return cut.end - removed;
  });
  // The start of the text counts as a blank line before the first one.
  let blankBefore = true;
  let dropIfBlank = false;
  for (let start = 0, end = 0; start <= after.length; start = end + 1) {
    end = lineEnd(start);
    const wasCut = (touched[next] ?? Number.POSITIVE_INFINITY) <= end;
    while ((touched[next] ?? Number.POSITIVE_INFINITY) <= end) next++;
    const blank = isBlank(after.slice(start, end));
    if (blank && (wasCut || dropIfBlank)) edits.push({ start, end: Math.min(end + 1, after.length), insert: [] });
    else blankBefore = blank;
    dropIfBlank = blank && wasCut && blankBefore;
  }
  return edits;
}
