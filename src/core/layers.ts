/** Applies one layer's patches to a base's sections, holding the locks. */
import satisfies from "semver/functions/satisfies.js";
import { applyPatch, type Body } from "./body.ts";
import { type Diagnostic, error, inside, quote, warning } from "./diagnostic.ts";
import type { Layer, Patch, Section } from "./model.ts";
import { isLine, majorOf, suggest } from "./names.ts";
import type { AppliedPatch, LayerKind } from "./pieces.ts";

/** The running state of one resolution. */
export interface Patching {
  version: string;
  isTemplate: boolean;
  bodies: Body[];
  applied: AppliedPatch[];
  diagnostics: Diagnostic[];
}

/** The section that a patch means, by its id or an earlier one. */
export function findSection(sections: readonly Section[], id: string): Section | undefined {
  return sections.find((section) => section.id === id) ?? sections.find((section) => section.renamedFrom.includes(id));
}

/** Whether a patch's `versions` range takes in `version`. A draft is newer than all of its line's versions. */
export function appliesTo(patch: Patch, version: string): boolean {
  if (patch.versions === undefined) return true;
  return satisfies(isLine(version) ? `${majorOf(version)}.9999999999.9999999999` : version, patch.versions);
}

export function applyLayer(
  state: Patching,
  kind: LayerKind,
  name: string,
  layer: Pick<Layer, "place" | "patches">,
): void {
  const sections = state.bodies.map((body) => body.section);
  const locks: [number, AppliedPatch][] = [];
  for (const patch of layer.patches) {
    if (!appliesTo(patch, state.version)) continue;
    const place = inside(layer.place, "patches", patch.index);
    const section = findSection(sections, patch.section);
    const index = section ? sections.indexOf(section) : -1;
    const body = state.bodies[index];
    if (!body) {
      const message = `The base has no section ${quote(patch.section)} for ${kind} "${name}" to patch.`;
      const ids = sections.map(({ id }) => id);
      const hint = `${suggest(patch.section, ids, "sections")} If the base renamed it, list the old id under \`renamed_from\` there.`;
      state.diagnostics.push(error("unknown-section", inside(place, "section"), message, hint));
      continue;
    }

    const applied: AppliedPatch = { layer: kind, name, place, section: body.section.id, patch };
    if (applied.section !== patch.section) {
      const message = `Section "${patch.section}" is now called "${applied.section}".`;
      const hint = `Write \`section: ${applied.section}\`.`;
      state.diagnostics.push(warning("renamed-section", inside(place, "section"), message, hint));
    }
    const result = lockFault(body, applied) ?? applyPatch(body, applied, state.isTemplate);
    if ("code" in result) {
      state.diagnostics.push(result);
      continue;
    }
    state.bodies[index] = result;
    state.applied.push(applied);
    if (patch.lock) locks.push([index, applied]);
  }
  // A lock binds later layers, not the rest of its own.
  for (const [index, lockedBy] of locks) state.bodies[index] = { ...(state.bodies[index] as Body), lockedBy };
}

function lockFault({ section, lockedBy }: Body, applied: AppliedPatch): Diagnostic | undefined {
  const who = `${applied.layer} "${applied.name}"`;
  if (section.ops.length === 0) {
    const message = `Section "${section.id}" is locked by the base, so ${who} may not patch it.`;
    const hint = "Patch another section, or ask the base's owners to open this one with `patchable: true`.";
    return error("locked-section", inside(applied.place, "section"), message, hint);
  }
  if (lockedBy) {
    const message = `Section "${section.id}" is locked by ${lockedBy.layer} "${lockedBy.name}", so ${who} may not patch it.`;
    const hint = `Patch another section, or remove \`lock: true\` from ${lockedBy.place.file}.`;
    return error("locked-section", inside(applied.place, "section"), message, hint);
  }
  if (section.ops.includes(applied.patch.op)) return undefined;
  const message = `Section "${section.id}" does not allow ${applied.patch.op}, which ${who} uses.`;
  return error("op-not-allowed", inside(applied.place, "op"), message, `It allows: ${section.ops.join(", ")}.`);
}
