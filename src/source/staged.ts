/** Reads what a commit in the making holds. */
import { existsSync, lstatSync } from "node:fs";
import { join, resolve } from "node:path";
import { error } from "../core/diagnostic.ts";
import { InvalidError } from "../core/errors.ts";
import { blobId } from "./blob-id.ts";
import { MAX_NAMED_TENANTS } from "./commit.ts";
import { readCapped } from "./folder.ts";
import { findRepo, type GitOptions, git, type Repo, readBlobs, records } from "./git.ts";
import { type GitFile, type GitSource, gitFile, type ReadOptions, SHARED_PATHS, treeSource } from "./tree.ts";

const FEW_FILES = 100;

/** Where the process began, which for a hook is the work tree that `GIT_INDEX_FILE` belongs to. */
const startedIn = process.cwd();

/** `git commit -a` and `git commit PATH` build the commit in an index of their own, and name it to hooks. */
function indexOptions(repo: Repo): GitOptions {
  const index = process.env.GIT_INDEX_FILE;
  const isOurs = index && findRepo(startedIn)?.top === repo.top;
  return isOurs ? { env: { GIT_INDEX_FILE: resolve(repo.top, index) } } : {};
}

function pathspec(repo: Repo, path: string, magic = "literal"): string {
  return `:(${magic})${repo.prefix}${path}`;
}

/** The registry's paths that are staged as added, changed or removed. */
export async function stagedPaths(repo: Repo): Promise<string[]> {
  const paths = [...SHARED_PATHS, "tenants"].map((path) => pathspec(repo, path));
  const args = ["diff", "--cached", "--name-only", "--no-renames", "--no-relative", "-z", "--", ...paths];
  return records(await git(repo, args, indexOptions(repo))).map((path) => path.slice(repo.prefix.length));
}

export async function isAnythingStaged(repo: Repo): Promise<boolean> {
  return (await git(repo, ["diff", "--cached", "--name-only", "--no-renames"], indexOptions(repo))) !== "";
}

/** The registry as the index holds it, read into memory. */
export async function indexSource(repo: Repo, { tenants }: ReadOptions = {}): Promise<GitSource> {
  const named = tenants && tenants.length <= MAX_NAMED_TENANTS;
  const entries = named ? tenants.flatMap((name) => [name, `${name}.yaml`, `${name}.yml`]) : [];
  const paths = [
    ...[...SHARED_PATHS, ...(named ? [] : ["tenants"])].map((path) => pathspec(repo, path)),
    ...entries.map((entry) => pathspec(repo, `tenants/${entry}`, "literal,icase")),
  ];
  const files = new Map<string, GitFile>();
  for (const record of records(await git(repo, ["ls-files", "--stage", "-z", "--", ...paths], indexOptions(repo)))) {
    const tab = record.indexOf("\t");
    const [mode = "", oid = "", stage] = record.slice(0, tab).split(" ");
    const file = record.slice(tab + 1 + repo.prefix.length);
    if (stage !== "0") {
      const hint = "Resolve the conflict, and stage the file.";
      throw new InvalidError([error("merge-conflict", { file }, "The file has an unresolved merge conflict.", hint)]);
    }
    files.set(file, gitFile(mode, oid));
  }
  return treeSource(files, async (oids) => inWorkTree(repo, files) ?? readBlobs(repo, oids), {});
}

/** A few files are quicker to read than git is to start. Nothing unless each has the very bytes that are staged. */
function inWorkTree({ top, prefix }: Repo, files: ReadonlyMap<string, GitFile>): Map<string, Uint8Array> | undefined {
  if (files.size > FEW_FILES) return undefined;
  const blobs = new Map<string, Uint8Array>();
  for (const [path, { oid }] of files) {
    const file = join(top, prefix, path);
    const bytes = existsSync(file) && lstatSync(file).isFile() ? readCapped(file) : undefined;
    if (!bytes || blobId(bytes, oid.length === 40 ? "sha1" : "sha256") !== oid) return undefined;
    blobs.set(oid, bytes);
  }
  return blobs;
}
