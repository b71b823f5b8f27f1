import { afterPlan, type Plan } from "../change/plan.ts";
import { type Diagnostic, isError } from "../core/diagnostic.ts";
import { tryResolve } from "../core/resolve.ts";
import { listTargets } from "../core/targets.ts";
import { locate } from "../load/locate.ts";
import type { Settings } from "../load/settings.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { tenantOfPath } from "../source/source.ts";

export interface LintOptions {
  /** Check only these tenants, besides the bases. */
  tenants?: readonly string[];
  /** Rules from elsewhere than the snapshot itself, as the gate reads them from the base ref. */
  settings?: Settings;
}

/** All findings, located and sorted. */
export async function lintRegistry(snapshot: Snapshot, options: LintOptions = {}): Promise<Diagnostic[]> {
  const tenants = options.tenants?.filter((name) => snapshot.tenant(name));
  const requests = [...snapshot.promptNames().map((prompt) => ({ prompt })), ...listTargets(snapshot, { tenants })];
  const found = requests.flatMap((request) => tryResolve(snapshot, { ...request, draft: true }).diagnostics);
  return locate(snapshot.source, [...snapshot.problems(), ...(snapshot.settingsFile?.diagnostics ?? []), ...found]);
}

/** The findings that a plan would bring. An error among them means that it must not be applied. */
export async function checkPlan(snapshot: Snapshot, plan: Pick<Plan, "writes">): Promise<Diagnostic[]> {
  const owners = plan.writes.map(({ path }) => tenantOfPath(path));
  const tenants = owners.every((owner) => owner !== undefined) ? [...new Set(owners)] : undefined;
  const after = await lintRegistry(afterPlan(snapshot, plan), { tenants });
  if (!after.some(isError)) return after;
  const identity = ({ code, file, message }: Diagnostic): string => `${code} ${file} ${message}`;
  const before = new Set((await lintRegistry(snapshot, { tenants })).map(identity));
  return after.filter((diagnostic) => !before.has(identity(diagnostic)));
}
