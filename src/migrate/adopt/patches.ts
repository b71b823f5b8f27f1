/** One copy as patches to a base, or what stands in the way. */
import { frame } from "../../core/assemble.ts";
import { type Diagnostic, error, warning } from "../../core/diagnostic.ts";
import { OPS } from "../../core/model.ts";
import { isBlank } from "../../core/pieces.ts";
import type { RawPatch } from "../../load/patches.ts";
import { smallestPatches } from "../fit/smallest.ts";
import type { Copy } from "./copies.ts";
import { withDifference } from "./difference.ts";
import { type Leeway, layOut, type Placement } from "./layout.ts";
import { claimsOn, linesOf, type Outline, type Slot } from "./outline.ts";

export interface Alignment {
  copy: Copy;
  /** The layout that a reader would see, whatever the base allows. */
  natural?: Placement[];
  within(leeway: Leeway): Placement[] | undefined;
  /** Lines in both, from 0 to 1, as a share of the longer text's. A reworded line counts half. */
  shared: number;
}

/** With an error among `diagnostics`, the patches are of no use. */
export interface Fit {
  patches: RawPatch[];
  diagnostics: Diagnostic[];
}

/** Sections times lines. */
const MAX_SEARCH = 20_000_000;
const SHARES_LITTLE = 0.3;

export function align(outline: Outline, copy: Copy): Alignment {
  const { layout, shared } = search(outline, copy, { ops: true, locks: true, frames: true });
  // Few copies need a second layout, and holding on to every copy's lines costs more than reading those again.
  return { copy, natural: layout, within: (leeway) => search(outline, copy, leeway).layout, shared };
}

function search(outline: Outline, { text }: Copy, leeway: Leeway): { layout?: Placement[]; shared: number } {
  const lines = linesOf(text, outline.isTemplate);
  const claims = claimsOn(outline, lines.lines);
  const filled = [outline, lines].map((each) => each.lines.filter((line) => !isBlank(line)).length);
  const shared = claims.reduce((sum, claim) => sum + (claim?.weight ?? 0), 0) / Math.max(...filled);
  const isTooLarge = lines.lines.length * outline.slots.length > MAX_SEARCH;
  return { layout: isTooLarge ? undefined : layOut(outline, lines, claims, leeway), shared };
}

export function isLoose({ looseStart, looseEnd }: Placement): boolean {
  return looseStart !== undefined || looseEnd === true;
}

/** With `anyOp`, a section that is not locked takes whichever operations its own cannot stand in for. */
export function fitter({ isTemplate }: Outline, anyOp: boolean): (alignment: Alignment) => Fit {
  const known = new Map<Slot, Map<string, RawPatch[] | undefined>>();
  const patchesFor = (placement: Placement): RawPatch[] | undefined => {
    const { slot, text } = placement;
    if (isLoose(placement)) return undefined;
    if (text === slot.text) return [];
    const byText = known.get(slot) ?? new Map<string, RawPatch[] | undefined>();
    if (!byText.has(text)) {
      const own = smallestPatches(slot.body, text, isTemplate);
      known.set(slot, byText.set(text, own ?? (anyOp ? withAnyOp(placement, isTemplate) : undefined)));
    }
    return byText.get(text);
  };
  const patchesOf = (layout: Placement[] | undefined): RawPatch[] | undefined => {
    const each = layout?.map(patchesFor);
    return each?.every((patches) => patches !== undefined) ? each.flat() : undefined;
  };

  return ({ copy, natural, within, shared }) => {
    const { file } = copy.original;
    const diagnostics = shared < SHARES_LITTLE ? [sharesLittle(file, shared)] : [];
    const direct = patchesOf(natural);
    if (direct) return { patches: direct, diagnostics: [...diagnostics, ...vanishing(file, natural)] };
    const strict = within({ ops: anyOp, locks: false, frames: false });
    const patches = patchesOf(strict);
    const blocked = natural?.filter((placement) => !patchesFor(placement)) ?? [];
    if (patches) {
      const moved = blocked.filter(isLoose).map(({ slot }) => movedText(file, slot, anyOp));
      return { patches, diagnostics: [...diagnostics, ...moved, ...vanishing(file, strict)] };
    }
    const message = `The copy cannot be shared out among the base's sections.`;
    const hint = "It must have text for each required section, and its lines times the sections be under 20 million.";
    const obstacles = blocked.map((placement) => obstacle(copy, placement, isTemplate, anyOp));
    diagnostics.push(...(natural ? obstacles : [error("adopt-no-fit", { file }, message, hint)]));
    return { patches: [], diagnostics };
  };
}

function withAnyOp({ slot: { body, ops }, text }: Placement, isTemplate: boolean): RawPatch[] | undefined {
  if (ops.length === 0) return undefined;
  return smallestPatches({ ...body, section: { ...body.section, ops: OPS } }, text, isTemplate);
}

function sharesLittle(file: string, shared: number): Diagnostic {
  const message = `The copy shares only ${Math.round(shared * 100)}% of its lines with the base, so it will inherit little.`;
  return warning("adopt-shares-little", { file }, message, "If it is another prompt, give it a base of its own.");
}

function vanishing(file: string, layout: readonly Placement[] = []): Diagnostic[] {
  const shown = layout.filter(({ text }) => text !== "");
  // With nothing around it, a body that vanishes takes nothing with it.
  const isAlone = shown.length === 1 && shown.every(({ slot }) => slot.heading.length + slot.closing.length === 0);
  return shown.flatMap(({ slot, mayVanish }) => {
    const message = `Section "${slot.body.section.id}" can render blank. Its heading and gap then vanish, unlike the copy's.`;
    const hint = "If those must always be there, give the section a line that is in no template block.";
    return mayVanish && !isAlone ? warning("adopt-may-vanish", { file }, message, hint) : [];
  });
}

function frameRemedy(widened: boolean): string {
  if (!widened) return "Pass --widen-ops to make those a part of the section's text, which patches can change.";
  return "They cannot become a part of the section's text without changing what others get. Use the base's in the copy.";
}

function movedText(file: string, { body }: Slot, widened: boolean): Diagnostic {
  const message = `The heading, closing or blank lines around section "${body.section.id}" are not the base's, so its text moves into another section's patch and stops following the base.`;
  return warning("adopt-frame", { file }, message, frameRemedy(widened));
}

function obstacle({ original }: Copy, placement: Placement, isTemplate: boolean, widened: boolean): Diagnostic {
  const { slot, text, looseStart, looseEnd } = placement;
  const { section } = slot.body;
  const [heading, closing] = [looseStart === undefined ? "" : section.heading, looseEnd ? section.closing : ""];
  const lostGap = "\n".repeat(section.gap - (looseStart ?? section.gap));
  const before = lostGap + frame({ section: { ...section, heading, closing }, text: slot.text });
  const refuse = (code: string, what: string, hint: string): Diagnostic =>
    withDifference(error(code, {}, `The copy differs in section "${section.id}", ${what}.`, hint), {
      before,
      after: text,
      original,
      from: placement.line,
    });
  if (slot.ops.length === 0) {
    return refuse("locked-section", "which is locked", "Use the base's text in the copy, or open the section.");
  }
  if (isLoose(placement)) {
    return refuse("adopt-frame", "in the heading, closing or blank lines around it", frameRemedy(widened));
  }
  const needed = new Set(withAnyOp(placement, isTemplate)?.map(({ op }) => op));
  const missing = [...needed].filter((op) => !slot.ops.includes(op)).join(" and ");
  if (!missing) return refuse("adopt-no-fit", "in a way that cuts a template block", "Keep each block in one section.");
  return refuse("op-not-allowed", `which does not allow ${missing}`, "Pass --widen-ops to allow that in the base.");
}
