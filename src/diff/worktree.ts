/** A commit as the work tree with its changes undone, so that no unchanged file is read from git. */
import { lstatSync } from "node:fs";
import { join } from "node:path";
import { PromptpatchError } from "../core/errors.ts";
import { commitSource } from "../source/commit.ts";
import { git, type Repo, readBlobs, records } from "../source/git.ts";
import { folderIndex, overlaySource } from "../source/memory.ts";
import { type Source, tenantOfPath } from "../source/source.ts";
import { type GitFile, gitFile, SHARED_PATHS } from "../source/tree.ts";

export interface Sides {
  before: Source;
  /** The work tree. */
  after: Source;
  /** Every path that may differ. Not set where git cannot tell. */
  paths?: readonly string[];
}

const READ_PATHS = [...SHARED_PATHS, "tenants"];
const ABSENT = "000000";

/** `commit` may still be on its way: looking for untracked files takes longest, and does not need it. */
export async function sidesOf(repo: Repo, workTree: Source, commit: string | Promise<string>): Promise<Sides> {
  const [listing, changes] = await Promise.all([
    git(repo, ["ls-files", "-z", "-v", "--cached", "--others", "--", ...pathspecs(repo, READ_PATHS)]),
    (async () => changesSince(repo, await commit, READ_PATHS))(),
  ]);
  // `H` is a file that git watches. Ignored files are listed too, since the registry reads them.
  const unusual = [...`\0${listing}`.matchAll(/\0([^H]) ([^\0]+)/g)].map(([, tag, path = ""]) => ({ tag, path }));
  const hidden = unusual.find(({ tag, path }) => /s/i.test(tag ?? "") && !exists(join(repo.top, path)));
  if (hidden) {
    const message = `This checkout is sparse and leaves out ${hidden.path}, so not every tenant can be compared.`;
    throw new PromptpatchError("sparse-checkout", message, "Run `git sparse-checkout disable`.");
  }
  const untracked = unusual.map(({ path }) => path.slice(repo.prefix.length));
  const isPlain =
    unusual.every(({ tag, path }) => tag === "?" && !path.endsWith("/")) &&
    changes.every(({ mode }) => mode === ABSENT || mode.startsWith("100"));
  if (!isPlain) return { before: await commitSource(repo, await commit), after: workTree };

  const blobs = await readBlobs(
    repo,
    changes.flatMap(({ mode, oid }) => (mode === ABSENT ? [] : oid)),
  );
  const undone = new Map([
    ...untracked.map((path) => [path, null] as const),
    ...changes.map(({ path, oid }) => [path, blobs.get(oid) ?? null] as const),
  ]);
  const paths = [...undone.keys()];
  const reachesAll = paths.some((path) => !path.startsWith("tenants/"));
  const after = reachesAll ? await throughIndex(repo, workTree, paths) : workTree;
  return { before: overlaySource(after, undone), after, paths };
}

/** The work tree, with git's index standing in for the folders of tenants that have no changed path. */
async function throughIndex(repo: Repo, workTree: Source, paths: readonly string[]): Promise<Source> {
  const tenantOf = (path: string): string | undefined => tenantOfPath(`${path}/`);
  const edited = new Set(paths.map(tenantOf));
  const files = new Map<string, GitFile>();
  for (const record of records(await git(repo, ["ls-files", "-z", "--stage", "--", ...pathspecs(repo, ["tenants"])]))) {
    const path = record.slice(record.indexOf("\t") + 1 + repo.prefix.length);
    if (!edited.has(tenantOf(path)))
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

interface Changed {
  path: string;
  /** As the commit has it. */
  mode: string;
  oid: string;
}

/** A file that was only touched may be among them. */
async function changesSince(repo: Repo, commit: string, paths: readonly string[]): Promise<Changed[]> {
  const args = ["diff-index", "-z", "--no-renames", "--ignore-submodules=none", commit];
  const fields = records(await git(repo, [...args, "--", ...pathspecs(repo, paths)]));
  return fields.flatMap((field, index) => {
    if (index % 2 === 1) return [];
    const [mode = "", , oid = ""] = field.slice(1).split(" ");
    return { path: (fields[index + 1] ?? "").slice(repo.prefix.length), mode, oid };
  });
}

function pathspecs({ prefix }: Repo, paths: readonly string[]): string[] {
  return paths.map((path) => `:(literal)${prefix}${path}`);
}

function exists(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
}
