/** What there is to check: each base and each tenant's prompt, at each version, with each mix of layers. */
import { bindingsOf } from "../core/bindings.ts";
import { type CompiledBase, compileBase } from "../core/compile.ts";
import type { Diagnostic } from "../core/diagnostic.ts";
import { InvalidError, NotFoundError } from "../core/errors.ts";
import { findPrompt, type Lineage } from "../core/lineage.ts";
import { type Catalog, type Layer, named, type Tenant } from "../core/model.ts";
import { compareVersions, isLine, majorOf } from "../core/names.ts";
import type { AppliedPatch } from "../core/pieces.ts";
import { type Request, type Subject, subjectOf } from "../core/resolve.ts";
import { allRoutes, draftVersion, routingOf } from "../core/routing.ts";

export type Mix = Pick<Request, "features" | "agent">;

/** A version that patches must fit, and why. */
export interface Duty {
  version: string;
  as: "the draft" | "being served" | "the last known good";
}

/** The result, or nothing and the faults of the files. */
export function attempt<T>(faults: Diagnostic[], step: () => T): T | undefined {
  try {
    return step();
  } catch (thrown) {
    if (thrown instanceof InvalidError) faults.push(...thrown.diagnostics);
    // No file gave the name: a line that is not served yet, or a version that the check of release.yaml reports.
    else if (!(thrown instanceof NotFoundError)) throw thrown;
    return undefined;
  }
}

/** Every line of every prompt, with the request that names it. Roots come before the variants that extend them. */
export function baseSubjects(catalog: Catalog, faults: Diagnostic[]): { subject: Subject; request: Request }[] {
  const requests = catalog
    .promptNames()
    .flatMap((prompt) => findPrompt(catalog, prompt).lines.map(({ name }) => ({ prompt, version: name })));
  const found = requests.flatMap((request) => {
    const subject = attempt(faults, () => subjectOf(catalog, request));
    return subject ? [{ subject, request }] : [];
  });
  return found.sort((a, b) => a.subject.lineage.variants.length - b.subject.lineage.variants.length);
}

/** The prompts that the tenant has files for, archived ones too; with none, all that are `active`. */
export function tenantSubjects(
  catalog: Catalog,
  tenant: Tenant,
  active: readonly string[],
  faults: Diagnostic[],
): Subject[] {
  const { prompts, unplaced } = bindingsOf(catalog, tenant);
  faults.push(...unplaced, ...prompts.flatMap(({ problems }) => problems));
  const names = prompts.length > 0 ? prompts.map(({ prompt }) => prompt) : active;
  return names.flatMap((prompt) => attempt(faults, () => subjectOf(catalog, { tenant: tenant.name, prompt })) ?? []);
}

/** The draft first. An exact pin has only its own version. */
export function dutiesOf({ lineage, tenant }: Subject, faults: Diagnostic[]): Duty[] {
  const { root } = lineage;
  const draft = attempt(faults, () => draftVersion(lineage));
  if (draft === undefined) return [];
  if (!isLine(draft)) return [{ version: draft, as: "being served" }];

  const duties = new Map<string, Duty["as"]>([[draft, "the draft"]]);
  // Patches may be written ahead for a line that is not active, and so has nothing served.
  const isActive = named(root.lines, draft)?.file.value?.status === "active";
  // A tenant on a canary's allowlist returns to everyone's version when the canary ends.
  for (const name of root.release ? new Set([tenant?.name, undefined]) : [undefined]) {
    const routing = attempt(isActive && tenant ? faults : [], () => routingOf(lineage, name));
    for (const { version } of routing ? allRoutes(routing) : []) {
      if (!duties.has(version)) duties.set(version, "being served");
    }
  }
  for (const version of waysBack(lineage, [...duties.keys()])) {
    if (!duties.has(version)) duties.set(version, "the last known good");
  }
  return [...duties].map(([version, as]) => ({ version, as }));
}

/** Those of `duties`, and the published versions that are on their way to this subject. */
export function versionsInUse({ lineage: { root, pin } }: Subject, duties: readonly Duty[]): string[] {
  const entries = duties[0]?.as === "the draft" ? (root.release?.value?.versions ?? []) : [];
  const coming = entries.filter(
    ({ state, version }) => state !== "retired" && state !== "default" && (!pin || majorOf(pin) === majorOf(version)),
  );
  return [...new Set([...duties, ...coming].map(({ version }) => version))];
}

/** Where a rollback would take those who get `versions`. */
function waysBack({ root, pin }: Lineage, versions: readonly string[]): string[] {
  const entries = (root.release?.value?.versions ?? []).toSorted((a, b) => compareVersions(a.version, b.version));
  return entries.flatMap(({ version, state }) => {
    if (state !== "default" || !versions.includes(version)) return [];
    const own = entries.find((each) => each.last_known_good && majorOf(each.version) === majorOf(version));
    // The first version of a line goes back to the line below, for those who name no line.
    const below = entries.findLast((each) => each.state === "default" && majorOf(each.version) < majorOf(version));
    return (own ?? (pin ? undefined : below))?.version ?? [];
  });
}

/** A prompt's features are shared by its lines, and need not fit an archived one that another has followed. */
export function featuresToFit({ lineage: { root } }: Subject, { version, features }: CompiledBase): string[] {
  const archived = root.lines.filter(({ file }) => file.value?.status === "archived");
  const isLeftBehind = named(archived, version) && archived.length < root.lines.length;
  return isLeftBehind ? [] : features.map(({ name }) => name);
}

/** No feature, each one, and all at once; then the same with each agent. */
export function mixesOf(subject: Subject, compiled: CompiledBase): Mix[] {
  const names = featuresToFit(subject, compiled);
  const sets = [[], ...names.map((name) => [name]), ...(names.length > 1 ? [names] : [])];
  const agents = [undefined, ...(subject.binding?.agents ?? []).map(({ name }) => name)];
  return agents.flatMap((agent) => sets.map((features) => ({ features, agent })));
}

/** A variant as a layer: its parent, and the patches that it applies to that. */
export function overParent(
  lineage: Lineage,
  { version, variantPatches }: CompiledBase,
): { compiled: CompiledBase; patches: AppliedPatch[] } {
  return {
    compiled: compileBase({ ...lineage, variants: lineage.variants.slice(0, -1) }, version),
    patches: variantPatches.filter(({ name }) => name === lineage.variants.at(-1)?.name),
  };
}

export interface OwnLayer {
  kind: "tenant" | "agent";
  name: string;
  layer: Layer;
}

/** The tenant's patch file and its agents, as far as they can be read. */
export function ownLayers({ tenant, binding }: Subject): OwnLayer[] {
  const layers = (binding?.agents ?? []).flatMap(({ name, file }): OwnLayer[] =>
    file.value ? [{ kind: "agent", name, layer: file.value }] : [],
  );
  const layer = binding?.patches?.value;
  return tenant && layer ? [{ kind: "tenant", name: tenant.name, layer }, ...layers] : layers;
}
