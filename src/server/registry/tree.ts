/** The served files, in parts that a change replaces one by one: the shared files, and each tenant's. */

import type { Parsed } from "../../core/model.ts";
import { openSnapshot, type ParseCache, type Snapshot } from "../../load/snapshot.ts";
import { folderIndex } from "../../source/memory.ts";
import { type EntryKind, NO_ENTRIES, type Source } from "../../source/source.ts";

/** A file's bytes, or a link, which is never followed. */
export type Content = Uint8Array | "link";

/** How to get from one tree to the next. */
export interface Update {
  /** Not set where the files are a folder's. */
  commit?: string;
  /** Names the content: the commit, or for a folder a hash. */
  revision: string;
  /** Start from nothing, not from the last tree. */
  whole?: boolean;
  files: (readonly [path: string, content: Content | null])[];
}

/** Two trees have the same part object exactly while none of its files has changed. */
export class Part {
  readonly files: ReadonlyMap<string, Content>;
  #folders?: Map<string, Map<string, EntryKind>>;

  constructor(files: ReadonlyMap<string, Content>) {
    this.files = files;
  }

  list(folder: string): ReadonlyMap<string, EntryKind> {
    this.#folders ??= folderIndex([...this.files].map(([path, content]) => [path, kindOf(content)]));
    return this.#folders.get(folder) ?? NO_ENTRIES;
  }
}

export interface Tree {
  commit?: string;
  revision: string;
  shared: Part;
  /** By the entry of `tenants/`: a folder, or a stray file. */
  tenants: ReadonlyMap<string, Part>;
  snapshot: Snapshot;
}

const NOTHING = new Part(new Map());
const parsed = new WeakMap<Uint8Array, Parsed<unknown>>();

/** Keyed by the bytes' identity, so it hashes nothing, and an entry goes when its file does. */
const cache: ParseCache = {
  remember<T>(path: string, bytes: Uint8Array, parse: () => Parsed<T>): Parsed<T> {
    const known = parsed.get(bytes);
    if (known?.path === path) return known as Parsed<T>;
    const fresh = parse();
    parsed.set(bytes, fresh);
    return fresh;
  },
};

function kindOf(content: Content): EntryKind {
  return content === "link" ? "link" : "file";
}

/** The entry of `tenants/` that a path is, or lies in. */
export function entryOf(path: string): string | undefined {
  if (!path.startsWith("tenants/")) return undefined;
  const end = path.indexOf("/", 8);
  return path.slice(8, end === -1 ? undefined : end);
}

export function advance(previous: Tree | undefined, update: Update): Tree {
  const from = update.whole ? undefined : previous;
  const tenants = new Map(from?.tenants);
  const touched = new Map<string | undefined, Map<string, Content>>();
  for (const [path, content] of update.files) {
    const entry = entryOf(path);
    const files = touched.get(entry) ?? new Map((entry === undefined ? from?.shared : tenants.get(entry))?.files);
    touched.set(entry, files);
    if (content === null) files.delete(path);
    else files.set(path, content);
  }
  let shared = from?.shared ?? NOTHING;
  for (const [entry, files] of touched) {
    if (entry === undefined) shared = new Part(files);
    else if (files.size > 0) tenants.set(entry, new Part(files));
    else tenants.delete(entry);
  }
  const { commit, revision } = update;
  return { commit, revision, shared, tenants, snapshot: snapshotOver(shared, tenants, commit) };
}

/** `hidden` names prompts that are to seem absent. */
export function snapshotOver(
  shared: Part,
  tenants: ReadonlyMap<string, Part>,
  commit: string | undefined,
  hidden: ReadonlySet<string> = new Set(),
): Snapshot {
  const partOf = (path: string): Part | undefined => {
    const entry = entryOf(path);
    if (entry !== undefined) return tenants.get(entry);
    return hidden.size > 0 && path.startsWith("registry/") && hidden.has(path.split("/")[1] ?? "") ? undefined : shared;
  };
  const root = new Map<string, EntryKind>([["tenants", "folder"], ...shared.list("")]);
  const prompts = new Map([...shared.list("registry")].filter(([name]) => !hidden.has(name)));
  let entries: Map<string, EntryKind> | undefined;
  const listTenants = (): Map<string, EntryKind> => {
    const listing = new Map<string, EntryKind>();
    for (const [entry, { files }] of tenants) {
      const own = files.size === 1 ? files.get(`tenants/${entry}`) : undefined;
      listing.set(entry, own ? kindOf(own) : "folder");
    }
    return listing;
  };
  const source: Source = {
    commit,
    list(folder) {
      if (folder === "") return root;
      if (folder === "registry") return prompts;
      if (folder !== "tenants") return partOf(folder)?.list(folder) ?? NO_ENTRIES;
      entries ??= listTenants();
      return entries;
    },
    read(path) {
      const content = partOf(path)?.files.get(path);
      return content === "link" ? undefined : content;
    },
  };
  return openSnapshot(source, cache);
}

/** The registry with only these tenants. One with no files is there too, as a tenant that customises nothing. */
export function narrowed(tree: Tree, tenants: readonly string[], hidden?: ReadonlySet<string>): Snapshot {
  const parts = new Map<string, Part>();
  for (const tenant of tenants) {
    parts.set(tenant, tree.tenants.get(tenant) ?? NOTHING);
    for (const stray of [`${tenant}.yaml`, `${tenant}.yml`]) {
      const part = tree.tenants.get(stray);
      if (part?.files.has(`tenants/${stray}`)) parts.set(stray, part);
    }
  }
  return snapshotOver(tree.shared, parts, tree.commit, hidden);
}

/** The entries of `tenants/` whose files differ. */
export function changedTenants(a: Tree, b: Tree): string[] {
  const changed = [...b.tenants].flatMap(([entry, part]) => (a.tenants.get(entry) === part ? [] : entry));
  return [...changed, ...[...a.tenants.keys()].filter((entry) => !b.tenants.has(entry))];
}
