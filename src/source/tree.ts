/** What the two git readers and the index share: a list of files with their object ids, as a source. */
import { NotFoundError } from "../core/errors.ts";
import { folderIndex } from "./memory.ts";
import { NO_ENTRIES, SETTINGS_FILES, type Source } from "./source.ts";

export interface GitFile {
  oid: string;
  kind: "file" | "link";
}

export interface GitSource extends Source {
  /** By path. Two files with one `oid` have the same bytes. */
  readonly files: ReadonlyMap<string, GitFile>;
}

export interface ReadOptions {
  /** Read only these tenants, and those whose names differ from them only in case. The others then seem not to exist. */
  tenants?: readonly string[];
  /** An earlier source, whose bytes are used again for files that have not changed. */
  reuse?: GitSource;
}

/** Everything below the root that promptpatch reads, tenants aside. */
export const SHARED_PATHS: readonly string[] = [...SETTINGS_FILES, "registry"];

export function gitFile(mode: string, oid: string): GitFile {
  return { oid, kind: mode.startsWith("100") ? "file" : "link" };
}

/** A test for the entries of `tenants/` that a narrowed read takes: the folders, and strays such as `acme.yaml`. */
export function tenantFilter(tenants: readonly string[]): (entry: string) => boolean {
  const wanted = new Set(tenants.map((name) => name.toLowerCase()));
  return (entry) => wanted.has(entry.toLowerCase()) || wanted.has(entry.toLowerCase().replace(/\.ya?ml$/, ""));
}

export async function treeSource(
  files: ReadonlyMap<string, GitFile>,
  readAll: (oids: string[]) => Promise<Map<string, Uint8Array>>,
  { commit, reuse }: { commit?: string; reuse?: GitSource },
): Promise<GitSource> {
  const contents = new Map<string, Uint8Array | undefined>();
  const unread: [string, string][] = [];
  for (const [path, { oid, kind }] of files) {
    if (kind !== "file") continue;
    const known = reuse?.files.get(path)?.oid === oid ? reuse.read(path) : undefined;
    if (known) contents.set(path, known);
    else unread.push([path, oid]);
  }
  const blobs = await readAll(unread.map(([, oid]) => oid));
  for (const [path, oid] of unread) contents.set(path, blobs.get(oid));
  return assembled(files, contents, commit);
}

// Apart from `treeSource`, so that a source never holds on to the one that it reused.
function assembled(
  files: ReadonlyMap<string, GitFile>,
  contents: ReadonlyMap<string, Uint8Array | undefined>,
  commit: string | undefined,
): GitSource {
  const folders = folderIndex([...files].map(([path, { kind }]) => [path, kind]));
  return { commit, files, list: (folder) => folders.get(folder) ?? NO_ENTRIES, read: (path) => contents.get(path) };
}

export function unknownRef(ref: string): NotFoundError {
  const hint = "Check its spelling, or fetch it. A new repository needs a first commit.";
  return new NotFoundError("unknown-ref", `Git has no commit ${JSON.stringify(ref)}.`, hint);
}
