/** Edits to a base, kept apart from the base itself so that they can be laid on a newer one. */
import { OPS, type Op } from "../../core/model.ts";
import type { RawSection } from "../../load/base-schema.ts";
import type { PromptDetail, RawBase } from "../api-types.ts";

export interface SectionForm {
  text: string;
  description: string;
  ops: readonly Op[];
}

export type SectionEdits = ReadonlyMap<string, Partial<SectionForm>>;

export function formOf({ text = "", description = "", patchable, ops }: RawSection): SectionForm {
  return {
    text: String(text).replace(/\n+$/, ""),
    description,
    ops: OPS.filter((op) => (ops ? ops.includes(op) : patchable)),
  };
}

/** A variant has no sections, and JSON would move those whose ids are numbers to the front. */
export function fitsForm({ content }: PromptDetail): boolean {
  return content?.sections !== undefined && !Object.keys(content.sections).some((id) => /^\d+$/.test(id));
}

/** The edits with one more, less whatever is as it is stored. */
export function withEdit(
  edits: SectionEdits,
  id: string,
  stored: SectionForm,
  change: Partial<SectionForm>,
): SectionEdits {
  const entries = Object.entries({ ...edits.get(id), ...change });
  const changed = entries.filter(([key, value]) => String(value) !== String(stored[key as keyof SectionForm]));
  const next = new Map(edits);
  if (changed.length > 0) next.set(id, Object.fromEntries(changed));
  else next.delete(id);
  return next;
}

/** A section that someone else has removed in the meantime comes back, since it holds what was typed. */
export function editedBase(base: RawBase, edits: SectionEdits): RawBase {
  const sections = new Map(Object.entries(base.sections ?? {}));
  for (const [id, { text, description, ops }] of edits) {
    sections.set(id, {
      ...sections.get(id),
      ...(text !== undefined && { text: text.includes("\n") ? text.replace(/\n*$/, "\n") : text }),
      ...(description !== undefined && { description: description || undefined }),
      ...(ops && { patchable: ops.length > 0, ops: ops.length > 0 && ops.length < OPS.length ? [...ops] : undefined }),
    });
  }
  return { ...base, sections: Object.fromEntries(sections) };
}
