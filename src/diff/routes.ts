/** Who gets a prompt, and by which routes: all that a comparison of two registries must cover. */
import { bindingsOf } from "../core/bindings.ts";
import { type CompiledBase, compileBase } from "../core/compile.ts";
import { InvalidError, NotFoundError } from "../core/errors.ts";
import { rootPrompts } from "../core/lineage.ts";
import type { Catalog, Prompt } from "../core/model.ts";
import { majorOf } from "../core/names.ts";
import { type Request, type Subject, subjectOf } from "../core/resolve.ts";
import { allRoutes, assertServed, draftVersion, type Route, routingOf } from "../core/routing.ts";
import { looseFixturesPrompt } from "../load/fixtures/suite.ts";
import type { Snapshot } from "../load/snapshot.ts";

/** With no tenant it is the base, which every tenant without files gets. */
export interface Audience {
  tenant?: string;
  prompt: string;
}

export const SERVED = "served";
const DRAFT = "draft";

export interface Way {
  /** `served`, `draft`, `canary`, `<experiment>/<arm>`, or a line of the base that is none of those, as `v22`. */
  route: string;
  request: Request & Audience;
  /** Both are missing where the files are too broken to tell. */
  subject?: Subject;
  compiled?: CompiledBase;
}

/** The result, or nothing where a name leads nowhere or a file is at fault. Lint reports those. */
export function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (thrown) {
    if (thrown instanceof InvalidError || thrown instanceof NotFoundError) return undefined;
    throw thrown;
  }
}

/** Each prompt's base, then each tenant with each prompt that is its own in either registry. */
export function audiencesOf(snapshots: readonly Snapshot[], tenants?: readonly string[]): Audience[] {
  const union = (list: (snapshot: Snapshot) => readonly string[]): string[] =>
    [...new Set(snapshots.flatMap(list))].sort();
  const names = tenants ? [...new Set(tenants)].sort() : union((snapshot) => snapshot.tenantNames());
  return [
    ...union((snapshot) => snapshot.promptNames()).map((prompt) => ({ prompt })),
    ...names.flatMap((tenant) => union((each) => promptsOf(each, tenant)).map((prompt) => ({ tenant, prompt }))),
  ];
}

/** Those that it has files or values for, or all of them if it has files for none. */
function promptsOf(snapshot: Snapshot, name: string): string[] {
  const tenant = snapshot.tenant(name);
  if (!tenant) return [];
  const { prompts, unplaced } = bindingsOf(snapshot, tenant);
  if (prompts.length === 0 || unplaced.length > 0) return rootPrompts(snapshot);
  const given = new Set(tenant.profile?.value?.variables.map(([variable]) => variable));
  const readsValues = (prompt: string): boolean =>
    (snapshot.prompt(prompt) as Prompt).lines.some(({ file }) =>
      file.value?.tenantVariables.some((variable) => given.has(variable.name)),
    );
  return [
    ...prompts.map(({ prompt }) => prompt),
    ...(given.size > 0 ? rootPrompts(snapshot).filter(readsValues) : []),
    ...[looseFixturesPrompt(snapshot, tenant) ?? []].flat(),
  ];
}

/** Every version that the audience is served, or will be once its draft is released. An archived prompt has none. */
export function waysOf(catalog: Catalog, audience: Audience): Way[] {
  const { tenant, prompt } = audience;
  if (!catalog.prompt(prompt) || (tenant !== undefined && !catalog.tenant(tenant))) return [];
  const subject = attempt(() => subjectOf(catalog, audience));
  if (!subject) return [{ route: SERVED, request: audience }];
  const { lineage } = subject;
  const ways: Way[] = [];
  const add = (route: string, version: string, request: Request): void => {
    const compiled = attempt(() => compileBase(lineage, version));
    ways.push({ route, request: { ...request, ...audience }, subject, compiled });
  };

  const routes = servedRoutes(catalog, subject);
  if (!routes) ways.push({ route: SERVED, request: audience, subject });
  const [main, ...others] = routes ?? [];
  if (main) add(SERVED, main.version, {});
  for (const { version, arm = "", experiment, feature } of others) {
    const route = experiment ? `${experiment}/${arm}` : arm;
    if ((version === main?.version && !feature) || ways.some((way) => way.route === route)) continue;
    add(route, version, {
      version: version === main?.version ? undefined : version,
      features: feature ? [feature] : [],
    });
  }

  const draft = attempt(() => draftVersion(lineage));
  const isLive = (version: string): boolean =>
    [lineage.root.lines.find(({ name }) => majorOf(name) === majorOf(version))?.file.value]
      .concat(lineage.variants.map(({ base }) => base))
      .every((base) => base?.status !== "archived");
  if (draft !== undefined && draft !== main?.version && isLive(draft)) add(DRAFT, draft, { draft: true });
  if (tenant !== undefined) return ways;

  // A line that no tenant follows today can still be asked for by name.
  const followed = lineage.variants.length > 0 ? [lineage.variants.at(-1)?.line] : [main?.version, draft];
  for (const { name: version, file } of (catalog.prompt(prompt) as Prompt).lines) {
    if (followed.includes(version) || file.value?.status === "archived") continue;
    const own = attempt(() => subjectOf(catalog, { prompt, version }));
    const compiled = own && attempt(() => compileBase(own.lineage, draftVersion(own.lineage)));
    ways.push({ route: version, request: { prompt, version }, subject: own, compiled });
  }
  return ways;
}

/** The main route first. None where the prompt is not served; `undefined` where a file is at fault. */
function servedRoutes(catalog: Catalog, { lineage, tenant }: Subject): Route[] | undefined {
  const release = tenant ? undefined : lineage.root.release?.value;
  // A canary or an experiment may name tenants that have no folder, and the base stands for those.
  const named = [
    ...(release?.versions.flatMap(({ tenants }) => tenants ?? []) ?? []),
    ...(release?.experiments.flatMap((experiment) => experiment.tenant ?? []) ?? []),
  ].filter((name) => !catalog.tenant(name));
  try {
    const routes = [tenant?.name, ...named].flatMap((name) => allRoutes(routingOf(lineage, name)));
    assertServed(lineage, (routes[0] as Route).version);
    return routes;
  } catch (thrown) {
    if (thrown instanceof NotFoundError) return [];
    if (thrown instanceof InvalidError) return undefined;
    throw thrown;
  }
}

/** What a way's requests got before: the same route, or failing that, the one that its traffic came from. */
export function earlierWay(before: readonly Way[], { route, request, compiled }: Way): Way | undefined {
  const byName = (name: string): Way | undefined => before.find((way) => way.route === name);
  if (route !== request.version) return byName(route) ?? byName(SERVED);
  return byName(route) ?? before.find((way) => way.compiled?.version === compiled?.version);
}

/** The audience's ways, or for a tenant that has no folder, those of the base, which is what it gets. */
export function orBase(catalog: Catalog, { tenant, prompt }: Audience, ways: readonly Way[]): readonly Way[] {
  return tenant === undefined || catalog.tenant(tenant) ? ways : waysOf(catalog, { prompt });
}
