/** What is amiss with a tenant as a whole, and what many tenants have in common. */
import { type Diagnostic, inside, type Place, warning } from "../../core/diagnostic.ts";
import { leadingLine } from "../../core/lineage.ts";
import type { Tenant } from "../../core/model.ts";
import { compareVersions, isLine, majorOf } from "../../core/names.ts";
import type { AppliedPatch } from "../../core/pieces.ts";
import { plural, someOf } from "../../core/printable.ts";
import type { Effective, Subject } from "../../core/resolve.ts";
import { isReleased } from "../../core/routing.ts";
import { suiteFor } from "../../load/fixtures/suite.ts";
import type { LintPart } from "../../load/settings/lint.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import { homeOf } from "../files.ts";
import { inheritedShare } from "../inherited.ts";
import type { Finding } from "../policy.ts";

export type Thresholds = Required<NonNullable<LintPart["audit"]>>;

export const DEFAULT_THRESHOLDS: Thresholds = { max_patches: 15, min_inherited: 0.5, shared_by: 3 };

export function forkInDisguise({ binding }: Subject, effective: Effective, limits: Thresholds): Diagnostic[] {
  const layer = binding?.patches?.value;
  if (!layer || layer.forkedFrom) return [];
  const count = effective.patches.filter((applied) => applied.layer === "tenant").length;
  const share = inheritedShare(effective);
  const reasons = [
    count > limits.max_patches ? `has ${plural(count, "patch", "patches")} (the limit is ${limits.max_patches})` : [],
    share < limits.min_inherited
      ? `inherits ${Math.floor(share * 100)}% of the base (the least is ${Math.round(limits.min_inherited * 100)}%)`
      : [],
  ].flat();
  if (reasons.length === 0) return [];
  const message = `Tenant "${effective.tenant}" ${reasons.join(" and ")}: it is a fork in all but name.`;
  const hint = "Shrink it with `prompt restore --as-patches`, or make it open with `prompt variant` or `prompt fork`.";
  return [warning("fork-in-disguise", inside(layer.place, "patches"), message, hint)];
}

export function oldPin({ lineage: { root, pin, place }, tenant }: Subject): Diagnostic[] {
  if (pin === undefined || !place) return [];
  const defaults = (root.release?.value?.versions ?? []).filter(({ state }) => state === "default");
  const served = defaults.map(({ version }) => version).sort(compareVersions);
  const newest = isReleased(root) ? served.at(-1) : leadingLine(root)?.name;
  if (newest === undefined) return [];
  const isOld = majorOf(pin) < majorOf(newest) || (!isLine(pin) && !isLine(newest) && compareVersions(pin, newest) < 0);
  if (!isOld) return [];
  const message = `Tenant "${tenant?.name}" is pinned to ${pin} of ${root.name}, and ${newest} is being served.`;
  const hint = `Move it with \`prompt upgrade ${root.name} --to v${majorOf(newest)}\`.`;
  return [warning("old-pin", place, message, hint)];
}

/** One finding for each prompt that the tenant has files for; with none, one for the tenant. */
export function noEvals(snapshot: Snapshot, tenant: Tenant, subjects: readonly Subject[]): Diagnostic[] {
  const hasFile = tenant.folders.some(({ evalsPath }) => evalsPath);
  const isUntested = ({ prompt, binding }: Subject): boolean =>
    !hasFile ||
    [undefined, ...(binding?.agents ?? [])].every((agent) => {
      const { cases } = suiteFor(snapshot, {
        tenant: tenant.name,
        prompt,
        agent: agent?.name,
        features: featuresOf(prompt),
      });
      return !cases.some(({ owner }) => owner === "tenant");
    });
  const featuresOf = (prompt: string): string[] => snapshot.prompt(prompt)?.features.map(({ name }) => name) ?? [];
  const found = (place: Place, prompt?: string): Diagnostic => {
    const message = `Tenant "${tenant.name}" has no eval cases of its own${prompt ? ` for ${prompt}` : ""}.`;
    const hint = "Add an evals.yaml beside its patches, so that the gate can tell when a base change breaks it.";
    return { ...warning("no-evals", place, message, hint), prompt };
  };
  if (!subjects.some(({ binding }) => binding)) return subjects.every(isUntested) ? [found(homeOf(tenant))] : [];
  return subjects.filter(isUntested).map(({ binding, prompt }) => found({ file: binding?.place.file }, prompt));
}

/** Each patch's holders, by its prompt and content. */
export type Holders = Map<string, { first: AppliedPatch; prompt: string; tenants: Set<string> }>;

export function countHolders(holders: Holders, { prompt, patches }: Effective): void {
  for (const first of patches.filter(({ layer }) => layer === "tenant")) {
    const { op, value, find, at } = first.patch;
    const key = JSON.stringify([prompt, first.section, op, value, find, at]);
    const entry = holders.get(key) ?? { first, prompt, tenants: new Set() };
    holders.set(key, entry);
    entry.tenants.add(first.name);
  }
}

export function sharedPatches(holders: Holders, { shared_by }: Thresholds): Finding[] {
  return [...holders.values()].flatMap(({ first: { section, patch, place }, prompt, tenants }) => {
    if (tenants.size < shared_by) return [];
    const names = someOf([...tenants]);
    const message = `${plural(tenants.size, "tenant")} have this same ${patch.op} on "${section}": ${names}.`;
    const hint = "Move it into the base, or into a variant that they follow, so that it is kept in one place.";
    return { ...warning("patch-shared", place, message, hint), section, prompt };
  });
}
