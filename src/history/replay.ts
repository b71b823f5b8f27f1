/** Steps through history in memory. A step costs what it changes, however large the registry is. */
import type { Catalog, Parsed, Tenant } from "../core/model.ts";
import { openSnapshot, type ParseCache } from "../load/snapshot.ts";
import { type Repo, readBlobs } from "../source/git.ts";
import { folderIndex } from "../source/memory.ts";
import { NO_ENTRIES, type Source, tenantOfPath } from "../source/source.ts";
import type { GitFile } from "../source/tree.ts";
import type { FileStep } from "./commits.ts";

export type Blobs = ReadonlyMap<string, Uint8Array>;

export interface Replay {
  apply(steps: readonly FileStep[]): void;
  /** The registry after the steps so far. It is good until the next step. */
  catalog(): Catalog;
}

/** Fixtures and their data play no part in what is served. */
export function isServedFile(path: string): boolean {
  return /\.ya?ml$/.test(path) && !/\/evals\.ya?ml$/.test(path);
}

/** The content of each side of the steps whose paths `wanted` takes. */
export function readSteps(repo: Repo, steps: readonly FileStep[], wanted: (path: string) => boolean): Promise<Blobs> {
  const sides = steps.filter(({ path }) => wanted(path)).flatMap(({ before, after }) => [before, after]);
  return readBlobs(
    repo,
    sides.flatMap((file) => (file?.kind === "file" ? file.oid : [])),
  );
}

export function reversed(steps: readonly FileStep[]): FileStep[] {
  return steps.map(({ path, before, after }) => ({ path, before: after, after: before }));
}

export function startReplay(blobs: Blobs): Replay {
  const shared = new Map<string, GitFile>();
  const tenantFiles = new Map<string, Map<string, GitFile>>();
  const tenants = new Map<string, Tenant | undefined>();
  let registry: Catalog | undefined;

  // Only the latest parse of each path is kept, which is what the next step needs.
  const latest = new Map<string, { bytes: Uint8Array; parsed: Parsed<unknown> }>();
  const cache: ParseCache = {
    remember<T>(path: string, bytes: Uint8Array, parse: () => Parsed<T>): Parsed<T> {
      if (latest.get(path)?.bytes !== bytes) latest.set(path, { bytes, parsed: parse() });
      return latest.get(path)?.parsed as Parsed<T>;
    },
  };
  const open = (files: ReadonlyMap<string, GitFile>): Catalog => {
    const frozen = new Map(files);
    const folders = folderIndex([...frozen].map(([path, { kind }]) => [path, kind]));
    const source: Source = {
      list: (folder) => folders.get(folder) ?? NO_ENTRIES,
      read: (path) => blobs.get(frozen.get(path)?.oid ?? ""),
    };
    return openSnapshot(source, cache);
  };
  const tenant = (name: string): Tenant | undefined => {
    const files = tenantFiles.get(name);
    if (files && !tenants.has(name)) tenants.set(name, open(files).tenant(name));
    return tenants.get(name);
  };

  return {
    apply(steps) {
      for (const { path, after } of steps) {
        const owner = tenantOfPath(path);
        if (owner === undefined && !path.startsWith("registry/")) continue;
        const files = owner === undefined ? shared : (tenantFiles.get(owner) ?? new Map<string, GitFile>());
        if (after) files.set(path, after);
        else files.delete(path);
        if (owner === undefined) {
          registry = undefined;
          continue;
        }
        tenants.delete(owner);
        if (files.size > 0) tenantFiles.set(owner, files);
        else tenantFiles.delete(owner);
      }
    },
    catalog() {
      registry ??= open(shared);
      return {
        prompt: registry.prompt,
        promptNames: registry.promptNames,
        tenant,
        tenantNames: () => [...tenantFiles.keys()],
      };
    },
  };
}
