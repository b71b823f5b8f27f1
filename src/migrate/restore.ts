/** Ends a fork: by dropping it, or by keeping only what really differs from the base. */
import { writeLayer } from "../change/patch-file.ts";
import { afterPlan, type Plan } from "../change/plan.ts";
import type { Body } from "../core/body.ts";
import { PromptpatchError } from "../core/errors.ts";
import { textSha } from "../core/hash.ts";
import { sound } from "../core/lineage.ts";
import type { Patch } from "../core/model.ts";
import { isWholeReplace } from "../core/model.ts";
import { textOf } from "../core/pieces.ts";
import { subjectOf } from "../core/resolve.ts";
import { type RawPatch, rawPatch } from "../load/patches.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { smallestPatches } from "./fit/smallest.ts";
import { finishedText, patched } from "./fit/trial.ts";
import { type Customisation, customisationOf, inPlaceOf, patchesOn, writeSameText, writeSections } from "./tenant.ts";

interface RestoreRequest {
  tenant: string;
  prompt?: string;
  /** Keeps the tenant's text, as the smallest patches. */
  asPatches?: boolean;
  /** With `asPatches`: a section that the tenant never edited takes the base's newer text. */
  dropLag?: boolean;
  /** Also for a tenant that has patches but no fork. */
  force?: boolean;
}

export interface RestorePlan {
  plan: Plan;
  tenant: string;
  prompt: string;
  /** How many patches the file held, and how many it will. */
  patches: { before: number; after: number };
  /** With `asPatches`: the sections that differ only because the base has moved on since the fork. */
  lagging: string[];
}

/** The patch file stays, with its `base_prompt`, since it says which prompt the agents and cases beside it are for. */
export function planRestore(snapshot: Snapshot, request: RestoreRequest): RestorePlan {
  const { tenant } = request;
  const { binding, lineage } = subjectOf(snapshot, { tenant, prompt: request.prompt });
  const prompt = lineage.root.name;
  const file = binding?.patches;
  // A fork that no longer fits the base must still be able to leave it, so only its file has to be sound.
  const layer = file && sound(file);
  if (!file || !layer || !(layer.forkedFrom || request.force)) {
    const hint = layer?.patches.length
      ? `Pass --force to ${request.asPatches ? "shrink" : "drop"} its patches all the same.`
      : "It follows the base already.";
    throw new PromptpatchError("not-forked", `Tenant "${tenant}" has no fork of ${prompt}.`, hint);
  }
  const before = layer.patches.length;
  if (!request.asPatches) {
    const writes = [writeLayer(snapshot, file.path, { forked_from: undefined, patches: [] })];
    const plan = { message: `Restore ${tenant} to the base of ${prompt}`, writes };
    return { plan, tenant, prompt, patches: { before, after: 0 }, lagging: [] };
  }

  let own = customisationOf(snapshot, tenant, prompt);
  const { bodies } = own.effective.compiled;
  const lagging = bodies.flatMap((body) => {
    const [copy, ...others] = patchesOn(own, body);
    return copy && isLagging(body, copy) ? [[body.section.id, others.map(rawPatch)] as const] : [];
  });
  let start = snapshot;
  if (request.dropLag) {
    start = afterPlan(snapshot, { writes: [writeSections(snapshot, own, new Map(lagging))] });
    own = customisationOf(start, tenant, prompt);
  }
  const options = new Map(bodies.map((body) => [body.section.id, shrunk(own, body)]));
  const { write } = writeSameText(start, own, options, { forked_from: undefined });
  const plan = { message: `Shrink the fork of ${prompt} for ${tenant} to patches`, writes: [write] };
  const after = customisationOf(afterPlan(snapshot, plan), tenant, prompt).layer?.patches.length ?? 0;
  return { plan, tenant, prompt, patches: { before, after }, lagging: lagging.map(([id]) => id) };
}

function isLagging(body: Body, copy: Patch): boolean {
  return isWholeReplace(copy) && copy.basedOn === textSha(copy.value) && copy.value !== textOf(body.pieces);
}

/** Smaller patches for a section that the tenant replaces whole: for all of its text, or for the copy alone. */
function shrunk(own: Customisation, body: Body): RawPatch[][] {
  const { template } = own.effective.compiled.base;
  const old = patchesOn(own, body);
  const copy = old.findLastIndex(isWholeReplace);
  if (copy === -1) return [];
  const raws = old.map(rawPatch);
  return [...new Set([old.length, copy + 1])].flatMap((count) => {
    const text = finishedText(patched(body, raws.slice(0, count), template), template);
    const patches = text === undefined ? undefined : smallestPatches(body, text, template);
    if (!patches || patches.some(isWholeReplace)) return [];
    const option = inPlaceOf(old, [...patches, ...raws.slice(count)]);
    // A lock needs a patch to stand on.
    return option.length === 0 && old.some(({ lock }) => lock) ? [] : [option];
  });
}
