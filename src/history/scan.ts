/** Goes through history and reports each hash where it comes into service. */
import { setImmediate as breathe } from "node:timers/promises";
import { indexBy } from "../core/groups.ts";
import type { Catalog } from "../core/model.ts";
import { listCommit } from "../source/commit.ts";
import type { Repo } from "../source/git.ts";
import { sha256Hex } from "../source/sha256.ts";
import { tenantOfPath } from "../source/source.ts";
import { baseShaOf, type Candidate, candidatesOf, HEAD, type Hints, outlineOf } from "./candidates.ts";
import { type Commit, type FileStep, readCommits } from "./commits.ts";
import { isServedFile, type Replay, readSteps, reversed, startReplay } from "./replay.ts";

export interface ScanOptions {
  /** A commit whose own history has been scanned already. */
  since?: string;
  /** Look at this tenant only. */
  tenant?: string;
  hints?: Hints;
}

/** `tenant` is whose hash it is; the candidate's request has none if that tenant had no folder. */
type Found = (sha: string, commit: Commit, candidate: Candidate, tenant: string | undefined) => void;

/** Gives the commits, parents before children. What `tip`'s own line served is reported before any side branch's. */
export async function scanHistory(repo: Repo, tip: string, options: ScanOptions, found: Found): Promise<Commit[]> {
  const { since, tenant } = options;
  const paths = ["registry", tenant === undefined ? "tenants" : `tenants/${tenant}`];
  const range = [tip, ...(since ? [`^${since}`] : [])];
  const commits = await readCommits(repo, ["--full-history", "--sparse", "--topo-order", ...range], paths);
  const byId = new Map(commits.map((commit) => [commit.id, commit]));
  const children = indexBy(commits, ({ parents }) => parents[0]);
  const mainLine: Commit[] = [];
  for (let commit = byId.get(tip); commit; commit = byId.get(commit.parents[0] ?? "")) mainLine.push(commit);
  const onMain = new Set(mainLine.reverse());

  // Each tree of first parents grows from nothing, or from a commit outside the range.
  const starts = new Map<string | undefined, FileStep[]>();
  for (const parent of children.keys()) {
    if (parent !== undefined && byId.has(parent)) continue;
    const files =
      parent === undefined ? [] : await listCommit(repo, parent, tenant === undefined ? undefined : [tenant]);
    starts.set(
      parent,
      [...files].map(([path, after]) => ({ path, after })),
    );
  }
  const blobs = await readSteps(repo, [...starts.values(), ...commits.map(({ files }) => files)].flat(), isServedFile);

  const scanner = startScanner(startReplay(blobs), options, found);
  const first = starts.get(mainLine[0]?.parents[0]) ?? [];
  scanner.move(first);
  for (const commit of mainLine) {
    scanner.move(commit.files);
    await scanner.report(commit);
  }
  if (onMain.size === commits.length) return commits;

  for (const steps of [...mainLine.map(({ files }) => files).reverse(), first]) scanner.move(reversed(steps));
  for (const [start, steps] of starts) {
    // A stack, not recursion: history may be many thousands deep. Steps on it undo a commit that is done with.
    const pending: (Commit | FileStep[])[] = [reversed(steps), ...(children.get(start) ?? [])];
    scanner.move(steps);
    for (let next = pending.pop(); next; next = pending.pop()) {
      scanner.move(Array.isArray(next) ? next : next.files);
      if (Array.isArray(next)) continue;
      if (!onMain.has(next)) await scanner.report(next);
      pending.push(reversed(next.files), ...(children.get(next.id) ?? []));
    }
  }
  return commits;
}

interface Scanner {
  move(steps: readonly FileStep[]): void;
  /** Reports what is served now and was not at the last report. */
  report(commit: Commit): Promise<void>;
}

function startScanner(replay: Replay, { tenant: only, hints }: ScanOptions, found: Found): Scanner {
  const listed = new Map<string | undefined, Candidate[]>();
  const changedTenants = new Set<string | undefined>();
  let baseShas = new Map<string, string | undefined>();
  let registryChanged = true;
  let outline = "";
  let lastBreath = performance.now();

  const relistIfNeeded = (catalog: Catalog): void => {
    const current = outlineOf(catalog);
    if (current === outline) return;
    outline = current;
    listed.clear();
    for (const name of only === undefined ? [undefined, ...catalog.tenantNames()] : [only]) changedTenants.add(name);
  };

  return {
    move(steps) {
      replay.apply(steps);
      for (const { path } of steps) {
        if (/\/evals\.ya?ml$/.test(path)) continue;
        const owner = tenantOfPath(path);
        if (owner === undefined) registryChanged = true;
        else if (only === undefined || owner === only) changedTenants.add(owner);
      }
    },
    async report(commit) {
      const catalog = replay.catalog();
      const earlier = baseShas;
      const emit = (tenant: string | undefined, candidate: Candidate, evenIfSame: boolean): void => {
        const { id } = candidate.base;
        if (!baseShas.has(id)) baseShas.set(id, baseShaOf(catalog, candidate.base));
        const base = baseShas.get(id);
        if (base && (evenIfSame || base !== earlier.get(id)))
          found(sha256Hex(HEAD + base + candidate.tail), commit, candidate, tenant);
      };
      if (registryChanged) {
        baseShas = new Map();
        relistIfNeeded(catalog);
        for (const [tenant, candidates] of listed) {
          if (!changedTenants.has(tenant)) for (const candidate of candidates) emit(tenant, candidate, false);
        }
      }
      for (const tenant of changedTenants) {
        const candidates = candidatesOf(catalog, tenant, hints);
        listed.set(tenant, candidates);
        for (const candidate of candidates) emit(tenant, candidate, true);
      }
      changedTenants.clear();
      registryChanged = false;
      if (performance.now() - lastBreath < 50) return;
      await breathe();
      lastBreath = performance.now();
    },
  };
}
