/** Opens the registry that a command works on. */
import { openSnapshot, type ParseCache, type Snapshot } from "../load/snapshot.ts";
import { findRoot, folderSource, requireRoot } from "../source/folder.ts";
import type { Source } from "../source/source.ts";

export interface Workspace {
  /** The registry's root on disk. */
  root: string;
  /** Set where a plan's paths may lead up out of the root, as far as this folder. */
  top?: string;
  snapshot: Snapshot;
}

interface OpenOptions {
  /** Read this commit, not the work tree. */
  ref?: string;
  /** The only tenants that the command needs. Leave it out to read many, through the cache of parsed files. */
  tenants?: readonly string[];
  /** For a command that reads this tenant and writes nothing: the others may then seem not to exist. */
  only?: string;
  /** For a command that makes a registry: where there is none, use the current folder. */
  create?: boolean;
}

let latest: Snapshot | undefined;

/** The snapshot whose files a thrown diagnostic most likely points into. */
export function lastOpened(): Snapshot | undefined {
  return latest;
}

export async function openWorkspace({ ref, tenants, only, create }: OpenOptions = {}): Promise<Workspace> {
  const root = create ? (findRoot(".") ?? process.cwd()) : requireRoot(".");
  const source = ref === undefined ? folderSource(root, only) : await readCommit(root, ref, tenants);
  latest = openSnapshot(source, tenants ? undefined : await savedCache(root));
  return { root, snapshot: latest };
}

async function readCommit(root: string, ref: string, tenants: OpenOptions["tenants"]): Promise<Source> {
  const [{ commitSource }, { requireRepo }] = await Promise.all([
    import("../source/commit.ts"),
    import("../source/git.ts"),
  ]);
  return commitSource(requireRepo(root), ref, { tenants });
}

let cache: ParseCache | undefined;

/** The one cache of this run, saved when it ends. Give it to every snapshot that reads many tenants. */
export async function savedCache(root: string): Promise<ParseCache> {
  if (!cache) {
    const opened = (await import("../load/parse-cache.ts")).openParseCache(root);
    process.once("exit", opened.save);
    cache = opened;
  }
  return cache;
}
