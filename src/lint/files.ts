/** What is wrong with files by themselves, whether or not any prompt reads them. */
import { type Diagnostic, inside, type Place, warning } from "../core/diagnostic.ts";
import { findPrompt } from "../core/lineage.ts";
import type { Catalog, Layer, Parsed, Profile, Tenant } from "../core/model.ts";
import { suggest } from "../core/names.ts";
import type { GivenValue } from "../core/variables.ts";
import type { Snapshot } from "../load/snapshot.ts";

export function sharedFileFaults(snapshot: Snapshot): Diagnostic[] {
  const prompts = snapshot.promptNames().flatMap((name) => {
    const { problems, lines, features, versions, release } = findPrompt(snapshot, name);
    const files = [...lines, ...features, ...versions].map(({ file }) => file);
    return [...problems, ...[...files, release].flatMap((file) => file?.diagnostics ?? [])];
  });
  return [...snapshot.problems(), ...(snapshot.settingsFile?.diagnostics ?? []), ...prompts];
}

function filesOf({ profile, folders }: Tenant): Parsed<Profile | Layer>[] {
  const layers = folders.flatMap(({ patches, agents }) => [patches ?? [], ...agents.map(({ file }) => file)].flat());
  return profile ? [profile, ...layers] : layers;
}

export function tenantFileFaults(tenant: Tenant): Diagnostic[] {
  return [...tenant.problems, ...filesOf(tenant).flatMap(({ diagnostics }) => diagnostics)];
}

export function valuesIn(file: Parsed<Profile | Layer> | undefined): GivenValue[] {
  return (file?.value?.variables ?? []).map(([name, data]) => ({ name, data, place: { file: file?.path } }));
}

/** Those of tenant.yaml and of every agent. */
export function valuesOf(tenant: Tenant): GivenValue[] {
  return filesOf(tenant).flatMap(valuesIn);
}

/** Where a finding about the tenant as a whole is shown. */
export function homeOf(tenant: Tenant): Place {
  const file = filesOf(tenant)[0]?.path ?? tenant.folders[0]?.evalsPath ?? `tenants/${tenant.name}`;
  return tenant.profile ? { file, at: ["variables"] } : { file };
}

/** Every name that some base lets tenants give. Nothing where a base cannot be read, and might declare any. */
export function declaredForTenants(catalog: Catalog, prompts = catalog.promptNames()): string[] | undefined {
  const bases = prompts.flatMap((name) => {
    const { lines, versions } = findPrompt(catalog, name);
    return [...lines.map(({ file }) => file.value), ...versions.map(({ file }) => file.value?.base)];
  });
  if (bases.includes(undefined)) return undefined;
  return [...new Set(bases.flatMap((base) => base?.tenantVariables.map(({ name }) => name) ?? []))];
}

export function unknownValues(given: readonly GivenValue[], declared: readonly string[] | undefined): Diagnostic[] {
  return given.flatMap(({ name, place }) => {
    if (!declared || declared.includes(name)) return [];
    const message = `No base declares the tenant variable ${JSON.stringify(name)}, so its value is never used.`;
    const hint = `${suggest(name, declared, "tenant variables")} A new one goes under \`tenant_variables\` in the base.`;
    return warning("unknown-tenant-variable", inside(place, "variables", name), message, hint);
  });
}
