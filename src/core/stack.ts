/** Which layers and values a request takes, before any of them is applied. */
import type { Binding } from "./bindings.ts";
import type { CompiledBase } from "./compile.ts";
import { jsonObject } from "./data.ts";
import { type Diagnostic, isError } from "./diagnostic.ts";
import { InvalidError, NotFoundError } from "./errors.ts";
import type { Lineage } from "./lineage.ts";
import { type Layer, type Named, named, type Parsed, type Tenant } from "./model.ts";
import { compareNames, suggest } from "./names.ts";
import type { LayerKind } from "./pieces.ts";
import type { Route } from "./routing.ts";
import { type GivenValue, tenantValues } from "./variables.ts";

/** Whose prompt, and which: all of a request that comes before the choice of version. */
export interface Subject {
  tenant?: Tenant;
  /** The root's name, or the variant's where the request named one. */
  prompt: string;
  binding?: Binding;
  lineage: Lineage;
  /** Findings about the tenant's folder. */
  diagnostics: readonly Diagnostic[];
}

interface Stack {
  /** In the order in which they apply. */
  layers: { kind: LayerKind; name: string; layer: Layer }[];
  /** The request's, and those that an experiment switches on. */
  features: string[];
  variablesJson: string;
  diagnostics: Diagnostic[];
}

export function stackOf(
  subject: Subject,
  compiled: CompiledBase,
  route: Route,
  request: { features?: readonly string[]; agent?: string },
): Stack {
  const { tenant, binding } = subject;
  const diagnostics = [...subject.diagnostics, ...compiled.warnings, ...(tenant?.profile?.diagnostics ?? [])];
  const layers: Stack["layers"] = [];
  const profile = { file: tenant?.profile?.path };
  const given = (tenant?.profile?.value?.variables ?? []).map(
    ([name, data]): GivenValue => ({ name, data, place: profile }),
  );

  const add = (kind: LayerKind, name: string, file: Parsed<Layer>): void => {
    const layer = file.value;
    diagnostics.push(...file.diagnostics);
    if (!layer) return;
    layers.push({ kind, name, layer });
    for (const [variable, data] of layer.variables ?? []) given.push({ name: variable, data, place: layer.place });
  };
  const addNamed = (kind: LayerKind, name: string, known: readonly Named<Layer>[]): void => {
    const found = named(known, name);
    // A fault in the folder may be what hides the layer.
    if (!found && diagnostics.some(isError)) throw new InvalidError(diagnostics);
    if (!found) {
      const message = `There is no ${kind} ${JSON.stringify(name)} for this prompt at ${route.version}.`;
      throw new NotFoundError(
        `unknown-${kind}`,
        message,
        suggest(
          name,
          known.map((each) => each.name),
          `${kind}s`,
        ),
      );
    }
    add(kind, name, found.file);
  };

  const switchedOn = new Set([...(request.features ?? []), ...shippedFeatures(subject, compiled)]);
  if (route.feature) switchedOn.add(route.feature);
  const features = [...switchedOn].sort(compareNames);
  if (tenant && binding?.patches) add("tenant", tenant.name, binding.patches);
  for (const name of features) addNamed("feature", name, compiled.features);
  if (request.agent !== undefined) addNamed("agent", request.agent, binding?.agents ?? []);
  const variablesJson = jsonObject(tenantValues(compiled.base.tenantVariables, given, diagnostics));
  return { layers, features, variablesJson, diagnostics };
}

/** The features that promoted experiments left on. An older version may not have them. */
function shippedFeatures({ lineage, tenant }: Subject, compiled: CompiledBase): string[] {
  return (lineage.root.release?.value?.experiments ?? []).flatMap(({ shipped, tenant: scope = tenant?.name }) =>
    shipped !== undefined && scope === tenant?.name && named(compiled.features, shipped) ? shipped : [],
  );
}
