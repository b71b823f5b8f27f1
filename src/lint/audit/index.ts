/** Finds what makes a registry harder to keep than it need be. Nothing here stops a prompt from being served. */
import type { Plan, Write } from "../../change/plan.ts";
import { type Diagnostic, isError } from "../../core/diagnostic.ts";
import type { Patch } from "../../core/model.ts";
import type { AppliedPatch } from "../../core/pieces.ts";
import { plural } from "../../core/printable.ts";
import { type Effective, resolveRoute, type Subject } from "../../core/resolve.ts";
import { activePrompts } from "../../core/targets.ts";
import type { Settings } from "../../load/settings.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import { teamRules } from "../content/patterns.ts";
import { CONTENT_RULES } from "../content/rules.ts";
import { sharedFileFaults, tenantFileFaults } from "../files.ts";
import { layerOverwrites } from "../overwrites.ts";
import { applyPolicy, type Finding } from "../policy.ts";
import { report } from "../report.ts";
import { idlePatches, stalePatches } from "../staleness.ts";
import {
  attempt,
  baseSubjects,
  dutiesOf,
  featuresToFit,
  type Mix,
  overParent,
  ownLayers,
  tenantSubjects,
  versionsInUse,
} from "../subjects.ts";
import { type DeadPatch, deadPatches, repeatedPatches } from "./patches.ts";
import {
  countHolders,
  DEFAULT_THRESHOLDS,
  forkInDisguise,
  type Holders,
  noEvals,
  oldPin,
  sharedPatches,
  type Thresholds,
} from "./tenants.ts";
import { type Tidied, tidy } from "./tidy.ts";

interface Audit {
  /** Located and sorted. An error that the settings did not ask for is a fault that kept a prompt from being audited. */
  diagnostics: Diagnostic[];
  /** The plan that prunes and merges where no text changes, the findings that it settles, and the others. */
  fix(): { plan: Plan; fixed: Diagnostic[]; left: Diagnostic[] };
}

interface Run {
  snapshot: Snapshot;
  settings: Settings;
  limits: Thresholds;
  holders: Holders;
  tidied: Tidied[];
}

/** With `tenants`, only those, and no base's own layers. Throws `InvalidError` if the settings are at fault. */
export async function auditRegistry(snapshot: Snapshot, options: { tenants?: readonly string[] } = {}): Promise<Audit> {
  const settings = snapshot.settings();
  const run: Run = {
    snapshot,
    settings,
    limits: { ...DEFAULT_THRESHOLDS, ...settings.audit },
    holders: new Map(),
    tidied: [],
  };
  const findings: Finding[] = sharedFileFaults(snapshot).filter(isError);
  const bases = options.tenants ? [] : baseSubjects(snapshot, findings);
  for (const { subject } of bases) findings.push(...auditBase(subject));

  const active = activePrompts(snapshot);
  for (const tenant of (options.tenants ?? snapshot.tenantNames()).flatMap((name) => snapshot.tenant(name) ?? [])) {
    const found = tenantFileFaults(tenant).filter(isError);
    const subjects = tenantSubjects(snapshot, tenant, active, found);
    for (const subject of subjects) {
      found.push(
        ...auditTenant(subject, run).map((each) => ({ ...each, tenant: tenant.name, prompt: subject.prompt })),
      );
    }
    if (!found.some(isError)) found.push(...noEvals(snapshot, tenant, subjects));
    for (const finding of found) findings.push(finding);
  }

  const rules = [...CONTENT_RULES, ...(await teamRules(settings, {})).rules];
  const diagnostics = report(snapshot, [...findings, ...sharedPatches(run.holders, run.limits)], settings, rules);
  return {
    diagnostics,
    fix() {
      const writes: Write[] = [];
      const fixed = run.tidied.flatMap(({ write, settled }) => {
        const edit = write();
        if (edit) writes.push(edit);
        return edit ? settled : [];
      });
      const message = `Prune and merge ${plural(fixed.length, "patch", "patches")}\n\nNo tenant's text changes.`;
      const keyOf = ({ code, file, at }: Diagnostic): string => `${code} ${file} ${at}`;
      const done = new Set(fixed.map(keyOf));
      const isDone = (each: Diagnostic): boolean => done.has(keyOf(each));
      return {
        plan: { message, writes },
        fixed: diagnostics.filter(isDone),
        left: diagnostics.filter((each) => !isDone(each)),
      };
    },
  };
}

/** Nothing, and the errors added to `found`, where it does not resolve. */
function resolved(subject: Subject, version: string, mix: Mix, found: Finding[]): Effective | undefined {
  const { effective, diagnostics = [] } = attempt(found, () => resolveRoute(subject, { version }, mix)) ?? {};
  found.push(...diagnostics.filter(isError));
  return diagnostics.some(isError) ? undefined : effective;
}

/** A root's features, or a variant's own patches. */
function auditBase(subject: Subject): Finding[] {
  const { lineage } = subject;
  const found: Finding[] = [];
  const [draft] = dutiesOf(subject, found);
  const plain = draft && resolved(subject, draft.version, {}, found);
  if (!plain) return found;
  const layers =
    lineage.variants.length > 0
      ? [{ ...plain, ...overParent(lineage, plain.compiled) }]
      : featuresToFit(subject, plain.compiled).flatMap(
          (name) => resolved(subject, plain.version, { features: [name] }, found) ?? [],
        );
  for (const { compiled, resolved: sections, patches } of layers) {
    const dead = deadPatches(compiled, patches, patches);
    const live = patches.filter((each) => !dead.some(({ applied }) => applied === each));
    found.push(...dead, ...repeatedPatches(compiled, sections, patches, live), ...stalePatches(compiled, patches));
  }
  return found;
}

function auditTenant(subject: Subject, run: Run): Finding[] {
  const found: Finding[] = [];
  const duties = dutiesOf(subject, found);
  const plain = duties[0] && resolved(subject, duties[0].version, {}, found);
  if (!plain) return found;
  const { compiled, version } = plain;
  const isFork = subject.binding?.patches?.value?.forkedFrom !== undefined;
  found.push(...oldPin(subject), ...forkInDisguise(subject, plain, run.limits));
  if (!isFork) countHolders(run.holders, plain);

  for (const own of ownLayers(subject)) {
    const agent = own.kind === "agent" ? own.name : undefined;
    const effective = agent === undefined ? plain : resolved(subject, version, { agent }, found);
    if (!effective) continue;
    const mine = effective.patches.filter(({ layer }) => layer === own.kind);
    found.push(...stalePatches(compiled, mine), ...idlePatches(own.layer, versionsInUse(subject, duties)));
    const withFeatures = featuresToFit(subject, compiled).flatMap(
      (name) => resolved(subject, version, { agent, features: [name] }, found) ?? [],
    );
    const isMine = ({ file }: Finding): boolean => file === own.layer.place.file;
    found.push(...[effective, ...withFeatures].flatMap(layerOverwrites).filter(isMine));
    // A fork's copies are meant to repeat the base.
    if (isFork && own.kind === "tenant") continue;

    const deadAmong = (patches: readonly Patch[]): DeadPatch[] => {
      const byIndex = new Map(patches.map((patch) => [patch.index, patch]));
      const last = mine.flatMap((applied) => {
        const patch = byIndex.get(applied.patch.index);
        return patch ? [patch === applied.patch ? applied : { ...applied, patch }] : [];
      });
      return deadPatches(compiled, [...effective.patches.filter(({ layer }) => layer !== own.kind), ...last], last);
    };
    const dead = deadAmong(own.layer.patches);
    const isLive = (patch: AppliedPatch): boolean => !dead.some(({ applied }) => applied === patch);
    const stands = (finding: Finding): boolean =>
      applyPolicy([{ ...finding, tenant: effective.tenant, prompt: subject.prompt }], run.settings).length > 0;
    const tidied = tidy({ snapshot: run.snapshot, subject, own, deadAmong, stands });
    if (tidied.settled.length > 0) run.tidied.push(tidied);
    found.push(
      ...dead,
      ...repeatedPatches(compiled, effective.resolved, effective.patches, mine.filter(isLive)),
      ...tidied.settled,
    );
  }
  return found;
}
