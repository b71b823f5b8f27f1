/** Tries patches on one section with the resolver's own operations. */
import { applyPatch, type Body, finishBody } from "../../core/body.ts";
import { textSha } from "../../core/hash.ts";
import { type Piece, textOf, trimNewlines } from "../../core/pieces.ts";
import type { RawPatch } from "../../load/patches.ts";

/** The body after the patches as a file would hold them, or none if one of them cannot apply. */
export function patched(body: Body, patches: readonly RawPatch[], isTemplate: boolean): Body | undefined {
  let current = body;
  for (const [index, { section, op, value, find, at }] of patches.entries()) {
    const patch = { index, section, op, at, value: trimNewlines(value), find: find && trimNewlines(find) };
    const isEmpty = op === "replace" ? patch.find === "" : (op === "redact" ? patch.value : value.trim()) === "";
    if (isEmpty || !body.section.ops.includes(op)) return undefined;
    const result = applyPatch(current, { layer: "tenant", name: "", place: {}, section, patch }, isTemplate);
    if ("code" in result) return undefined;
    current = result;
  }
  return current;
}

/** What the model gets of a body: its pieces once the merge points have vanished. */
export function finished(body: Body | undefined, isTemplate: boolean): readonly Piece[] | undefined {
  const result = body && finishBody(body, isTemplate);
  return !result || "code" in result ? undefined : result.pieces;
}

export function finishedText(body: Body | undefined, isTemplate: boolean): string | undefined {
  const pieces = finished(body, isTemplate);
  return pieces && textOf(pieces);
}

/** The body with `text` in place of its own, as if the base had written it. */
export function withText(body: Body, text: string): Body {
  return { ...body, pieces: text ? [{ text, offset: 0 }] : [] };
}

/** A replace of the whole of `base`, which records the text that it was written against. */
export function wholeReplace(base: Body, value: string): RawPatch {
  return { section: base.section.id, op: "replace", value, based_on: textSha(textOf(base.pieces)) };
}
