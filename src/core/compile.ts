/** A base at one version, with its variants applied: the part of resolving that all of its tenants share. */
import { type Body, bodyOf, finishBody, type ResolvedSection } from "./body.ts";
import { deepFreeze, type JsonSchema } from "./data.ts";
import { type Diagnostic, isError } from "./diagnostic.ts";
import { InvalidError } from "./errors.ts";
import { baseSha } from "./hash.ts";
import { applyLayer, type Patching } from "./layers.ts";
import { type Lineage, sound, unknownLine, type Variant } from "./lineage.ts";
import { type Base, type Layer, type Model, type Named, named, type Prompt } from "./model.ts";
import { isLine } from "./names.ts";
import { type AppliedPatch, textOf } from "./pieces.ts";

export interface Tool {
  name: string;
  description?: string;
  parameters?: JsonSchema;
  [key: string]: unknown;
}

export interface CompiledBase {
  /** The root prompt's name. */
  prompt: string;
  version: string;
  variants: readonly Variant[];
  /** The root's base, tightened by its variants. Its sections hold the root's own text; see `bodies`. */
  base: Base;
  sha: string;
  /** Where tenants' patches start from. */
  bodies: readonly Body[];
  /** The same, finished: what a tenant gets of each section that it leaves alone. */
  sections: readonly ResolvedSection[];
  variantPatches: readonly AppliedPatch[];
  features: readonly Named<Layer>[];
  model?: Readonly<Model>;
  tools?: readonly Tool[];
  outputSchema?: JsonSchema;
  warnings: readonly Diagnostic[];
}

const compiled = new WeakMap<Prompt, Map<string, CompiledBase>>();

export function compileBase(lineage: Lineage, version: string): CompiledBase {
  const cache = compiled.get(lineage.root) ?? new Map<string, CompiledBase>();
  compiled.set(lineage.root, cache);
  const key = [version, ...lineage.variants.map(({ name, line }) => `${name}@${line}`)].join(" ");
  const known = cache.get(key);
  // Catalogs may share a root and still differ in a variant.
  if (known?.variants.every(({ base }, index) => base === lineage.variants[index]?.base)) return known;
  const result = compile(lineage, version);
  cache.set(key, result);
  return result;
}

function compile(lineage: Lineage, version: string): CompiledBase {
  const { root, variants } = lineage;
  if (root.problems.some(isError)) throw new InvalidError(root.problems);
  const { base: own, features, diagnostics } = readVersion(lineage, version);
  const bodies = own.sections.map(bodyOf);
  const state: Patching = { version, isTemplate: own.template, bodies, applied: [], diagnostics: [...diagnostics] };
  for (const { name, base } of variants) {
    applyLayer(state, "variant", name, { place: base.place, patches: base.patches ?? [] });
  }
  const sections = bodies.flatMap((body) => finishInto(state, body));
  if (state.diagnostics.some(isError)) throw new InvalidError(state.diagnostics);

  const base = variants.reduce((parent, variant) => tighten(parent, variant.base), own);
  const patched = bodies.map(({ section, pieces }) => ({ ...section, text: textOf(pieces) }));
  return {
    prompt: root.name,
    version,
    variants,
    base,
    sha: baseSha(base, patched),
    bodies,
    sections,
    variantPatches: state.applied,
    features,
    model: deepFreeze(base.model),
    tools: base.toolsJson ? deepFreeze(JSON.parse(base.toolsJson)) : undefined,
    outputSchema: base.outputSchemaJson ? deepFreeze(JSON.parse(base.outputSchemaJson)) : undefined,
    warnings: state.diagnostics,
  };
}

/** The finished section, or none, with the reason added to `state`. */
export function finishInto(state: Patching, body: Body): ResolvedSection[] {
  const result = finishBody(body, state.isTemplate);
  if (!("code" in result)) return [result];
  state.diagnostics.push(result);
  return [];
}

function readVersion(
  { root, place }: Lineage,
  version: string,
): Pick<CompiledBase, "base" | "features"> & { diagnostics: readonly Diagnostic[] } {
  const line = isLine(version) ? named(root.lines, version) : undefined;
  if (line) return { base: sound(line.file), features: root.features, diagnostics: line.file.diagnostics };
  const file = named(root.versions, version)?.file;
  if (!file) throw unknownLine(root, version, place);
  const { base, features } = sound(file);
  const frozen = features.map(({ name, layer }) => ({
    name,
    file: { path: file.path, value: layer, diagnostics: [] },
  }));
  // Marking a prompt as sensitive must not wait for a release.
  const sensitive = base.sensitive || root.lines.some((each) => each.file.value?.sensitive);
  return { base: { ...base, sensitive }, features: frozen, diagnostics: file.diagnostics };
}

function tighten(parent: Base, variant: Base): Base {
  const budgets = [parent.budget, variant.budget].filter((budget) => budget !== undefined);
  return {
    ...parent,
    description: variant.description ?? parent.description,
    category: variant.category ?? parent.category,
    budget: budgets.length > 0 ? Math.min(...budgets) : undefined,
    sensitive: parent.sensitive || variant.sensitive,
  };
}
