/** Goes through a whole registry: its files, then its bases, then each tenant. */
import type { CompiledBase } from "../core/compile.ts";
import type { Diagnostic } from "../core/diagnostic.ts";
import { findPrompt } from "../core/lineage.ts";
import type { Tenant } from "../core/model.ts";
import { type Request, type Subject, subjectOf } from "../core/resolve.ts";
import { activePrompts } from "../core/targets.ts";
import { fixtureDiagnostics } from "../load/fixtures/suite.ts";
import type { Settings } from "../load/settings.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { type Standard, standardFor } from "./content/judge.ts";
import { teamRules } from "./content/patterns.ts";
import { CONTENT_RULES, type ContentRule } from "./content/rules.ts";
import { declaredForTenants, sharedFileFaults, tenantFileFaults, unknownValues, valuesOf } from "./files.ts";
import { DEFAULT_MAX_ADDED, type Finding, levelOf, MODEL_RULE, policyFaults } from "./policy.ts";
import { checkSubject, identityOf, type Rulebook } from "./prompts.ts";
import {
  changeFaults,
  type Earlier,
  hasUnservedPin,
  inactiveLine,
  missingArmFeatures,
  missingVersions,
} from "./releases.ts";
import { report, usableSettings } from "./report.ts";
import { idlePatches } from "./staleness.ts";
import { attempt, baseSubjects, tenantSubjects } from "./subjects.ts";

export interface LintOptions {
  /** Check only these tenants, besides the bases. */
  tenants?: readonly string[];
  /** Rules from elsewhere than the snapshot itself, as the gate reads them from the base ref. */
  settings?: Settings;
  /** With it, lint also refuses new pins to versions that are not served, and any edit of a published version. */
  earlier?: Earlier;
  /** Runs the rule that asks a model, on requests that take in every layer. Called only if the settings turn it on. */
  askModel?: (requests: Request[]) => Promise<Diagnostic[]>;
}

/** All findings, located and sorted. */
export async function lintRegistry(snapshot: Snapshot, options: LintOptions = {}): Promise<Diagnostic[]> {
  const own = usableSettings(snapshot);
  const { settings = own, earlier, askModel } = options;
  const settingsPlace = { file: snapshot.settingsFile?.path };
  const ownRules = await teamRules(own, settingsPlace);
  const team = settings === own ? ownRules : await teamRules(settings, settingsPlace);
  const rules = [...CONTENT_RULES, ...team.rules];

  const findings: Finding[] = [...sharedFileFaults(snapshot), ...policyFaults(own, settingsPlace), ...ownRules.faults];
  const bases = baseSubjects(snapshot, findings);
  for (const name of snapshot.promptNames()) {
    const prompt = findPrompt(snapshot, name);
    const lines = prompt.lines.map((line) => line.name);
    findings.push(...missingVersions(prompt));
    for (const { file } of prompt.features) findings.push(...(file.value ? idlePatches(file.value, lines) : []));
  }
  const rulebook = rulebookOf(settings, rules, findings);
  for (const { subject } of bases) findings.push(...checkSubject(subject, rulebook), ...missingArmFeatures(subject));

  const tenants = (options.tenants ?? snapshot.tenantNames()).flatMap((name) => snapshot.tenant(name) ?? []);
  const active = activePrompts(snapshot);
  const declared = declaredForTenants(snapshot);
  const withValues = active.filter((name) => declaredForTenants(snapshot, [name])?.length !== 0);
  const subjects = tenants.flatMap((tenant) => {
    const found = [...tenantFileFaults(tenant), ...unknownValues(valuesOf(tenant), declared)];
    const followed = tenantSubjects(snapshot, tenant, active, found);
    const told = new Set(found.map(identityOf));
    for (const subject of followed) {
      found.push(...checkSubject(subject, rulebook, told), ...missingArmFeatures(subject));
      if (active.includes(subject.prompt)) found.push(...inactiveLine(subject));
    }
    for (const subject of otherPrompts(snapshot, tenant, followed, withValues)) {
      found.push(...checkSubject(subject, rulebook, told).filter(({ at }) => at?.[0] === "variables" && at.length > 1));
    }
    for (const finding of found) findings.push(finding);
    return followed;
  });

  const asked =
    askModel && levelOf(settings, MODEL_RULE) !== "off" ? await askModel(layerRequests(bases, subjects)) : [];
  const changed = earlier ? await changeFaults(snapshot, subjects.filter(hasUnservedPin), earlier) : [];
  const fixtures = fixtureDiagnostics(
    snapshot,
    tenants.map(({ name }) => name),
  );
  // Of two alike, the last is kept, and these know their tenant and prompt.
  return report(snapshot, [...fixtures, ...findings, ...changed, ...asked], settings, rules);
}

function rulebookOf(settings: Settings, rules: readonly ContentRule[], found: readonly Finding[]): Rulebook {
  const standards = new Map<CompiledBase, Standard>();
  return {
    standard(base) {
      const standard = standards.get(base) ?? standardFor(base, rules);
      standards.set(base, standard);
      return standard;
    },
    maxAdded: settings.lint?.max_added_characters ?? DEFAULT_MAX_ADDED,
    told: new Set(found.map(identityOf)),
  };
}

/** The values in tenant.yaml reach every prompt that declares them, patched or not. */
function otherPrompts(
  snapshot: Snapshot,
  tenant: Tenant,
  followed: readonly Subject[],
  prompts: readonly string[],
): Subject[] {
  const others = tenant.profile ? prompts.filter((name) => !followed.some(({ prompt }) => prompt === name)) : [];
  return others.flatMap((prompt) => attempt([], () => subjectOf(snapshot, { tenant: tenant.name, prompt })) ?? []);
}

function layerRequests(
  bases: readonly { subject: Subject; request: Request }[],
  tenants: readonly Subject[],
): Request[] {
  return [
    ...bases.flatMap(({ subject, request }) => {
      const { root, variants } = subject.lineage;
      return variants.length > 0 ? request : root.features.map(({ name }) => ({ ...request, features: [name] }));
    }),
    ...tenants.flatMap(({ tenant, prompt, binding }) =>
      [undefined, ...(binding?.agents ?? [])].map((agent) => ({
        tenant: tenant?.name,
        prompt,
        draft: true,
        agent: agent?.name,
      })),
    ),
  ];
}
