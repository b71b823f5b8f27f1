/**
 * Lists every prompt that a registry could serve, cheaply enough to do for all of history: no patch is
 * applied. A listed hash may belong to a prompt that was refused, so a match is resolved before it is believed.
 */
import { type CompiledBase, compileBase } from "../core/compile.ts";
import { PromptpatchError } from "../core/errors.ts";
import { effectiveJson } from "../core/hash.ts";
import { appliesTo, findSection } from "../core/layers.ts";
import { findPrompt, type Lineage, lineageOf, rootPrompts } from "../core/lineage.ts";
import type { Catalog } from "../core/model.ts";
import { formatRef, type PromptRef } from "../core/names.ts";
import { type Request, subjectOf } from "../core/resolve.ts";
import { allRoutes, draftVersion, type Route, routingOf } from "../core/routing.ts";
import { type Subject, stackOf } from "../core/stack.ts";

/** What a trace says of the request, where several features, or an agent and a feature, were on at once. */
export interface Hints {
  features?: readonly string[];
  agent?: string;
}

export interface Candidate {
  /** Resolves to it. */
  request: Request;
  /** Names its base, as `baseShaOf` takes it. */
  base: BaseKey;
  /** The hashed JSON is `HEAD`, the base's hash, and then this. */
  tail: string;
}

interface BaseKey {
  id: string;
  ref: PromptRef;
  version: string;
}

export const HEAD = '{"base":"';

/** History holds broken states too; they served nothing. */
export function unlessBroken<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (thrown) {
    if (thrown instanceof PromptpatchError) return undefined;
    throw thrown;
  }
}

export function baseShaOf(catalog: Catalog, { ref, version }: BaseKey): string | undefined {
  return unlessBroken(() => compileBase(lineageOf(catalog, ref), version).sha);
}

/** Without hints: each route alone, with each feature, and with each agent. No tenant stands for all that have no folder. */
export function candidatesOf(catalog: Catalog, tenant: string | undefined, hints?: Hints): Candidate[] {
  const known = tenant !== undefined && catalog.tenant(tenant) ? tenant : undefined;
  return (known ? rootPrompts(catalog) : catalog.promptNames()).flatMap((prompt) => {
    const subject = unlessBroken(() => subjectOf(catalog, { tenant: known, prompt }));
    if (!subject) return [];
    return routesOf(catalog, subject).flatMap((route) => {
      const compiled = unlessBroken(() => compileBase(subject.lineage, route.version));
      if (!compiled) return [];
      const singly: Hints[] = [
        {},
        ...compiled.features.map(({ name }) => ({ features: [name] })),
        ...(subject.binding?.agents ?? []).map(({ name }) => ({ agent: name })),
      ];
      // A budget may have cut the agent that the trace names.
      const choices = hints ? [hints, ...(hints.agent ? [{ features: hints.features }] : [])] : singly;
      return choices.flatMap((choice) => unlessBroken(() => candidate(subject, compiled, route, choice)) ?? []);
    });
  });
}

function routesOf(catalog: Catalog, { lineage, tenant }: Subject): Route[] {
  const { root } = lineage;
  const served = unlessBroken(() => allRoutes(routingOf(lineage, tenant?.name))) ?? [];
  const draft = unlessBroken(() => draftVersion(lineage)) ?? [];
  // A tenant with no folder may still be named by a canary or an experiment.
  const versions = tenant
    ? [draft].flat()
    : [...root.lines, ...findPrompt(catalog, root.name).versions].map(({ name }) => name);
  const arms = tenant ? [] : (root.release?.value?.experiments ?? []).flatMap(({ arms }) => arms);
  const others = versions.flatMap((version) => [{ version }, ...arms.map(({ feature }) => ({ version, feature }))]);
  return [
    ...new Map([...served, ...others].map((route: Route) => [`${route.version} ${route.feature}`, route])).values(),
  ];
}

function candidate(subject: Subject, compiled: CompiledBase, route: Route, choice: Hints): Candidate {
  const { layers, features, variablesJson } = stackOf(subject, compiled, route, choice);
  const { version } = route;
  const applied = layers
    .flatMap(({ layer }) => layer.patches.filter((patch) => appliesTo(patch, version)))
    .map((patch) => ({ patch, section: findSection(compiled.base.sections, patch.section)?.id ?? patch.section }));
  const ref = refOf(subject.lineage);
  // Asked for by its own name, a variant takes `version` for its own line, so it is asked for by route.
  const pinned =
    subject.prompt === compiled.prompt || !version.startsWith("v") ? { version } : { version: ref.version };
  return {
    request: { tenant: subject.tenant?.name, prompt: subject.prompt, ...pinned, features, agent: choice.agent },
    base: { id: `${formatRef(ref)} ${version}`, ref, version },
    tail: effectiveJson("", applied, variablesJson).slice(HEAD.length),
  };
}

function refOf({ root, variants }: Lineage): PromptRef {
  const last = variants.at(-1);
  return last ? { name: last.name, version: last.line } : { name: root.name };
}

/**
 * All of `registry/` that candidates depend on, apart from their bases' hashes. While it stays the same, as
 * it does for most edits of a base, no tenant's candidates need listing again.
 */
export function outlineOf(catalog: Catalog): string {
  return JSON.stringify(
    catalog.promptNames().map((name) => {
      const { problems, lines, versions, features, release } = findPrompt(catalog, name);
      const outlines = lines.map(({ name: line, file: { value: base, diagnostics } }) => [
        line,
        diagnostics.length,
        base && [base.status, base.extends, base.patches, base.tenantVariables],
        base?.sections.map(({ id, renamedFrom, ops, required }) => [id, renamedFrom, ops, required]),
        // Whether a variant's patches apply depends on its parent's text.
        base?.extends &&
          unlessBroken(() =>
            Boolean(
              compileBase(
                lineageOf(catalog, { name, version: line }),
                draftVersion(lineageOf(catalog, { name, version: line })),
              ),
            ),
          ),
      ]);
      const published = versions.map(({ name: version, file }) => [version, file.diagnostics.length]);
      return [name, problems.length, outlines, published, features, release?.value];
    }),
  );
}
