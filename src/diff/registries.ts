/** Two registries compared, one effective prompt at a time. */
import { type Diagnostic, isError } from "../core/diagnostic.ts";
import type { Catalog } from "../core/model.ts";
import { type Effective, type Request, tryResolve } from "../core/resolve.ts";
import { type Audience, attempt, earlierWay, SERVED, type Way } from "./routes.ts";

/** One effective prompt in one registry. It has `effective` or `faults`, never both. */
interface Side {
  request: Request & Audience;
  effective?: Effective;
  faults: readonly Diagnostic[];
}

/** A side is missing where that registry has no such prompt, tenant, feature or agent, or does not serve it. */
export interface Comparison {
  route: string;
  request: Request & Audience;
  before?: Side;
  after?: Side;
}

/** Names one effective prompt, as JSON. With no tenant it is the base, which tenants without files get. */
export interface Compared {
  tenant: string | null;
  prompt: string;
  features?: readonly string[];
  agent?: string;
  /** `served`, `draft`, `canary`, `<experiment>/<arm>`, or a line that is asked for by name. */
  route: string;
  version?: string;
  /** Effective SHAs; `null` where there is no such prompt, or it does not resolve. */
  before: string | null;
  after: string | null;
}

/** One audience's ways in a registry. */
interface Standing {
  catalog: Catalog;
  ways: readonly Way[];
}

type Layering = Pick<Request, "features" | "agent">;

/** Each route of one audience: plain, with each one of its features, and for each one of its agents. */
export function compareWays(before: Standing, after: Standing): Comparison[] {
  const pairs = after.ways.map((way): [Way | undefined, Way | undefined] => [earlierWay(before.ways, way), way]);
  // When a canary or an arm ends, its traffic joins a route that is compared anyway. Only the main one can be lost.
  const lost = before.ways.find(({ route }) => route === SERVED);
  if (lost && !after.ways.some(({ route }) => route === SERVED)) pairs.push([lost, undefined]);

  return pairs.flatMap(([old, now]) => {
    const { route, request } = (now ?? old) as Way;
    const layerings = new Map([...layeringsOf(old), ...layeringsOf(now)]);
    return [{}, ...layerings.values()].flatMap((layering): Comparison[] => {
      const sides = { before: sideOf(before.catalog, old, layering), after: sideOf(after.catalog, now, layering) };
      return sides.before || sides.after ? [{ route, request: layered(request, layering), ...sides }] : [];
    });
  });
}

function layeringsOf(way: Way | undefined): [string, Layering][] {
  const features = (way?.compiled?.features ?? []).filter(({ name }) => !way?.request.features?.includes(name));
  return [
    ...features.map(({ name }): [string, Layering] => [`+${name}`, { features: [name] }]),
    ...(way?.subject?.binding?.agents ?? []).map(({ name }): [string, Layering] => [name, { agent: name }]),
  ];
}

function layered(request: Way["request"], { features = [], agent }: Layering): Way["request"] {
  if (features.length === 0 && agent === undefined) return request;
  return { ...request, features: [...new Set([...(request.features ?? []), ...features])], agent };
}

function sideOf(catalog: Catalog, way: Way | undefined, layering: Layering): Side | undefined {
  return way && resolveSide(catalog, layered(way.request, layering));
}

function resolveSide(catalog: Catalog, request: Side["request"]): Side | undefined {
  const resolution = attempt(() => tryResolve(catalog, request));
  if (!resolution) return undefined;
  const faults = resolution.diagnostics.filter(isError);
  return { request, effective: faults.length === 0 ? resolution.effective : undefined, faults };
}

export function comparedOf({ route, request, before, after }: Comparison): Compared {
  return {
    tenant: request.tenant ?? null,
    prompt: request.prompt,
    features: request.features?.length ? request.features : undefined,
    agent: request.agent,
    route,
    version: (after ?? before)?.effective?.version,
    before: before?.effective?.sha ?? null,
    after: after?.effective?.sha ?? null,
  };
}

/** The prompts to show the difference of. What is new, removed or repaired is shown against the nearest there is. */
export function shownSides(
  { request, ...sides }: Comparison,
  before: Catalog,
  after: Catalog,
): [from: Effective | undefined, to: Effective | undefined] {
  return [
    sides.before?.effective ?? nearestPrompt(before, request),
    sides.after ? sides.after.effective : nearestPrompt(after, request),
  ];
}

/** The same prompt without its feature or agent, else the base. */
function nearestPrompt(catalog: Catalog, { tenant, prompt, draft }: Side["request"]): Effective | undefined {
  const own = tenant !== undefined && catalog.tenant(tenant) && resolveSide(catalog, { tenant, prompt, draft });
  return (own || undefined)?.effective ?? resolveSide(catalog, { prompt, draft })?.effective;
}
