/** What one tenant sees of a registry at one moment. It holds no other tenant, so it can give no other's text. */
import { InvalidError, PromptpatchError } from "../../core/errors.ts";
import { type Catalog, named, type Prompt, type Tenant } from "../../core/model.ts";
import { accepted, type Effective, resolveRoute, type Subject, subjectOf } from "../../core/resolve.ts";
import { allRoutes, assertServed, type Route, type Routing, routingOf } from "../../core/routing.ts";
import type { ResolveRequest } from "../types.ts";
import { sameData } from "./contents.ts";

export interface View {
  prompts: ReadonlyMap<string, Prompt>;
  /** Not set for the base, or for a tenant with no folder. */
  tenant: Tenant | undefined;
  commit: string | undefined;
}

export type Layers = Pick<ResolveRequest, "features" | "agent">;

export interface Opened {
  subject: Subject;
  routing: Routing;
}

/** The result, or the error that was thrown on purpose. */
export function attempt<T>(action: () => T): T | PromptpatchError {
  try {
    return action();
  } catch (thrown) {
    if (thrown instanceof PromptpatchError) return thrown;
    throw thrown;
  }
}

/** A tenant with no folder still has its name, since a canary or an experiment may be for it. */
export function viewCatalog({ prompts, tenant }: View, consulted?: string[]): Catalog {
  return {
    promptNames: () => [...prompts.keys()],
    prompt(name) {
      if (consulted && !consulted.includes(name)) consulted.push(name);
      return prompts.get(name);
    },
    tenantNames: () => [],
    tenant: (name) => tenant ?? { name, problems: [], folders: [] },
  };
}

export function open(catalog: Catalog, tenant?: string, prompt?: string): Opened | PromptpatchError {
  return attempt(() => {
    const subject = subjectOf(catalog, { tenant, prompt });
    return { subject, routing: routingOf(subject.lineage, tenant) };
  });
}

export function resolveOn(subject: Subject, route: Route, layers: Layers): Effective | PromptpatchError {
  return attempt(() => {
    assertServed(subject.lineage, route.version);
    return accepted(resolveRoute(subject, route, layers));
  });
}

/** The choices of layers that are looked at unasked: none, each feature and all features, bare and with each agent. */
export function layerChoices({ lineage: { root }, binding }: Subject, route: Route): Layers[] {
  const offered: readonly { name: string }[] =
    named(root.versions, route.version)?.file.value?.features ?? root.features;
  const names = offered.map(({ name }) => name);
  const sets = [[], ...names.map((name) => [name]), ...(names.length > 1 ? [names] : [])];
  const agents = [undefined, ...(binding?.agents ?? []).map(({ name }) => name)];
  return agents.flatMap((agent) => sets.map((features) => ({ features, agent })));
}

/** The first fault in the files that a request with these layers can meet, whatever its key. */
export function faultOf(opened: Opened | PromptpatchError, layers: Layers): InvalidError | undefined {
  const results =
    opened instanceof PromptpatchError
      ? [opened]
      : allRoutes(opened.routing).map((route) => resolveOn(opened.subject, route, layers));
  return results.find((result) => result instanceof InvalidError);
}

/**
 * The views to try when the current one fails. Each earlier one is first tried under today's releases,
 * so that a rollback also reaches a tenant whose files are broken.
 */
export function lastResorts(current: View, earlier: readonly View[]): View[] {
  return earlier.flatMap((view) => {
    const moved = [...current.prompts].filter(([name, { release }]) => {
      const before = view.prompts.get(name);
      return before && release && !sameData(release, before.release);
    });
    if (moved.length === 0) return view;
    return [{ prompts: new Map([...view.prompts, ...moved]), tenant: view.tenant, commit: undefined }, view];
  });
}
