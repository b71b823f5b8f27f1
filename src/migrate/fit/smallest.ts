/** The smallest readable patches that turn a section's body into a wanted text. */
import { type Body, mergePoints } from "../../core/body.ts";
import { isBlank, textOf } from "../../core/pieces.ts";
import { templateFault } from "../../core/template-guard.ts";
import type { RawPatch } from "../../load/patches.ts";
import { type Change, changesBetween, READABLE_LENGTH } from "./align.ts";
import { injections, withMergePoints } from "./merge-points.ts";
import { type Comparison, compare, type Passage, passageFor, textAt } from "./passages.ts";
import { rendersAlike } from "./rendering.ts";
import { finished, finishedText, patched, wholeReplace, withText } from "./trial.ts";

/** Two edits of one paragraph with fewer characters between them read better as one patch. */
const APART = 40;
/** Half of what a file may hold. */
const MAX_PATCHES = 500;

/**
 * Patches under the section's allowed operations, after which it resolves to `wanted` and renders as that text would
 * by itself; none if there are no such patches. They leave as much as they can to be inherited, merge points included.
 */
export function smallestPatches(body: Body, wanted: string, isTemplate: boolean): RawPatch[] | undefined {
  if (finishedText(body, isTemplate) === wanted) return [];
  if (body.lockedBy || body.section.ops.length === 0 || (isTemplate && templateFault(wanted, {}))) return undefined;
  for (const patches of attempts(body, wanted, isTemplate)) {
    const result = patches && finished(patched(body, patches, isTemplate), isTemplate);
    if (result && rendersAlike(result, withText(body, wanted).pieces, isTemplate)) return patches;
  }
  return undefined;
}

/** From the most inherited to the least. */
function* attempts(body: Body, wanted: string, isTemplate: boolean): Generator<RawPatch[] | undefined> {
  const section = body.section.id;
  const before = textOf(body.pieces);
  if (before === "") yield* (["append", "prepend"] as const).map((op) => [{ section, op, value: wanted }]);
  if (wanted === "" && !before.includes("merge_point")) yield [wholeReplace(body, "")];
  yield additions(section, finishedText(body, isTemplate) ?? before, wanted);

  const hasPoints = mergePoints(before, isTemplate).length > 0;
  const injected = hasPoints ? injections(body, wanted) : [];
  for (const first of injected.length > 0 ? [injected, []] : [[]]) {
    const start = patched(body, first, isTemplate) ?? body;
    const rest = edits(start, hasPoints ? withMergePoints(start, wanted) : wanted, isTemplate);
    yield rest && [...first, ...rest];
  }
  if (hasPoints) yield [wholeReplace(body, withMergePoints(body, wanted))];
  yield [wholeReplace(body, wanted)];
}

/** For a text that holds all of the body, in one piece. */
function additions(section: string, body: string, wanted: string): RawPatch[] | undefined {
  const start = body === "" ? -1 : `\n${wanted}\n`.indexOf(`\n${body}\n`);
  if (start === -1) return undefined;
  const patches: RawPatch[] = [
    { section, op: "prepend", value: wanted.slice(0, Math.max(0, start - 1)) },
    { section, op: "append", value: wanted.slice(start + body.length + 1) },
  ];
  return patches.filter(({ value }) => value !== "");
}

function edits(body: Body, after: string, isTemplate: boolean): RawPatch[] | undefined {
  const before = textOf(body.pieces);
  const canReplace = body.section.ops.includes("replace");
  const changes = changesBetween(before, after, canReplace ? APART : 1);
  if (changes.length > MAX_PATCHES || (canReplace && isRewrite(before, changes))) return undefined;
  const sweep = redactEverywhere(body, after, changes, isTemplate);
  if (sweep) return sweep;

  const comparison = compare(before, after, changes, isTemplate);
  const done: { passage: Passage; patch: RawPatch }[] = [];
  for (let index = 0; index < changes.length; index = (done.at(-1)?.passage.last ?? index) + 1) {
    let passage: Passage | undefined = { ...(changes[index] as Change), first: index, last: index };
    let patch = withoutFind(body, comparison, passage, isTemplate);
    while (!patch) {
      passage = canReplace ? passageFor(comparison, passage) : undefined;
      if (!passage) return undefined;
      const overrun: Passage | undefined = done.at(-1)?.passage;
      if (overrun && overrun.last >= passage.first) {
        done.pop();
        if (overrun.start < passage.start || overrun.first < passage.first) {
          passage = { ...overrun, end: passage.end, to: passage.to, last: passage.last };
        }
        continue;
      }
      const [find, value] = [before.slice(passage.start, passage.end), after.slice(passage.from, passage.to)];
      patch = { section: body.section.id, op: "replace", find, value };
    }
    done.push({ passage, patch });
  }
  return done.map(({ patch }) => patch);
}

/** With next to nothing kept, a `find` would only quote the old text, and break at the base's next edit. */
function isRewrite(before: string, changes: readonly Change[]): boolean {
  const kept = [...changes, { start: before.length }].map(({ start }, index) =>
    before.slice(changes[index - 1]?.end ?? 0, start),
  );
  const lines = new Set(before.split("\n"));
  const keepsLine = kept.some((text) => text.split("\n").some((line) => !isBlank(line) && lines.has(line)));
  return !keepsLine && kept.join("").trim().length < Math.min(APART, before.length / 4);
}

/** One redact for a passage that goes wherever it occurs, and then the patches for what else differs. */
function redactEverywhere(
  body: Body,
  after: string,
  changes: readonly Change[],
  isTemplate: boolean,
): RawPatch[] | undefined {
  const before = textOf(body.pieces);
  const cuts = changes.filter(({ from, to }) => from === to).map(({ start, end }) => before.slice(start, end));
  const value = cuts.find((cut, index) => !isBlank(cut) && cuts.indexOf(cut) < index && !after.includes(cut.trim()));
  if (value === undefined) return undefined;
  const patch: RawPatch = { section: body.section.id, op: "redact", value: value.replace(/^\n+/, "") };
  const next = patched(body, [patch], isTemplate);
  if (!next || changesBetween(textOf(next.pieces), after, 1).length >= changesBetween(before, after, 1).length) {
    return undefined;
  }
  const rest = edits(next, after, isTemplate);
  return rest && [patch, ...rest];
}

/** The append, prepend or redact that makes just this change. */
function withoutFind(body: Body, comparison: Comparison, change: Change, isTemplate: boolean): RawPatch | undefined {
  const { before, after } = comparison;
  const section = body.section.id;
  const text = textAt(comparison, change);
  const wanted = after.slice(0, change.to) + before.slice(change.end);
  const options: RawPatch[] = [];
  if (wanted.startsWith(`${text}\n`)) options.push({ section, op: "append", value: wanted.slice(text.length + 1) });
  if (wanted.endsWith(`\n${text}`)) options.push({ section, op: "prepend", value: wanted.slice(0, -text.length - 1) });
  if (change.from === change.to) {
    const value = before.slice(change.start, change.end).replace(/^\n+|\n+$/g, "");
    const isClear = value.length >= READABLE_LENGTH || `\n${before}\n`.includes(`\n${value}\n`);
    if (isClear || !body.section.ops.includes("replace")) options.push({ section, op: "redact", value });
  }
  return options.find((patch) => {
    const result = patched(withText(body, text), [patch], isTemplate);
    return result && textOf(result.pieces) === wanted;
  });
}
