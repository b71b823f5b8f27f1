/** Patches that the base has moved away from. */
import type { CompiledBase } from "../core/compile.ts";
import { inside, quote, warning } from "../core/diagnostic.ts";
import { textSha } from "../core/hash.ts";
import { appliesTo } from "../core/layers.ts";
import type { Layer } from "../core/model.ts";
import { isWholeReplace } from "../core/model.ts";
import { type AppliedPatch, textOf } from "../core/pieces.ts";
import { layerLabel } from "./overwrites.ts";
import type { Finding } from "./policy.ts";

export function stalePatches({ bodies }: CompiledBase, patches: readonly AppliedPatch[]): Finding[] {
  return patches.flatMap((applied) => {
    const { section, patch, place } = applied;
    if (patch.basedOn === undefined || !isWholeReplace(patch)) return [];
    const now = textSha(textOf(bodies.find((body) => body.section.id === section)?.pieces ?? []));
    if (patch.basedOn.length >= 6 && now.startsWith(patch.basedOn.slice(0, now.length))) return [];
    const message = `The base's text of "${section}" has changed since ${layerLabel(applied)} replaced it.`;
    const hint = `Take over what matters of the base's new text, then write \`based_on: "${now}"\`.`;
    return { ...warning("stale-patch", inside(place, "based_on"), message, hint), section };
  });
}

/** `versions` are all that the layer can meet. */
export function idlePatches(
  { place, patches }: Pick<Layer, "place" | "patches">,
  versions: readonly string[],
): Finding[] {
  return patches.flatMap((patch) => {
    if (versions.length === 0 || versions.some((version) => appliesTo(patch, version))) return [];
    const message = `The range ${quote(patch.versions ?? "")} takes in no version in use, so the patch never applies.`;
    const hint = `Correct the range, or remove the patch. In use: ${versions.join(", ")}.`;
    const found = warning("patch-never-applies", inside(place, "patches", patch.index, "versions"), message, hint);
    return { ...found, section: patch.section };
  });
}
