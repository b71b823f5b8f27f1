/** A bundle's prompts and tenants as the resolver takes them. Their paths are those that the files would have. */
import { type Diagnostic, error } from "../../core/diagnostic.ts";
import type { Base, Layer, Named, Parsed, Patch, Prompt, Section, Tenant, TenantFolder } from "../../core/model.ts";
import { parseRef } from "../../core/names.ts";
import type { Release } from "../../core/release.ts";
import type {
  BundledBase,
  BundledBinding,
  BundledError,
  BundledLayer,
  BundledPatch,
  BundledPrompt,
  BundledRelease,
  BundledSection,
  BundledTenant,
  BundledVariable,
} from "./format.ts";

const NONE: readonly never[] = Object.freeze([]);

function decodeErrors(errors: readonly BundledError[] | undefined): readonly Diagnostic[] {
  const hint = "Run `prompt lint` on the registry that the bundle comes from.";
  return errors?.map(({ code, file }) => error(code, { file }, `The file is at fault (${code}).`, hint)) ?? NONE;
}

function parsed<T>(path: string, value: T | undefined, errors?: readonly BundledError[]): Parsed<T> {
  return { path, value, diagnostics: decodeErrors(errors) };
}

function decodePatches(patches: readonly BundledPatch[] = []): Patch[] {
  return patches.map(({ section, op, value, find, at, lock, versions }, index) => ({
    index,
    section,
    op,
    value,
    find,
    at,
    lock,
    versions,
  }));
}

function decodeLayer(file: string, { patches, variables }: BundledLayer): Layer {
  return { place: { file }, patches: decodePatches(patches), variables };
}

function decodeLayers(folder: string, layers: readonly BundledLayer[] | undefined): readonly Named<Layer>[] {
  const decode = (layer: BundledLayer): Named<Layer> => {
    const path = `${folder}/${layer.name}.yaml`;
    return { name: layer.name, file: parsed(path, decodeLayer(path, layer), layer.errors) };
  };
  return layers?.map(decode) ?? NONE;
}

function decodeSection(section: BundledSection): Section {
  const { id, text = "", heading = "", closing = "", gap = 1, role = "system", ops = NONE, required = false } = section;
  const { renamed_from: renamedFrom = NONE, messages_from: messagesFrom } = section;
  return { id, text, heading, closing, gap, role, ops, required, renamedFrom, messagesFrom };
}

function decodeVariables(variables: readonly BundledVariable[] = []): Base["variables"] {
  return variables.map(({ name, schema, default_json: defaultJson }) => ({ name, schema, defaultJson }));
}

function decodeBase(file: string, base: BundledBase): Base | undefined {
  if (base.unreadable) return undefined;
  return {
    place: { file },
    model: base.model,
    template: base.template ?? true,
    sections: (base.sections ?? []).map(decodeSection),
    variables: decodeVariables(base.variables),
    tenantVariables: decodeVariables(base.tenant_variables),
    toolsJson: base.tools_json,
    outputSchemaJson: base.output_schema_json,
    budget: base.budget,
    tags: NONE,
    status: base.status ?? "active",
    sensitive: base.sensitive ?? false,
    extends: base.extends === undefined ? undefined : parseRef(base.extends),
    patches: decodePatches(base.patches),
  };
}

function decodeRelease(path: string, { versions = [], experiments = [], errors }: BundledRelease): Parsed<Release> {
  return parsed(path, errors ? undefined : ({ versions, experiments } as Release), errors);
}

export function decodePrompt({ name, errors, lines = [], versions = [], features, release }: BundledPrompt): Prompt {
  const folder = `registry/${name}`;
  return {
    name,
    problems: decodeErrors(errors),
    lines: lines.map((line) => {
      const path = `${folder}/${line.version}.yaml`;
      return { name: line.version, file: parsed(path, decodeBase(path, line), line.errors) };
    }),
    versions: versions.map((each) => {
      const { version, errors, features = [] } = each;
      const path = `${folder}/versions/${version}.yaml`;
      const base = decodeBase(path, each);
      const frozen = features.map((layer) => ({ name: layer.name, layer: decodeLayer(path, layer) }));
      // Resolving works out the base's hash for itself.
      return { name: version, file: parsed(path, base && { version, baseSha: "", base, features: frozen }, errors) };
    }),
    features: decodeLayers(`${folder}/features`, features),
    release: release && decodeRelease(`${folder}/release.yaml`, release),
  };
}

function decodeBinding(home: string, { base_prompt, patches, agents, errors }: BundledBinding): TenantFolder {
  const basePrompt = parseRef(base_prompt);
  const path = `${home}/${basePrompt?.name}`;
  const file = `${path}/patches.yaml`;
  const layer = { place: { file }, basePrompt, patches: decodePatches(patches) };
  return {
    path,
    prompt: basePrompt?.name ?? base_prompt,
    patches: patches || errors ? parsed(file, layer, errors) : undefined,
    agents: decodeLayers(`${path}/agents`, agents),
  };
}

export function decodeTenant({ name, errors, variables, prompts = [], unplaced }: BundledTenant): Tenant {
  const path = `tenants/${name}`;
  const folders = prompts.map((binding) => decodeBinding(path, binding));
  if (unplaced)
    folders.push({ path, patches: parsed<Layer>(`${path}/patches.yaml`, undefined, unplaced), agents: NONE });
  return {
    name,
    problems: decodeErrors(errors),
    profile: variables && parsed(`${path}/tenant.yaml`, { variables, contacts: NONE }),
    folders,
  };
}
