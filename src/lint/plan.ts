import { afterPlan, type Plan } from "../change/plan.ts";
import { type Diagnostic, isError } from "../core/diagnostic.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { tenantsReached } from "../source/source.ts";
import { lintRegistry } from "./registry.ts";

/**
 * The findings that a plan would bring, and the warnings in the files that it writes. An error among them means
 * that it must not be applied.
 */
export async function checkPlan(snapshot: Snapshot, plan: Pick<Plan, "writes">): Promise<Diagnostic[]> {
  const written = new Set<string | undefined>(plan.writes.map(({ path }) => path));
  const tenants = tenantsReached(plan.writes.map(({ path }) => path));
  const after = await lintRegistry(afterPlan(snapshot, plan), { tenants, earlier: async () => snapshot });
  const isShown = (each: Diagnostic): boolean => !isError(each) && written.has(each.file);
  if (after.every(isShown)) return after;

  // Counted, so that a fault which is there already excuses itself and no second one like it.
  const identity = ({ code, severity, file, message }: Diagnostic): string => `${code} ${severity} ${file} ${message}`;
  const counts = new Map<string, number>();
  for (const key of (await lintRegistry(snapshot, { tenants })).map(identity))
    counts.set(key, (counts.get(key) ?? 0) + 1);
  return after.filter((each) => {
    const left = counts.get(identity(each)) ?? 0;
    counts.set(identity(each), left - 1);
    return left <= 0 || isShown(each);
  });
}
