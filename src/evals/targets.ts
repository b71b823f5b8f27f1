import { bindingsOf } from "../core/bindings.ts";
import { NotFoundError } from "../core/errors.ts";
import { findPrompt, leadingLine } from "../core/lineage.ts";
import { compareNames } from "../core/names.ts";
import { findTenant, tryResolve } from "../core/resolve.ts";
import { activePrompts, listTargets } from "../core/targets.ts";
import { type EvalTarget, looseFixturesPrompt, rootOf } from "../load/fixtures/suite.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { targetLabel } from "./results.ts";

interface Selection extends Partial<Omit<EvalTarget, "tenant" | "key">> {
  /** Without it: every tenant, and each base by itself. */
  tenants?: readonly string[];
}

/**
 * The effective prompts to evaluate, in the order of reports. Unless features or an agent are named, each
 * prompt comes plain, with each one of its features, and for each one of the tenant's agents.
 */
export function evalTargets(snapshot: Snapshot, selection: Selection = {}): EvalTarget[] {
  const { tenants, prompt, version, draft, features = [], agent } = selection;
  const plain = plainTargets(snapshot, tenants && [...new Set(tenants)], prompt).map((target) => ({
    ...target,
    version,
    draft,
  }));
  let targets: EvalTarget[];
  if (features.length === 0 && agent === undefined) {
    targets = plain.flatMap((target) => [
      target,
      ...featuresOf(snapshot, target).map((name) => ({ ...target, features: [name] })),
      ...agentsOf(snapshot, target).map((name) => ({ ...target, agent: name })),
    ]);
  } else {
    const fits = (target: EvalTarget): boolean =>
      (agent === undefined || agentsOf(snapshot, target).includes(agent)) &&
      features.every((name) => featuresOf(snapshot, target).includes(name));
    targets = plain.filter(fits).map((target) => ({ ...target, features, agent }));
    const left = tenants ? tenants.find((name) => !targets.some(({ tenant }) => tenant === name)) : undefined;
    if (left !== undefined || targets.length === 0) {
      const wanted = [...features.map((name) => `feature "${name}"`), ...(agent ? [`agent "${agent}"`] : [])].join(
        " and ",
      );
      const message = `No prompt${left === undefined ? "" : ` of "${left}"`} has ${wanted}.`;
      throw new NotFoundError(
        agent ? "unknown-agent" : "unknown-feature",
        message,
        "`prompt list` shows what there is.",
      );
    }
  }
  const labelled = targets.map((target) => ({ target, label: targetLabel(target) }));
  return labelled.sort((a, b) => compareNames(a.label, b.label)).map(({ target }) => target);
}

function plainTargets(
  snapshot: Snapshot,
  tenants: readonly string[] | undefined,
  prompt: string | undefined,
): EvalTarget[] {
  const targets: EvalTarget[] = listTargets(snapshot, { tenants, prompt });
  if (prompt !== undefined) return tenants ? targets : [{ prompt }, ...targets];
  const active = activePrompts(snapshot);
  const listed = new Set(targets.map((target) => `${target.tenant} ${target.prompt}`));
  for (const tenant of tenants ?? snapshot.tenantNames()) {
    // Cases alone, with no patch file, also tie a tenant to a prompt.
    const named = looseFixturesPrompt(snapshot, findTenant(snapshot, tenant));
    if (named && active.includes(named) && !listed.has(`${tenant} ${named}`)) targets.push({ tenant, prompt: named });
  }
  const isServed = (name: string): boolean => {
    const root = rootOf(snapshot, name);
    const status = leadingLine(findPrompt(snapshot, name))?.file.value?.status ?? "active";
    return status === "active" && (root === undefined || active.includes(root));
  };
  const bases = tenants ? [] : snapshot.promptNames().filter(isServed);
  return [...bases.map((name) => ({ prompt: name })), ...targets];
}

function featuresOf(snapshot: Snapshot, target: EvalTarget): string[] {
  const root = snapshot.prompt(rootOf(snapshot, target.prompt) ?? target.prompt);
  // A published version has the features of its own time, and only resolving tells which version this is.
  const features = root?.versions.length ? tryResolve(snapshot, target).effective?.compiled.features : root?.features;
  return (features ?? []).map(({ name }) => name);
}

function agentsOf(snapshot: Snapshot, { tenant, prompt }: EvalTarget): string[] {
  const found = tenant === undefined ? undefined : findTenant(snapshot, tenant);
  if (!found?.folders.some(({ agents }) => agents.length > 0)) return [];
  const root = rootOf(snapshot, prompt);
  const binding = bindingsOf(snapshot, found).prompts.find((each) => each.prompt === root);
  return (binding?.agents ?? []).map(({ name }) => name);
}
