/** From raw findings to what is shown: the settings' policy, positions, and no secrets. */
import { type Diagnostic, isError } from "../core/diagnostic.ts";
import { locate } from "../load/locate.ts";
import type { Settings } from "../load/settings.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { tenantOfPath } from "../source/source.ts";
import { concealSecrets } from "./content/conceal.ts";
import type { ContentRule } from "./content/rules.ts";
import { applyPolicy, type Finding } from "./policy.ts";

/** The defaults where the file is at fault. Lint reports that, and goes on to find the rest. */
export function usableSettings(snapshot: Snapshot): Settings {
  return snapshot.settingsFile?.diagnostics.some(isError) ? {} : snapshot.settings();
}

export function report(
  { source }: Snapshot,
  findings: readonly Finding[],
  settings: Settings,
  rules: readonly ContentRule[],
): Diagnostic[] {
  const secretCodes = rules.filter(({ isSecret }) => isSecret).map(({ code }) => code);
  const flagged = new Set(findings.filter(({ code }) => secretCodes.includes(code)).map(({ file }) => file));
  const owned = findings.map((each) => ({ ...each, tenant: each.tenant ?? tenantOfPath(each.file ?? "") }));
  const kept = applyPolicy(owned, settings).map(({ isTeams, section, applied, ...diagnostic }) => diagnostic);
  return concealSecrets(source, locate(source, kept), rules, flagged);
}
