/** Reads a commit: with the `git` program where there is one, else with isomorphic-git. */
import { existsSync, statSync } from "node:fs";
import { readCapped } from "./folder.ts";
import { git, gitFailure, isGitMissing, type Repo, readBlobs, records, tryGit } from "./git.ts";
import {
  type GitFile,
  type GitSource,
  gitFile,
  type ReadOptions,
  SHARED_PATHS,
  tenantFilter,
  treeSource,
  unknownRef,
} from "./tree.ts";

/** Past this many, listing every tenant is quicker than naming them, and the command line stays short. */
export const MAX_NAMED_TENANTS = 100;

export async function resolveCommit(repo: Repo, ref: string): Promise<string> {
  if (ref === "" || ref.startsWith("-") || ref.includes("\0")) throw unknownRef(ref);
  const head = ref === "HEAD" ? looseHead(repo) : undefined;
  if (head) return head;
  const args = ["rev-parse", "--verify", "--quiet", `${ref}^{commit}`];
  try {
    const result = await tryGit(repo, args);
    if (result.status === 0) return result.stdout.toString().trim();
    throw result.status === 1 ? unknownRef(ref) : gitFailure(args, result);
  } catch (thrown) {
    if (!isGitMissing(thrown)) throw thrown;
    return (await import("./isomorphic.ts")).resolveCommitWithoutGit(repo, ref);
  }
}

/** In an ordinary checkout two small files say what HEAD is, far sooner than git can start. */
function looseHead({ top }: Repo): string | undefined {
  const read = (path: string): string => String(readCapped(`${top}/.git/${path}`));
  const branch = /^ref: (refs\/heads\/\w[\w/-]*)\n$/.exec(read("HEAD"))?.[1];
  const isLoose = branch && existsSync(`${top}/.git/${branch}`) && statSync(`${top}/.git/${branch}`).isFile();
  return isLoose ? /^([0-9a-f]{40}|[0-9a-f]{64})\n$/.exec(read(branch))?.[1] : undefined;
}

/** The registry as `ref` holds it, read into memory. */
export async function commitSource(repo: Repo, ref: string, options: ReadOptions = {}): Promise<GitSource> {
  const commit = /^(?:[0-9a-f]{40}|[0-9a-f]{64})$/.test(ref) ? ref : await resolveCommit(repo, ref);
  try {
    const files = await listCommit(repo, commit, options.tenants);
    return await treeSource(files, (oids) => readBlobs(repo, oids), { commit, reuse: options.reuse });
  } catch (thrown) {
    // A full id was taken on trust above; say so if that is what failed.
    await resolveCommit(repo, commit);
    if (!isGitMissing(thrown)) throw thrown;
    return (await import("./isomorphic.ts")).commitSourceWithoutGit(repo, commit, options);
  }
}

/** The registry's files in a commit, unread. `exact` spares the search for names that are like the tenants'. */
export async function listCommit(
  repo: Repo,
  commit: string,
  tenants?: readonly string[],
  { exact = false } = {},
): Promise<Map<string, GitFile>> {
  const lsTree = async (flags: readonly string[], paths: readonly string[]): Promise<string[]> => {
    const args = ["ls-tree", "-z", ...flags, commit, "--", ...paths.map((path) => repo.prefix + path)];
    return records(await git(repo, args, { env: { GIT_LITERAL_PATHSPECS: "1" } }));
  };
  let tenantPaths = tenants?.length === 0 ? [] : ["tenants"];
  const wanted = tenants && tenantFilter(tenants);
  if (tenants && exact) tenantPaths = tenants.map((name) => `tenants/${name}`);
  else if (wanted && tenants.length > 0 && tenants.length <= MAX_NAMED_TENANTS) {
    const names = (await lsTree(["--name-only"], ["tenants/"])).map((path) => path.slice(path.lastIndexOf("/") + 1));
    tenantPaths = names.filter(wanted).map((name) => `tenants/${name}`);
  }

  const files = new Map<string, GitFile>();
  for (const record of await lsTree(["-r"], [...SHARED_PATHS, ...tenantPaths])) {
    const tab = record.indexOf("\t");
    const [mode = "", , oid = ""] = record.slice(0, tab).split(" ");
    const path = record.slice(tab + 1 + repo.prefix.length);
    if (!wanted || !path.startsWith("tenants/") || wanted(path.split("/")[1] ?? ""))
      files.set(path, gitFile(mode, oid));
  }
  return files;
}
