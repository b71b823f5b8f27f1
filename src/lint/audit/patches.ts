/** Patches that do nothing, or say what is said already. */
import { applyPatch, type ResolvedSection } from "../../core/body.ts";
import type { CompiledBase } from "../../core/compile.ts";
import { inside, quote, warning } from "../../core/diagnostic.ts";
import { isWholeReplace } from "../../core/model.ts";
import { type AppliedPatch, textOf } from "../../core/pieces.ts";
import { layerLabel, overwritesOf } from "../overwrites.ts";
import type { Finding } from "../policy.ts";

/** A line this long is a rule of its own, and means the same in any section. */
const SENTENCE = 25;
const PRUNE = "Remove it. `prompt audit --fix` does so in a tenant's files, where no text changes.";
const baseLines = new WeakMap<CompiledBase, Set<string>>();

export interface DeadPatch extends Finding {
  applied: AppliedPatch;
}

function isSameLayer(a: AppliedPatch, b: AppliedPatch): boolean {
  return a.layer === b.layer && a.name === b.name;
}

/** Among `own`, which are the last layer of `patches`: those that leave no trace. */
export function deadPatches(
  compiled: CompiledBase,
  patches: readonly AppliedPatch[],
  own: readonly AppliedPatch[],
): DeadPatch[] {
  const dead = new Map<AppliedPatch, DeadPatch>();
  const mark = (applied: AppliedPatch, code: string, what: string): void => {
    // A lock has its effect whatever becomes of the text.
    if (applied.patch.lock || dead.has(applied)) return;
    const { section, patch, place } = applied;
    const message = `The ${patch.op} of ${layerLabel(applied)} on "${section}" ${what}.`;
    dead.set(applied, { ...warning(code, place, message, PRUNE), section, applied });
  };
  for (const { earlier, later, isWhole } of overwritesOf(compiled, patches)) {
    if (!isWhole || !own.includes(earlier) || !isSameLayer(earlier, later)) continue;
    mark(earlier, "patch-overwritten", `is overwritten by patch ${later.patch.index + 1}, a ${later.patch.op}`);
  }

  for (let body of compiled.bodies) {
    const here = patches.filter(({ section }) => section === body.section.id);
    if (!here.some(({ patch }) => patch.op === "replace" || patch.op === "redact")) continue;
    let start: string | undefined;
    for (const applied of here) {
      const next = applyPatch(body, applied, compiled.base.template);
      if ("code" in next) break;
      if (own.includes(applied)) {
        start ??= textOf(body.pieces);
        const isIdle = applied.patch.op === "replace" && textOf(next.pieces) === textOf(body.pieces);
        if (isIdle) mark(applied, "patch-changes-nothing", "changes nothing");
      }
      body = next;
    }
    if (start !== textOf(body.pieces)) continue;
    for (const applied of here.filter((each) => own.includes(each))) {
      mark(applied, "patch-changes-nothing", "and the other patches there cancel out");
    }
  }
  return [...dead.values()];
}

/** A text's lines, each with a key that ignores case, spacing, bullets and a last full stop. */
function linesOf(section: string, text: string): { line: string; key: string; offset: number }[] {
  return [...text.matchAll(/.+/g)].flatMap(({ 0: line, index: offset }) => {
    const words = line
      .toLowerCase()
      .replace(/\s+/g, " ")
      .replace(/^ ?(?:[-*•] |\d{1,3}[.)] )?|\.? ?$/g, "");
    // Markup and template tags come again by nature.
    if (!/^[^{}<>|`]*[a-z\u00c0-\uffff][^{}<>|`]*$/.test(words.slice(0, 200)) || words.endsWith(":")) return [];
    return { line, offset, key: words.length >= SENTENCE ? words : `${section}\n${words}` };
  });
}

/** Lines that `own` patches add, and that the result holds already from the base or from an earlier patch. */
export function repeatedPatches(
  compiled: CompiledBase,
  resolved: readonly ResolvedSection[],
  patches: readonly AppliedPatch[],
  own: readonly AppliedPatch[],
): Finding[] {
  const keysOf = (sections: readonly ResolvedSection[]): string[] =>
    sections.flatMap(({ section, text }) => linesOf(section.id, text).map(({ key }) => key));
  const inBase = baseLines.get(compiled) ?? new Set(keysOf(compiled.sections));
  baseLines.set(compiled, inBase);
  const standing = new Set(resolved.flatMap(({ pieces }) => pieces.map(({ origin }) => origin)));
  const writers = new Map<string, AppliedPatch>();
  let inResult: string[] | undefined;
  const isTwice = (key: string): boolean => {
    inResult ??= keysOf(resolved);
    return inResult.indexOf(key) !== inResult.lastIndexOf(key);
  };

  return patches.flatMap((applied) => {
    const { section, patch, place } = applied;
    if (!standing.has(applied)) return [];
    const lines = linesOf(section, patch.value);
    const twice =
      own.includes(applied) && lines.find(({ key }) => (inBase.has(key) || writers.has(key)) && isTwice(key));
    const writer = twice && writers.get(twice.key);
    for (const { key } of lines) if (!writers.has(key)) writers.set(key, applied);
    if (!own.includes(applied)) return [];
    const subject = `The ${patch.op} of ${layerLabel(applied)} on "${section}"`;
    const copy = isWholeReplace(patch) ? copiedShare(compiled, applied) : 0;
    if (copy > 0.5) {
      const message = `${subject} copies ${Math.floor(copy * 100)}% of the base's text, which then gets none of its fixes.`;
      const hint =
        "Use append, redact or replace with `find` for what differs; `prompt restore --as-patches` works that out.";
      return { ...warning("patch-repeats-base", place, message, hint), section };
    }
    if (!twice) return [];
    const source = writer ? `patch ${writer.patch.index + 1} of ${layerLabel(writer)}` : "the base";
    const at = { ...inside(place, "value"), offset: twice.offset };
    const message = `${subject} repeats ${source}: ${quote(twice.line)}.`;
    const hint = "Remove the line, unless the model is meant to read it twice.";
    return { ...warning(writer ? "patch-repeated" : "patch-repeats-base", at, message, hint), section };
  });
}

/** How much of its section's text in the base a replace has again, line for line. */
function copiedShare({ bodies }: CompiledBase, { section, patch }: AppliedPatch): number {
  const text = textOf(bodies.find((body) => body.section.id === section)?.pieces ?? []);
  const copied = new Set(patch.value.split("\n"));
  const length = (lines: readonly string[]): number => lines.reduce((sum, line) => sum + line.length, 0);
  const lines = text.split("\n");
  return length(lines.filter((line) => copied.has(line))) / (length(lines) || 1);
}
