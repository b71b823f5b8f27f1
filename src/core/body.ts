/** The five operations, on one section's body. */
import { scanTags } from "../template/index.ts";
import { type Diagnostic, error, inside, quote } from "./diagnostic.ts";
import type { Section } from "./model.ts";
import { suggest } from "./names.ts";
import {
  type AppliedPatch,
  applyEdits,
  blankLineEdits,
  type Edit,
  type Piece,
  textOf,
  withoutTrailingNewlines,
} from "./pieces.ts";
import { editFault } from "./template-guard.ts";

/** A section part-way through its patches. Merge points are still in it. */
export interface Body {
  section: Section;
  pieces: readonly Piece[];
  /** The merge points that already hold a value. */
  filled: readonly string[];
  /** The patch whose `lock: true` closed the section to later layers. */
  lockedBy?: AppliedPatch;
}

/** A section with all of its patches applied. Template tags are still in it. */
export interface ResolvedSection {
  section: Section;
  text: string;
  pieces: readonly Piece[];
}

interface MergePoint {
  name: string;
  start: number;
  end: number;
}

/** Patches can multiply a body (many injections at many points), so it is held to one render's output. */
const MAX_BODY_LENGTH = 8 * 1024 * 1024;
const MERGE_POINT = /^\{\{-?\s*merge_point\(\s*(?:"([^"]*)"|'([^']*)')\s*\)\s*-?\}\}$/;

export function bodyOf(section: Section): Body {
  return { section, pieces: section.text ? [{ text: section.text, offset: 0 }] : [], filled: [] };
}

export function mergePoints(text: string, isTemplate: boolean): MergePoint[] {
  if (!isTemplate || !text.includes("merge_point")) return [];
  return scanTags(text).flatMap(({ start, end }) => {
    const match = MERGE_POINT.exec(text.slice(start, end));
    return match ? [{ name: match[1] ?? match[2] ?? "", start, end }] : [];
  });
}

/** The body after the patch, or why the patch cannot apply. Locks are the caller's concern. */
export function applyPatch(body: Body, applied: AppliedPatch, isTemplate: boolean): Body | Diagnostic {
  const { op, at } = applied.patch;
  const before = textOf(body.pieces);
  const edits = planEdits(body, before, applied, isTemplate);
  if (!Array.isArray(edits)) return edits;
  if (op !== "redact" && before.length + edits.length * applied.patch.value.length > MAX_BODY_LENGTH) {
    const message = `Section "${applied.section}" grows past the limit of 8 MiB.`;
    return error("limit-exceeded", applied.place, message, "Add less text to it.");
  }

  let pieces = applyEdits(body.pieces, edits);
  const fault = isTemplate ? editFault(before, textOf(pieces), edits, applied) : undefined;
  if (fault) return fault;
  if (op === "redact") pieces = applyEdits(pieces, blankLineEdits(textOf(pieces), edits));

  let { filled } = body;
  if (op === "inject" && at !== undefined) filled = [...filled, at];
  if (op === "replace" && applied.patch.find === undefined) filled = [];
  return { ...body, pieces: withoutTrailingNewlines(pieces), filled };
}

/** What is left of a text once the differences that are hard to see are gone. */
function loosely(text: string): string {
  return text
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[\s\p{M}\p{Cf}\p{Pd}'"‘’“”]/gu, "");
}

function planEdits(body: Body, text: string, applied: AppliedPatch, isTemplate: boolean): Edit[] | Diagnostic {
  const { op, value, find, at = "" } = applied.patch;
  const piece: Piece = { text: value, origin: applied, offset: 0 };
  const newline: Piece = { text: "\n", origin: applied, offset: -1 };
  const subject = `section "${applied.section}"`;
  const missing = (key: string, passage: string): Diagnostic =>
    error(
      op === "redact" ? "redact-no-match" : "find-no-match",
      inside(applied.place, key),
      `${quote(passage)} does not occur in ${subject}, so the ${op} of ${applied.layer} "${applied.name}" cannot apply.`,
      loosely(text).includes(loosely(passage))
        ? "The section has it with other spaces, line breaks, capitals, quotes or accents. Copy it from there."
        : "Copy the passage exactly as the section has it now, or remove the patch.",
    );

  switch (op) {
    case "append":
      return [{ start: text.length, end: text.length, insert: text ? [newline, piece] : [piece] }];
    case "prepend":
      return [{ start: 0, end: 0, insert: text ? [piece, newline] : [piece] }];
    case "redact": {
      const cuts: Edit[] = [];
      for (let start = text.indexOf(value); start !== -1; start = text.indexOf(value, start + value.length)) {
        cuts.push({ start, end: start + value.length, insert: [] });
      }
      return cuts.length > 0 ? cuts : missing("value", value);
    }
    case "replace": {
      if (find === undefined) return [{ start: 0, end: text.length, insert: [piece] }];
      const start = text.indexOf(find);
      if (start === -1) return missing("find", find);
      if (!text.includes(find, start + 1)) return [{ start, end: start + find.length, insert: [piece] }];
      const message = `${quote(find)} occurs more than once in ${subject}, so the replace of ${applied.layer} "${applied.name}" is ambiguous.`;
      return error("find-ambiguous", inside(applied.place, "find"), message, "Lengthen `find` until it is unique.");
    }
    case "inject": {
      const points = mergePoints(text, isTemplate);
      const insert = body.filled.includes(at) ? [newline, piece] : [piece];
      const edits = points.filter(({ name }) => name === at).map(({ start }) => ({ start, end: start, insert }));
      if (edits.length > 0) return edits;
      const names = points.map(({ name }) => name);
      const hint = isTemplate
        ? suggest(at, names, "merge points")
        : "The base has `template: false`, which makes every brace literal. Use append, or replace with find.";
      const message = `There is no merge point ${quote(at)} in ${subject} for ${applied.layer} "${applied.name}".`;
      return error("unknown-merge-point", inside(applied.place, "at"), message, hint);
    }
  }
}

/** Ends the patching: merge points vanish, and so do the lines that they leave blank. */
export function finishBody(body: Body, isTemplate: boolean): ResolvedSection | Diagnostic {
  const { section } = body;
  const text = textOf(body.pieces);
  const cuts = mergePoints(text, isTemplate).map(({ start, end }) => ({ start, end, insert: [] }));
  // Joined afresh: a text that was searched is a full copy, and this one shares the base's characters.
  if (cuts.length === 0) return { section, text: textOf(body.pieces), pieces: body.pieces };

  const cut = applyEdits(body.pieces, cuts);
  // A value that ends in a brace could form a tag with the text on the far side of the point.
  const culprit = body.pieces.findLast((piece) => piece.origin)?.origin;
  const fault = culprit && editFault(text, textOf(cut), cuts, { ...culprit, patch: { ...culprit.patch, value: "" } });
  if (fault) return fault;
  const pieces = withoutTrailingNewlines(applyEdits(cut, blankLineEdits(textOf(cut), cuts)));
  return { section, text: textOf(pieces), pieces };
}
