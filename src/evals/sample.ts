import { sha256Hex } from "../core/hash.ts";
import type { Catalog } from "../core/model.ts";
import { compareNames } from "../core/names.ts";
import { tryResolve } from "../core/resolve.ts";
import type { EvalTarget } from "../load/fixtures/suite.ts";

export interface Sample {
  /** How many tenants, or what share of them. */
  size: { count: number } | { percent: number };
  seed: string;
}

/**
 * The targets of a seeded slice of the tenants, and those of no tenant. The slice has every operation on every
 * patched section of every base, and each tenant that does not resolve, so it may be larger than was asked.
 */
export function sampleTargets<T extends EvalTarget>(
  catalog: Catalog,
  targets: readonly T[],
  { size, seed }: Sample,
): T[] {
  const kinds = new Map<string, Set<string>>();
  for (const target of targets) {
    if (target.tenant === undefined) continue;
    kinds.set(target.tenant, new Set([...(kinds.get(target.tenant) ?? []), ...kindsOf(catalog, target)]));
  }
  // A tenant's rank depends on its own name alone, so a new tenant does not reshuffle the others.
  const ranked = [...kinds].map(([tenant, own]) => ({
    tenant,
    own,
    rank: sha256Hex(`${seed}\n${tenant}`),
  }));
  ranked.sort((a, b) => compareNames(a.rank, b.rank));

  const holders = new Map<string, number>();
  for (const { own } of ranked) for (const kind of own) holders.set(kind, (holders.get(kind) ?? 0) + 1);
  // From the last rank up, let go of each tenant whose kinds all have another holder.
  const wanted = "count" in size ? size.count : Math.ceil((ranked.length * size.percent) / 100);
  const chosen = new Set(kinds.keys());
  for (const { tenant, own } of ranked.toReversed()) {
    if (chosen.size <= wanted || [...own].some((kind) => holders.get(kind) === 1)) continue;
    chosen.delete(tenant);
    for (const kind of own) holders.set(kind, (holders.get(kind) ?? 0) - 1);
  }
  return targets.filter(({ tenant }) => tenant === undefined || chosen.has(tenant));
}

function kindsOf(catalog: Catalog, target: EvalTarget): string[] {
  const { effective, diagnostics } = tryResolve(catalog, target);
  if (!effective || diagnostics.some(({ severity }) => severity === "error")) return [`broken ${target.tenant}`];
  const { sha } = effective.compiled;
  const patched = effective.patches.map(
    ({ section, patch }) => `${sha} ${section} ${patch.op}${patch.find ? " find" : ""}`,
  );
  return [sha, ...patched];
}
