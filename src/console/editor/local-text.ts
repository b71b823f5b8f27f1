/** A section's text under a draft, worked out here with the resolver's own operations, so that typing shows at once. */
import { bodyOf } from "../../core/body.ts";
import { finished, patched } from "../../migrate/fit/trial.ts";
import type { SectionView } from "../api-types.ts";
import { type Draft, type Edit, editsOn, type Part, patchesOf, variableIn } from "./draft.ts";
import { variableText } from "./variable-text.ts";

export interface Run {
  text: string;
  /** Written by the layer that is being edited. */
  isOwn: boolean;
}

/** None where a patch does not apply, or only the server can tell whether it does. */
export function localRuns(view: SectionView, edits: readonly Edit[], isTemplate: boolean): Run[] | undefined {
  if (edits.some(({ versions }) => versions !== undefined)) return undefined;
  const body = bodyOf({ ...view, text: view.base_text, gap: 1, renamedFrom: [], description: undefined });
  const pieces = finished(patched(body, patchesOf(edits), isTemplate), isTemplate);
  return pieces?.map(({ text, origin }) => ({ text, isOwn: origin !== undefined }));
}

export function localText(view: SectionView, edits: readonly Edit[], isTemplate: boolean): string | undefined {
  return localRuns(view, edits, isTemplate)?.reduce((text, run) => text + run.text, "");
}

/** A part as text, for showing two versions of it side by side. */
export function partText(
  draft: Draft,
  { kind, id }: Part,
  sections: readonly SectionView[],
  isTemplate: boolean,
): string {
  if (kind === "variable") return variableText(variableIn(draft, id));
  const view = sections.find((section) => section.id === id);
  const edits = editsOn(draft, id, sections);
  const typed = edits.map(({ find, value }) => (find === undefined ? value : `${find} → ${value}`));
  return (view && localText(view, edits, isTemplate)) ?? typed.join("\n");
}
