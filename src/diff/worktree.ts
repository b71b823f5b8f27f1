/** A commit as the work tree with its changes undone, so that no unchanged file is read from git. */
import { lstatSync } from "node:fs";
import { join } from "node:path";
import { PromptpatchError } from "../core/errors.ts";
import { commitSource } from "../source/commit.ts";
import { git, type Repo, readBlobs, records } from "../source/git.ts";
import { folderIndex, overlaySource } from "../source/memory.ts";
import { type EntryKind, type Source, tenantOfPath } from "../source/source.ts";
import { type GitFile, gitFile, SHARED_PATHS, tenantFilter } from "../source/tree.ts";
import { editedTenants } from "./scope.ts";

export interface Sides {
  before: Source;
  /** The work tree. */
  after: Source;
  /** Every path that may differ. Not set where git cannot tell. */
  paths?: readonly string[];
}

const READ_PATHS = [...SHARED_PATHS, "tenants"];
const ABSENT = "000000";

/**
 * Where only tenants' files changed, the other tenants seem not to exist, unless they are `named`. `commit` may
 * still be on its way: looking for untracked files takes longest, and does not need it.
 */
export async function sidesOf(
  repo: Repo,
  workTree: Source,
  commit: string | Promise<string>,
  named: readonly string[] = [],
): Promise<Sides> {
  const [untracked, changed, entries] = await Promise.all([
    untrackedFiles(repo),
    (async () => earlierContents(repo, await commit))(),
    (async () => workTree.list("tenants"))(),
  ]);
  if (!untracked || !changed) return { before: await commitSource(repo, await commit), after: workTree };
  const undone = new Map([...untracked.map((path) => [path, null] as const), ...changed]);
  const paths = [...undone.keys()];
  const edited = editedTenants(paths);
  let after: Source;
  if (paths.every((path) => path.startsWith("tenants/"))) {
    const isWanted = tenantFilter([...edited, ...named]);
    const few = new Map([...entries.keys()].filter(isWanted).map((name) => [name, entries.get(name) as EntryKind]));
    after = { list: (folder) => (folder === "tenants" ? few : workTree.list(folder)), read: workTree.read };
  } else after = await throughIndex(repo, workTree, edited);
  return { before: overlaySource(after, undone), after, paths };
}

/** Ignored files too, since the registry reads them. Nothing where git has been told not to watch some file. */
async function untrackedFiles(repo: Repo): Promise<string[] | undefined> {
  const listing = await git(repo, [
    "ls-files",
    "-z",
    "-v",
    "--cached",
    "--others",
    "--",
    ...pathspecs(repo, READ_PATHS),
  ]);
  // `H` marks a file that git watches, `?` an untracked one, and `S` one that a sparse checkout may lack.
  const unusual = [...`\0${listing}`.matchAll(/\0([^H]) ([^\0]+)/g)].map(([, tag, path = ""]) => ({ tag, path }));
  const hidden = unusual.find(({ tag, path }) => tag?.toUpperCase() === "S" && !exists(join(repo.top, path)));
  if (hidden) {
    const message = `This checkout is sparse and leaves out ${hidden.path}, so not every tenant can be compared.`;
    throw new PromptpatchError("sparse-checkout", message, "Run `git sparse-checkout disable`.");
  }
  // Git names a repository inside this one by its folder alone.
  const isPlain = unusual.every(({ tag, path }) => tag === "?" && !path.endsWith("/"));
  return isPlain ? unusual.map(({ path }) => path.slice(repo.prefix.length)) : undefined;
}

/** What the commit held at each path that is changed, or only touched. Nothing where one was no plain file. */
async function earlierContents(repo: Repo, commit: string): Promise<[string, Uint8Array | null][] | undefined> {
  const args = ["diff-index", "-z", "--no-renames", "--ignore-submodules=none", commit];
  const fields = records(await git(repo, [...args, "--", ...pathspecs(repo, READ_PATHS)]));
  const changes = fields.flatMap((field, index) => {
    if (index % 2 === 1) return [];
    const [mode = "", , oid = ""] = field.slice(1).split(" ");
    return { path: (fields[index + 1] ?? "").slice(repo.prefix.length), mode, oid };
  });
  const present = changes.filter(({ mode }) => mode !== ABSENT);
  if (present.some(({ mode, oid }) => gitFile(mode, oid).kind !== "file")) return undefined;
  const blobs = await readBlobs(
    repo,
    present.map(({ oid }) => oid),
  );
  return changes.map(({ path, oid }) => [path, blobs.get(oid) ?? null]);
}

/** The work tree, with git's index standing in for the folders of tenants that have no changed path. */
async function throughIndex(repo: Repo, workTree: Source, edited: ReadonlySet<string>): Promise<Source> {
  const files = new Map<string, GitFile>();
  for (const record of records(await git(repo, ["ls-files", "-z", "--stage", "--", ...pathspecs(repo, ["tenants"])]))) {
    const path = record.slice(record.indexOf("\t") + 1 + repo.prefix.length);
    if (!edited.has(tenantOfPath(path) ?? ""))
      files.set(path, gitFile(record.slice(0, 6), record.slice(7, record.indexOf(" ", 7))));
  }
  const folders = folderIndex([...files].map(([path, { kind }]) => [path, kind]));
  folders.delete("");
  folders.delete("tenants");
  return {
    list: (folder) => folders.get(folder) ?? workTree.list(folder),
    read: workTree.read,
    idOf: (path) => (files.get(path)?.kind === "file" ? files.get(path)?.oid : undefined),
  };
}

function pathspecs({ prefix }: Repo, paths: readonly string[]): string[] {
  return paths.map((path) => `:(literal)${prefix}${path}`);
}

function exists(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
}
