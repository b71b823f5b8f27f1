/** Makes a bundle of a catalog, or of a part of one. */
import { type Binding, bindingsOf } from "../../core/bindings.ts";
import { canonicalJson, sha256Hex } from "../../core/hash.ts";
import { findPrompt, leadingLine } from "../../core/lineage.ts";
import type { Catalog, Prompt, Tenant } from "../../core/model.ts";
import { compareNames, formatRef } from "../../core/names.ts";
import { isReleased } from "../../core/routing.ts";
import {
  encodeBase,
  encodeErrors,
  encodeLayer,
  encodePatches,
  encodeRelease,
  encodeValues,
  unlessEmpty,
} from "./encode.ts";
import { BUNDLE_FORMAT, type Bundle, type BundledBinding, type BundledPrompt, type BundledTenant } from "./format.ts";

interface BundleOptions {
  /**
   * Only these tenants, which need no folder. Nothing then shows that others exist: no name, allowlist, experiment or
   * variant that these do not follow. So the bundle refuses every other name.
   */
  tenants?: readonly string[];
  /** Only these prompts, the bases that they extend, and the variants of them that the tenants follow. */
  prompts?: readonly string[];
  withoutSensitive?: boolean;
  /** Goes into the traces. It is part of the checksum, so leave it out where that must not move with others' commits. */
  commit?: string;
}

export interface WrittenBundle {
  /** The same files and options always give the same text. */
  text: string;
  checksum: string;
  prompts: readonly string[];
  tenants: readonly string[];
}

interface Bound {
  tenant: Tenant;
  bindings: ReturnType<typeof bindingsOf>;
}

/** Files that are at fault go in as errors, which the reader treats as the registry would. */
export function makeBundle(catalog: Catalog, options: BundleOptions = {}): WrittenBundle {
  const names = [...new Set(options.tenants ?? catalog.tenantNames())].sort(compareNames);
  const bound = names.map((name): Bound => {
    const tenant = catalog.tenant(name) ?? { name, problems: [], folders: [] };
    return { tenant, bindings: bindingsOf(catalog, tenant) };
  });
  const included = choosePrompts(catalog, bound, options);
  const prompts = [...included].sort(compareNames).map((name) => findPrompt(catalog, name));
  const shown = new Set(names);
  const isShown = (tenant: string): boolean => !options.tenants || shown.has(tenant);
  const bases = prompts.flatMap(basesOf);
  const declared = new Set(bases.flatMap((base) => base?.tenantVariables.map(({ name }) => name) ?? []));
  // Variants that no listed tenant follows are hidden without a sign.
  const isMissed = (name: string): boolean =>
    !included.has(name) && !(options.tenants && parentsOf(findPrompt(catalog, name)).length > 0);

  const content: Omit<Bundle, "checksum"> = {
    promptpatch_bundle: BUNDLE_FORMAT,
    commit: options.commit,
    only_listed_tenants: options.tenants ? true : undefined,
    only_listed_prompts: catalog.promptNames().some(isMissed) || undefined,
    prompts: prompts.map((prompt) => encodePrompt(prompt, isShown)),
    tenants: bound.map((each) => encodeTenant(each, included, declared)),
  };
  const json = canonicalJson(content);
  const checksum = sha256Hex(json);
  // "checksum" sorts before every other key, so the file is in canonical form too.
  const text = `{"checksum":"${checksum}",${json.slice(1)}\n`;
  return { text, checksum, prompts: prompts.map(({ name }) => name), tenants: names };
}

function basesOf({ lines, versions }: Prompt): Prompt["lines"][number]["file"]["value"][] {
  return [...lines.map(({ file }) => file.value), ...versions.map(({ file }) => file.value?.base)];
}

function parentsOf(prompt: Prompt): string[] {
  return prompt.release ? [] : prompt.lines.flatMap(({ file }) => file.value?.extends?.name ?? []);
}

function choosePrompts(catalog: Catalog, bound: readonly Bound[], options: BundleOptions): Set<string> {
  const ancestry = (name: string): Prompt[] => {
    const family = new Set([name]);
    for (const each of family) {
      const prompt = catalog.prompt(each);
      for (const parent of prompt ? parentsOf(prompt) : []) family.add(parent);
    }
    return [...family].flatMap((each) => catalog.prompt(each) ?? []);
  };
  const included = new Set<string>();
  const include = (name: string): void => {
    if (included.has(name)) return;
    const family = ancestry(name);
    if (options.withoutSensitive && family.flatMap(basesOf).some((base) => base?.sensitive)) return;
    for (const prompt of family) included.add(prompt.name);
  };
  const isOffered = (name: string): boolean => {
    const prompt = findPrompt(catalog, name);
    return !options.tenants || prompt.release !== undefined || !leadingLine(prompt)?.file.value?.extends;
  };
  for (const name of options.prompts ?? catalog.promptNames().filter(isOffered)) include(name);
  for (const { bindings } of bound) {
    for (const { prompt, ref } of bindings.prompts) if (included.has(prompt)) include(ref.name);
  }
  return included;
}

function encodePrompt(prompt: Prompt, isShown: (tenant: string) => boolean): BundledPrompt {
  const servesLines = !isReleased(prompt);
  const lines = prompt.lines.map(({ name, file: { value, diagnostics } }) =>
    encodeBase(name, value, diagnostics, servesLines && value?.status === "active"),
  );
  const versions = prompt.versions.map(({ name, file: { path, value, diagnostics } }) => {
    const features = value?.features.map((feature) =>
      encodeLayer({ name: feature.name, file: { path, value: feature.layer, diagnostics: [] } }),
    );
    return { ...encodeBase(name, value?.base, diagnostics, true), features: unlessEmpty(features) };
  });
  return {
    name: prompt.name,
    errors: encodeErrors(prompt.problems),
    lines: unlessEmpty(lines),
    versions: unlessEmpty(versions),
    features: lines.some((line) => line.sections) ? unlessEmpty(prompt.features.map(encodeLayer)) : undefined,
    release: prompt.release && encodeRelease(prompt.release, isShown),
  };
}

function encodeTenant({ tenant, bindings }: Bound, included: Set<string>, declared: Set<string>): BundledTenant {
  const wanted = bindings.prompts.filter(({ prompt }) => included.has(prompt));
  const values = tenant.profile?.value?.variables.filter(([name]) => declared.has(name));
  return {
    name: tenant.name,
    errors: encodeErrors([...tenant.problems, ...(tenant.profile?.diagnostics ?? [])]),
    variables: unlessEmpty(encodeValues(values ?? [])),
    prompts: unlessEmpty(wanted.filter(({ ref }) => included.has(ref.name)).map(encodeBinding)),
    unplaced: encodeErrors(bindings.unplaced),
    only_listed_prompts: wanted.length < bindings.prompts.length || undefined,
    left_out: unlessEmpty(wanted.filter(({ ref }) => !included.has(ref.name)).map(({ prompt }) => prompt)),
  };
}

function encodeBinding({ ref, patches, agents, problems }: Binding): BundledBinding {
  const errors = encodeErrors([...problems, ...(patches?.diagnostics ?? [])]);
  if (errors) return { base_prompt: formatRef(ref), errors };
  return {
    base_prompt: formatRef(ref),
    patches: patches && encodePatches(patches.value?.patches ?? []),
    agents: unlessEmpty(agents.map(encodeLayer)),
  };
}
