/** Single files in the bundle's format. Every key is named here, so nothing reaches a bundle by accident. */
import type { Data } from "../../core/data.ts";
import { type Diagnostic, isError } from "../../core/diagnostic.ts";
import type { Base, Layer, Named, Parsed, Patch, Section, Variable } from "../../core/model.ts";
import { formatRef } from "../../core/names.ts";
import type { Release } from "../../core/release.ts";
import type {
  BundledBase,
  BundledError,
  BundledLayer,
  BundledPatch,
  BundledRelease,
  BundledSection,
  BundledValue,
  BundledValues,
  BundledVariable,
} from "./format.ts";

export function unlessEmpty<List extends readonly unknown[]>(list: List | undefined): List | undefined {
  return list?.length ? list : undefined;
}

export function encodeErrors(diagnostics: readonly Diagnostic[]): BundledError[] | undefined {
  return unlessEmpty(diagnostics.filter(isError).map(({ code, file }) => ({ code, file })));
}

export function encodePatches(patches: readonly Patch[]): BundledPatch[] {
  return patches.map(({ section, op, value, find, at, lock, versions }) => ({
    section,
    op,
    value,
    find,
    at,
    lock: lock || undefined,
    versions,
  }));
}

export function encodeValues(values: readonly (readonly [string, Data])[]): BundledValues {
  return values.map(([name, data]) => [name, encodeValue(data)]);
}

function encodeValue(data: Data): BundledValue {
  if (typeof data === "string") return data;
  if (Array.isArray(data)) return data.map(encodeValue);
  return "entries" in data ? { entries: encodeValues(data.entries) } : { typed: data.typed, value: data.value };
}

export function encodeLayer({ name, file }: Named<Layer>): BundledLayer {
  const errors = encodeErrors(file.diagnostics);
  if (errors) return { name, errors };
  const { patches = [], variables = [] } = file.value ?? {};
  return { name, patches: unlessEmpty(encodePatches(patches)), variables: unlessEmpty(encodeValues(variables)) };
}

function encodeSection(section: Section): BundledSection {
  return {
    id: section.id,
    text: section.text || undefined,
    heading: section.heading || undefined,
    closing: section.closing || undefined,
    gap: section.gap === 1 ? undefined : section.gap,
    role: section.role === "system" ? undefined : section.role,
    ops: unlessEmpty(section.ops),
    required: section.required || undefined,
    renamed_from: unlessEmpty(section.renamedFrom),
    messages_from: section.messagesFrom,
  };
}

function encodeVariables(variables: readonly Variable[]): BundledVariable[] | undefined {
  return unlessEmpty(variables.map(({ name, schema, defaultJson }) => ({ name, schema, default_json: defaultJson })));
}

/** A file that is not served, such as a draft, gives only what routing needs, and none of its text. */
export function encodeBase(
  version: string,
  base: Base | undefined,
  diagnostics: readonly Diagnostic[],
  isServed: boolean,
): BundledBase {
  const errors = encodeErrors(diagnostics);
  if (!base) return { version, unreadable: true, errors };
  const outline: BundledBase = {
    version,
    errors,
    status: base.status === "active" ? undefined : base.status,
    sensitive: base.sensitive || undefined,
    extends: base.extends && formatRef(base.extends),
  };
  if (errors || !isServed) return outline;
  return {
    ...outline,
    template: base.template ? undefined : false,
    model: base.model,
    budget: base.budget,
    sections: unlessEmpty(base.sections.map(encodeSection)),
    variables: encodeVariables(base.variables),
    tenant_variables: encodeVariables(base.tenantVariables),
    tools_json: base.toolsJson,
    output_schema_json: base.outputSchemaJson,
    patches: unlessEmpty(encodePatches(base.patches ?? [])),
  };
}

export function encodeRelease(file: Parsed<Release>, isShown: (tenant: string) => boolean): BundledRelease {
  const errors = encodeErrors(file.diagnostics);
  if (errors || !file.value) return { errors };
  const versions = file.value.versions.map(({ version, state, percent, tenants, last_known_good }) => ({
    version,
    state,
    percent,
    tenants: unlessEmpty(tenants?.filter(isShown)),
    last_known_good: last_known_good || undefined,
  }));
  const experiments = file.value.experiments
    .filter(({ state, shipped, tenant }) => (state === "running" || shipped) && (!tenant || isShown(tenant)))
    .map(({ id, state, tenant, shipped, arms }) => ({
      id,
      state,
      tenant,
      shipped,
      arms: arms.map(({ name, weight, version, feature }) => ({ name, weight, version, feature })),
    }));
  return { versions: unlessEmpty(versions), experiments: unlessEmpty(experiments) };
}
