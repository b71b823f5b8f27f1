/** Which patches take away what earlier ones wrote. */
import { applyPatch, type Body } from "../core/body.ts";
import type { CompiledBase } from "../core/compile.ts";
import { warning } from "../core/diagnostic.ts";
import { isWholeReplace } from "../core/model.ts";
import type { AppliedPatch } from "../core/pieces.ts";
import type { Effective } from "../core/resolve.ts";
import type { Finding } from "./policy.ts";

interface Overwrite {
  earlier: AppliedPatch;
  later: AppliedPatch;
  /** Nothing is left of the earlier patch. */
  isWhole: boolean;
}

export function layerLabel({ layer, name }: AppliedPatch): string {
  return `${layer} "${name}"`;
}

function lengthsByAuthor({ pieces }: Body): Map<AppliedPatch | undefined, number> {
  const lengths = new Map<AppliedPatch | undefined, number>();
  for (const { origin, text, offset } of pieces) {
    if (offset >= 0) lengths.set(origin, (lengths.get(origin) ?? 0) + text.length);
  }
  return lengths;
}

/** `patches` are ones that applied, in their order. */
export function overwritesOf(compiled: CompiledBase, patches: readonly AppliedPatch[]): Overwrite[] {
  const found: Overwrite[] = [];
  for (let body of compiled.bodies) {
    const own = patches.filter(({ section }) => section === body.section.id);
    if (!own.some(({ patch }, index) => index > 0 && ["replace", "redact"].includes(patch.op))) continue;
    let standing: AppliedPatch[] = [];
    for (const later of own) {
      const next = applyPatch(body, later, compiled.base.template);
      if ("code" in next) break;
      const [before, after] = [lengthsByAuthor(body), lengthsByAuthor(next)];
      standing = standing.filter((earlier) => {
        const [had, has] = [before.get(earlier) ?? 0, after.get(earlier) ?? 0];
        const isWhole = isWholeReplace(later.patch) || (had > 0 && has === 0);
        if (isWhole || has < had) found.push({ earlier, later, isWhole });
        return !isWhole;
      });
      standing.push(later);
      body = next;
    }
  }
  return found;
}

export function layerOverwrites({ compiled, patches }: Effective): Finding[] {
  const isAcross = (a: AppliedPatch, b?: AppliedPatch): boolean => a.layer !== b?.layer || a.name !== b.name;
  if (!patches.some((applied) => isAcross(applied, patches[0]))) return [];
  return overwritesOf(compiled, patches).flatMap(({ earlier, later, isWhole }) => {
    if (!isAcross(earlier, later)) return [];
    const { section } = later;
    const message = `In section "${section}", ${layerLabel(later)} overwrites ${isWhole ? "" : "part of "}the ${earlier.patch.op} of ${layerLabel(earlier)}. The ${later.layer} "${later.name}" wins, because it applies later.`;
    const hint = `If both should hold, narrow the ${later.patch.op} in ${later.place.file}, or add text in its place.`;
    // A feature is every tenant's, so the finding stands with the one tenant that it concerns.
    const { place } = earlier.layer === "tenant" && later.layer === "feature" ? earlier : later;
    return { ...warning("layer-overwrites", place, message, hint), section };
  });
}
