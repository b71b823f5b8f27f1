/** A wanted text shows no merge points, yet features and agents need them to stay. */
import { type Body, mergePoints } from "../../core/body.ts";
import { applyEdits, blankLineEdits, textOf, trimNewlines } from "../../core/pieces.ts";
import { templateFault } from "../../core/template-guard.ts";
import type { RawPatch } from "../../load/patches.ts";
import { type Change, changesBetween } from "./align.ts";
import { finished, finishedText, patched, withText } from "./trial.ts";

/** What vanishes from a body, and where in the finished text it stood. */
interface Hidden {
  at: number;
  text: string;
}

function hiddenIn(body: Body): { shown: string; hidden: Hidden[] } {
  const text = textOf(body.pieces);
  const pieces = finished(withText(body, text), true) ?? [];
  const hidden: Hidden[] = [];
  let [at, position] = [0, 0];
  for (const piece of [...pieces, { text: "", offset: text.length }]) {
    if (piece.offset > position) hidden.push({ at, text: text.slice(position, piece.offset) });
    at += piece.text.length;
    position = piece.offset + piece.text.length;
  }
  return { shown: textOf(pieces), hidden };
}

/** A template as resolving leaves it. */
export function withoutMergePoints(text: string): string {
  const cuts = mergePoints(text, true).map(({ start, end }) => ({ start, end, insert: [] }));
  if (cuts.length === 0) return text;
  const cut = applyEdits([{ text, offset: 0 }], cuts);
  return textOf(applyEdits(cut, blankLineEdits(textOf(cut), cuts)));
}

/** Runs of spaces count as words, so a value between two of them would else not show as a mere addition. */
function exactChanges(before: string, after: string): Change[] {
  return changesBetween(before, after, 1).map(({ start, end, from, to }) => {
    let head = 0;
    while (start + head < end && from + head < to && before[start + head] === " " && after[from + head] === " ") head++;
    const tail = end - start - head;
    const isAddition = tail <= to - from - head && after.startsWith(before.slice(start + head, end), to - tail);
    return isAddition
      ? { start: start + head, end: start + head, from: from + head, to: to - tail }
      : { start, end, from, to };
  });
}

/** The injections that bring `body` nearer to `wanted`, each filling a point where `wanted` only adds text. */
export function injections(body: Body, wanted: string): RawPatch[] {
  const patches: RawPatch[] = [];
  const distance = (changes: readonly Change[]): number =>
    changes.reduce((sum, { start, end, from, to }) => sum + end - start + to - from, 0);
  let current = body;
  for (const at of new Set(mergePoints(textOf(body.pieces), true).map(({ name }) => name))) {
    const { shown, hidden } = hiddenIn(current);
    const changes = exactChanges(shown, wanted);
    const position = hidden.find(({ text }) => mergePoints(text, true).some(({ name }) => name === at))?.at ?? 0;
    const away = ({ start }: Change): number => Math.abs(start - position);
    const [added] = changes.filter(({ start, end }) => start === end).sort((a, b) => away(a) - away(b));
    if (!added) continue;
    // An addition can be read as starting a little earlier or later, so read it from the point itself.
    const start = added.from + position - added.start;
    const text = trimNewlines(wanted.slice(Math.max(0, start), start + added.to - added.from));
    for (const value of new Set([text, text.replace(/^\n+/, ""), text.replace(/^\n/, "")])) {
      const patch: RawPatch = { section: body.section.id, op: "inject", at, value };
      const next = patched(current, [patch], true);
      const result = finishedText(next, true);
      const left = distance(changes) - (added.to - added.from);
      if (!next || result === undefined || distance(exactChanges(result, wanted)) > left) continue;
      patches.push(patch);
      current = next;
      break;
    }
  }
  return patches;
}

/** `wanted` with the body's merge points put back where they stood, or as it is if that would change the result. */
export function withMergePoints(body: Body, wanted: string): string {
  if (mergePoints(textOf(body.pieces), true).length === 0) return wanted;
  const { shown, hidden } = hiddenIn(body);
  const changes = changesBetween(shown, wanted, 1);
  const placed = (isLate: boolean): string => {
    let [text, position] = ["", 0];
    for (const { at, text: point } of hidden) {
      const change = changes.findLast(({ start }) => (isLate ? start <= at : start < at));
      const offset = Math.max(position, change ? change.to + Math.max(0, at - change.end) : at);
      text += wanted.slice(position, offset) + point;
      position = offset;
    }
    return text + wanted.slice(position);
  };
  const fits = (text: string): boolean =>
    !templateFault(text, {}) && finishedText(withText(body, text), true) === wanted;
  const atEnd = [wanted, ...hidden.flatMap(({ text }) => text.trim().split(/\n+/))].filter(Boolean).join("\n");
  return [placed(true), placed(false), atEnd].find(fits) ?? wanted;
}
