/** Keeps a patch from changing how the text around it renders. */
import { parseTemplate, scanTags, type Tag, TemplateError } from "../template/index.ts";
import { type Diagnostic, error, inside, type Place } from "./diagnostic.ts";
import { type AppliedPatch, type Edit, textOf } from "./pieces.ts";

/** Runs `read`, giving back the template's fault where it has one. */
function attempt<T>(read: () => T): T | TemplateError {
  try {
    return read();
  } catch (thrown) {
    if (thrown instanceof TemplateError) return thrown;
    throw thrown;
  }
}

/** The fault of a text that must be a whole template by itself. */
export function templateFault(text: string, place: Place): Diagnostic | undefined {
  const result = text.includes("{") ? attempt(() => parseTemplate(text)) : undefined;
  if (!(result instanceof TemplateError)) return undefined;
  return error(result.code, { ...place, offset: result.offset }, result.message, result.hint);
}

/** The fault of edits that turn `before` into `after`, unless every tag that they leave is as it was. */
export function editFault(
  before: string,
  after: string,
  edits: readonly Edit[],
  applied: AppliedPatch,
): Diagnostic | undefined {
  if (!before.includes("{") && !after.includes("{")) return undefined;
  const refuse = (what: string, hint: string): Diagnostic =>
    error("patch-breaks-template", applied.place, `The ${applied.patch.op} on "${applied.section}" ${what}.`, hint);

  const tags = scanTags(before);
  const expected: number[] = [];
  let next = 0;
  let shift = 0;
  let inRaw = false;
  const keepTagsUpTo = (position: number): void => {
    for (let tag = tags[next]; tag && tag.end <= position; tag = tags[++next]) {
      expected.push(tag.start + shift, tag.end + shift);
      if (tag.kind === "raw") inRaw = tag.name === "raw";
    }
  };

  for (const edit of edits) {
    keepTagsUpTo(edit.start);
    const first = next;
    while ((tags[next]?.start ?? edit.end) < edit.end) next++;
    const isWholeBody = edit.start === 0 && edit.end === before.length;
    const harm = isWholeBody ? undefined : removalHarm(before, edit, tags.slice(first, next));
    if (harm) return refuse(harm, "Choose a passage that holds whole tags and whole blocks, or none.");

    const inserted = textOf(edit.insert);
    if (!inRaw) {
      const fault = templateFault(
        applied.patch.op === "redact" ? "" : applied.patch.value,
        inside(applied.place, "value"),
      );
      if (fault) return { ...fault, hint: `${fault.hint} Each patch must be a whole template by itself.` };
      const start = edit.start + shift;
      for (const tag of scanTags(inserted)) expected.push(start + tag.start, start + tag.end);
    }
    shift += inserted.length - (edit.end - edit.start);
  }
  keepTagsUpTo(before.length);

  const found = attempt(() => scanTags(after).flatMap((tag) => [tag.start, tag.end]));
  if (!(found instanceof TemplateError) && found.join() === expected.join()) return undefined;
  return refuse("forms or closes a template tag with the text beside it", "Keep each tag inside one patch's value.");
}

function removalHarm(text: string, edit: Edit, tags: readonly Tag[]): string | undefined {
  if (tags.length === 0) return undefined;
  if (tags.some((tag) => tag.start < edit.start || tag.end > edit.end)) return "cuts into a template tag";
  if (tags.some((tag) => tag.name === "set")) return "removes a {% set %} that other text may depend on";
  const alone = attempt(() => parseTemplate(text.slice(edit.start, edit.end)));
  return alone instanceof TemplateError ? "removes only a part of a template block" : undefined;
}
