/** One tenant's patches to one prompt, and the proof that a rewrite of them leaves its text alone. */
import { patchFilePath, writeLayer } from "../change/patch-file.ts";
import { afterPlan, type Write } from "../change/plan.ts";
import type { Body } from "../core/body.ts";
import type { CompiledBase } from "../core/compile.ts";
import { isError } from "../core/diagnostic.ts";
import { PromptpatchError } from "../core/errors.ts";
import { appliesTo, findSection } from "../core/layers.ts";
import type { Layer, Patch } from "../core/model.ts";
import { formatRef, majorOf, type PromptRef } from "../core/names.ts";
import { type Effective, type Request, resolvePrompt, subjectOf, tryResolve } from "../core/resolve.ts";
import type { RawLayer } from "../load/layer.ts";
import { type RawPatch, rawPatch } from "../load/patches.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { rendersAlike } from "./fit/rendering.ts";

export interface Customisation {
  tenant: string;
  /** The root prompt's name. */
  prompt: string;
  /** What the tenant is served. */
  effective: Effective;
  /** The patch file, and where it is or would go. */
  layer?: Layer;
  path: string;
  /** What `base_prompt` says, or would say. */
  basePrompt: string;
  agents: readonly string[];
}

/** The `base_prompt` that follows this base and inherits its fixes. */
export function lineFollowed({ prompt, version, variants }: CompiledBase): PromptRef {
  const variant = variants.at(-1);
  return variant ? { name: variant.name, version: variant.line } : { name: prompt, version: `v${majorOf(version)}` };
}

/** Throws `InvalidError` if the tenant's prompt does not resolve. */
export function customisationOf(snapshot: Snapshot, tenant: string, name?: string): Customisation {
  const { binding, lineage } = subjectOf(snapshot, { tenant, prompt: name });
  const prompt = lineage.root.name;
  const effective = resolvePrompt(snapshot, { tenant, prompt });
  const layer = binding?.patches?.value;
  return {
    tenant,
    prompt,
    effective,
    layer,
    path: patchFilePath(snapshot, tenant, prompt),
    basePrompt: formatRef(layer?.basePrompt ?? lineFollowed(effective.compiled)),
    agents: binding?.agents.map((agent) => agent.name) ?? [],
  };
}

/** The tenant's own patches that apply to the body at the served version. */
export function patchesOn({ layer, effective }: Customisation, body: Body): Patch[] {
  const { sections } = effective.compiled.base;
  return (layer?.patches ?? []).filter(
    (patch) => appliesTo(patch, effective.version) && findSection(sections, patch.section)?.id === body.section.id,
  );
}

/** `patches`, holding on to the lock and the reasons of those that they stand in for. */
export function inPlaceOf(old: readonly Patch[], patches: readonly RawPatch[]): RawPatch[] {
  const [first, ...others] = patches;
  if (!first) return [];
  const told = new Set(patches.map(({ reason }) => reason));
  const reasons = [first.reason, ...old.map(({ reason }) => (told.has(reason) ? undefined : reason))];
  const reason = [...new Set(reasons.filter(Boolean))].join(" ") || undefined;
  return [{ ...first, reason, lock: old.some(({ lock }) => lock) || undefined }, ...others];
}

/** The patch file with new patches for some sections, in the base's order. The other sections keep theirs. */
export function writeSections(
  snapshot: Snapshot,
  own: Customisation,
  bySection: ReadonlyMap<string, readonly RawPatch[]>,
  keys: RawLayer = {},
): Write {
  const { sections } = own.effective.compiled.base;
  const old = own.layer?.patches ?? [];
  const oldOn = (id: string | undefined): RawPatch[] =>
    old.filter((patch) => findSection(sections, patch.section)?.id === id).map(rawPatch);
  const patches = [...sections.flatMap(({ id }) => bySection.get(id) ?? oldOn(id)), ...oldOn(undefined)];
  const named = own.layer?.basePrompt ? {} : { tenant_id: own.tenant, base_prompt: own.basePrompt };
  return writeLayer(snapshot, own.path, { ...named, ...keys, patches });
}

/** The tenant's prompt alone, with each feature, with each agent, and with all features under each agent. */
function usesOf({ tenant, prompt, effective, agents }: Customisation): Request[] {
  const all = effective.compiled.features.map(({ name }) => name);
  const sets = [[], ...all.map((name) => [name]), ...(all.length > 1 ? [all] : [])];
  return [undefined, ...agents].flatMap((agent) => sets.map((features) => ({ tenant, prompt, features, agent })));
}

/** The sections that the writes would change, or stop from resolving, in any use that works today. */
export function sectionsChanged(
  snapshot: Snapshot,
  own: Customisation,
  writes: readonly Write[],
  versions: readonly (string | undefined)[] = [undefined],
): string[] {
  const after = afterPlan(snapshot, { writes });
  const changed = new Set<string>();
  for (const request of versions.flatMap((version) => usesOf(own).map((use) => ({ ...use, version })))) {
    const was = tryResolve(snapshot, request);
    if (!was.effective || was.diagnostics.some(isError)) continue;
    const now = tryResolve(after, request).effective;
    for (const { section, pieces } of was.effective.resolved) {
      const other = now?.resolved.find((each) => each.section.id === section.id);
      if (!other || !rendersAlike(pieces, other.pieces, was.effective.compiled.base.template)) changed.add(section.id);
    }
  }
  return [...changed];
}

/**
 * Writes, for each section, the first of its options that leaves every use of the prompt as it is. A section with no
 * such option keeps its patches, and is not among `chosen`.
 */
export function writeSameText(
  snapshot: Snapshot,
  own: Customisation,
  options: ReadonlyMap<string, readonly (readonly RawPatch[])[]>,
  keys: RawLayer,
): { write: Write; chosen: Map<string, readonly RawPatch[]> } {
  const left = new Map(options);
  for (;;) {
    const chosen = new Map([...left].flatMap(([id, [first]]) => (first ? [[id, first] as const] : [])));
    const write = writeSections(snapshot, own, chosen, keys);
    const changed = sectionsChanged(snapshot, own, [write]);
    if (changed.length === 0) return { write, chosen };
    if (!changed.some((id) => chosen.has(id))) throw textWouldChange(own, changed);
    for (const id of changed) left.set(id, left.get(id)?.slice(1) ?? []);
  }
}

export function textWouldChange({ tenant }: Customisation, sections: readonly string[]): PromptpatchError {
  const message = `That would change what "${tenant}" gets in ${sections.join(", ")}, so nothing was written.`;
  return new PromptpatchError("text-would-change", message, "Simplify the tenant's patches to those sections first.");
}
