/** From a hash in a trace to the prompt that ran, and to who wrote each part of it. */
import { NotFoundError, PromptpatchError } from "../core/errors.ts";
import { shortSha } from "../core/hash.ts";
import { type PromptJson, promptJson } from "../core/json.ts";
import type { Catalog } from "../core/model.ts";
import type { LayerKind } from "../core/pieces.ts";
import { type Effective, type Request, resolvePrompt } from "../core/resolve.ts";
import { openSnapshot } from "../load/snapshot.ts";
import { listCommit } from "../source/commit.ts";
import { type Repo, readBlobs } from "../source/git.ts";
import { sha256Hex } from "../source/sha256.ts";
import { treeSource } from "../source/tree.ts";
import { baseShaOf, candidatesOf, HEAD, type Hints, unlessBroken } from "./candidates.ts";
import { type Commit, describeCommits, isShallow, UNSHALLOW } from "./commits.ts";
import { cachedIndex, extendIndex, type HashIndex, type Sighting, sightings, writerOf } from "./hash-index.ts";

interface Lookup extends Hints {
  /** Only what this tenant was served counts. */
  tenant?: string;
  prompt?: string;
}

/** Where to look: a history up to `commit`, and then files that are not committed yet. */
export interface Where {
  history?: { repo: Repo; commit: string };
  uncommitted?: () => Catalog;
}

interface CommitJson {
  commit: string;
  author: string;
  email: string;
  comment: string;
  at: string;
}

interface LayerJson extends Partial<CommitJson> {
  layer: "base" | "variables" | LayerKind;
  name: string;
  file: string;
}

interface Served {
  effective: Effective;
  /** The commit that first served it; not set if it is not committed yet. */
  commit?: string;
  origin?: CommitJson;
  /** Each with the commit that wrote it. */
  layers: LayerJson[];
  /** Other tenants that were served the same. Empty for a look-up of one tenant. */
  alsoServedTo: string[];
}

export type ServedJson = PromptJson &
  Omit<Partial<CommitJson>, "commit"> & {
    commit: string | null;
    layers: LayerJson[];
    authors: string[];
    also_served_to: string[];
    /** The tenant's own values, which are part of the hash but not of `text`. */
    tenant_variables: Record<string, unknown>;
  };

const FEW_FILES = 50;

/** `sha` is an effective SHA or a prefix of it. Throws `unknown-sha` or `ambiguous-sha`. */
export async function findServed(where: Where, sha: string, lookup: Lookup = {}): Promise<Served> {
  const prefix = sha.trim().toLowerCase();
  if (!/^[0-9a-f]{4,64}$/.test(prefix)) {
    throw new PromptpatchError(
      "usage",
      `${JSON.stringify(sha)} is not a hash.`,
      "Give 4 to 64 hex digits of an effective SHA.",
    );
  }
  const { history, uncommitted } = where;
  const { tenant, features = [], agent } = lookup;
  const hints = features.length > 0 || agent !== undefined ? { features, agent } : undefined;
  if (history) {
    const { repo, commit } = history;
    const served =
      (await search(repo, await cachedIndex(repo, commit), prefix, lookup)) ??
      (hints && (await search(repo, await extendIndex(repo, commit, undefined, { tenant, hints }), prefix, lookup)));
    if (served) return served;
  }
  const effective = uncommitted && searchCatalog(uncommitted(), prefix, lookup, hints);
  if (effective) return { effective, layers: layersOf(effective), alsoServedTo: [] };

  const hint = await missHint(where);
  throw new NotFoundError("unknown-sha", `No prompt ${tenant ? `of "${tenant}" ` : ""}has the hash ${prefix}.`, hint);
}

async function missHint({ history }: Where): Promise<string> {
  if (!history) return "There is no git history here, so only today's files were searched. Look in a clone.";
  if (await isShallow(history.repo)) return UNSHALLOW;
  return "Give the effective SHA, not the base's or a commit's. If several features, or a feature and an agent, were on at once, name them as the trace does (--feature, --agent). If it is newer than this clone, pull.";
}

async function search(repo: Repo, index: HashIndex, prefix: string, lookup: Lookup): Promise<Served | undefined> {
  const { tenant, prompt } = lookup;
  const seen = sightings(index, prefix).filter(
    (sighting) => prompt === undefined || sighting.request.prompt === prompt,
  );
  // What the base alone was served also went to a tenant that had no folder then.
  const own = seen.filter((sighting) => tenant === undefined || sighting.tenant === tenant);
  const eligible = tenant === undefined ? own : [...own, ...seen.filter((sighting) => sighting.tenant === undefined)];
  const matches = new Map<string, Served>();
  for (const sighting of eligible) {
    const served = matches.has(sighting.sha) ? undefined : await confirm(repo, index, sighting, tenant);
    if (served?.effective.sha.startsWith(prefix)) matches.set(sighting.sha, served);
    if (matches.size > 1)
      throw ambiguous(
        prefix,
        [...matches.values()].map(({ effective }) => effective),
      );
  }
  const [served] = matches.values();
  if (!served || tenant !== undefined) return served;
  const others = seen.flatMap((sighting) =>
    served.effective.sha.startsWith(sighting.sha) ? (sighting.tenant ?? []) : [],
  );
  return { ...served, alsoServedTo: [...new Set(others)].filter((name) => name !== served.effective.tenant).sort() };
}

async function confirm(
  repo: Repo,
  index: HashIndex,
  sighting: Sighting,
  asked: string | undefined,
): Promise<Served | undefined> {
  const { commit, request } = sighting;
  const tenant = asked ?? sighting.tenant;
  const files = await listCommit(repo, commit, tenant === undefined ? [] : [tenant], { exact: true });
  const writerOfFile = (file: string): string => writerOf(index, commit, file, files.get(file)?.oid ?? "") ?? commit;
  // Where the files are few, git describes all of their writers while it reads them.
  const likely = files.size <= FEW_FILES ? [...files.keys()].map(writerOfFile) : [];
  const [source, described] = await Promise.all([
    treeSource(files, (oids) => readBlobs(repo, oids), { commit }),
    describeCommits(repo, [commit, ...likely]),
  ]);
  const snapshot = unlessBroken(() => openSnapshot(source));
  const effective = snapshot && resolveAs(snapshot, request, tenant);
  if (!effective?.sha.startsWith(sighting.sha)) return undefined;

  const layers = layersOf(effective, snapshot?.tenant(tenant ?? "")?.profile?.path);
  const writers = layers.map(({ file }) => writerOfFile(file));
  const others = await describeCommits(
    repo,
    writers.filter((writer) => !described.has(writer)),
  );
  const commits = new Map([...described, ...others]);
  const written = layers.map((layer, position) => ({ ...layer, ...commitJson(commits.get(writers[position] ?? "")) }));
  return { effective, commit, origin: commitJson(commits.get(commit)), layers: written, alsoServedTo: [] };
}

/** Resolves for `tenant`, which may have no folder. A variant is never reached this way unless the tenant follows it. */
function resolveAs(catalog: Catalog, request: Request, tenant: string | undefined): Effective | undefined {
  const known = tenant !== undefined && catalog.tenant(tenant) ? tenant : undefined;
  const effective = unlessBroken(() => resolvePrompt(catalog, { ...request, tenant: known }));
  if (tenant !== undefined && effective?.prompt !== effective?.compiled.prompt) return undefined;
  return effective && { ...effective, tenant };
}

function searchCatalog(
  catalog: Catalog,
  prefix: string,
  lookup: Lookup,
  hints: Hints | undefined,
): Effective | undefined {
  const matches = new Map<string, Effective>();
  for (const tenant of lookup.tenant === undefined ? [undefined, ...catalog.tenantNames()] : [lookup.tenant]) {
    for (const { base, tail, request } of [
      ...candidatesOf(catalog, tenant),
      ...(hints ? candidatesOf(catalog, tenant, hints) : []),
    ]) {
      const sha = sha256Hex(HEAD + baseShaOf(catalog, base) + tail);
      if (!sha.startsWith(prefix) || matches.has(sha) || (lookup.prompt ?? request.prompt) !== request.prompt) continue;
      const effective = resolveAs(catalog, request, tenant);
      if (effective?.sha === sha) matches.set(sha, effective);
    }
  }
  if (matches.size > 1) throw ambiguous(prefix, [...matches.values()]);
  return [...matches.values()][0];
}

function ambiguous(prefix: string, matches: readonly Effective[]): PromptpatchError {
  const some = matches.slice(0, 2).map(({ sha }) => shortSha(sha));
  return new PromptpatchError(
    "ambiguous-sha",
    `More than one hash starts with ${prefix}: ${some.join(", ")}.`,
    "Give more of it.",
  );
}

function layersOf({ compiled, patches, tenant, variablesJson }: Effective, profile?: string): LayerJson[] {
  const applied = [...compiled.variantPatches, ...patches].map(({ layer, name, place }) => ({
    layer,
    name,
    file: place.file ?? "",
  }));
  const values: LayerJson[] =
    profile && variablesJson !== "{}" ? [{ layer: "variables", name: tenant ?? "", file: profile }] : [];
  const layers: LayerJson[] = [
    { layer: "base", name: compiled.prompt, file: compiled.base.place.file ?? "" },
    ...applied,
    ...values,
  ];
  return [...new Map(layers.map((each) => [`${each.layer} ${each.name}`, each])).values()];
}

function commitJson(commit: Commit | undefined): CommitJson | undefined {
  return (
    commit && { commit: commit.id, author: commit.author, email: commit.email, comment: commit.comment, at: commit.at }
  );
}

export function servedJson({ effective, origin, layers, alsoServedTo }: Served): ServedJson {
  const authors = [...new Set(layers.flatMap(({ author }) => author ?? []))];
  return {
    ...promptJson(effective),
    commit: null,
    ...origin,
    layers,
    authors,
    also_served_to: alsoServedTo,
    tenant_variables: JSON.parse(effective.variablesJson),
  };
}
