/** Lints a change by the rules that held before it. */
import type { Diagnostic } from "../core/diagnostic.ts";
import type { Scope } from "../diff/scope.ts";
import type { CallCounts } from "../evals/results.ts";
import { lintRegistry } from "../lint/index.ts";
import type { Settings } from "../load/settings.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { trustedSettings } from "./policy/settings.ts";
import type { Chosen } from "./reach.ts";

export interface Linted {
  diagnostics: Diagnostic[];
  calls: CallCounts;
  notRun: string[];
}

export async function lintChange(
  { before, tenants }: Scope,
  after: Snapshot,
  _targets: readonly Chosen[],
  options: { settings?: Settings; acceptPolicyChanges?: boolean },
): Promise<Linted> {
  const settings = options.settings ?? trustedSettings(before, after, options.acceptPolicyChanges);
  return { diagnostics: await lintRegistry(after, { tenants, settings }), calls: { made: 0, cached: 0 }, notRun: [] };
}
