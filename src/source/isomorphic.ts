/** Reads commits where there is no `git` program, as in a small container image. */
import fs from "node:fs";
import { join } from "node:path";
import isomorphicGit from "isomorphic-git";
import { PromptpatchError } from "../core/errors.ts";
import type { Repo } from "./git.ts";
import { joinPath } from "./source.ts";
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

function open(repo: Repo): { fs: typeof fs; gitdir: string; cache: object } {
  const gitdir = join(repo.top, ".git");
  if (fs.statSync(gitdir, { throwIfNoEntry: false })?.isDirectory()) return { fs, gitdir, cache: {} };
  throw needsGit("a linked work tree, a submodule or a bare repository");
}

function needsGit(what: string): PromptpatchError {
  return new PromptpatchError("git-missing", `Reading ${what} needs the \`git\` program.`, "Install git.");
}

/** Understands branches, tags, ids and their prefixes, each with any number of `~N` and `^` after it. */
export async function resolveCommitWithoutGit(repo: Repo, ref: string): Promise<string> {
  const where = open(repo);
  const match = /^([^~^:{]+)((?:~\d*|\^(?!\d))*)$/.exec(ref);
  if (!match?.[1]) throw needsGit(`the ref ${JSON.stringify(ref)}`);
  const name = match[1];
  const steps = [...(match[2] ?? "").matchAll(/~(\d*)|\^/g)].reduce((sum, step) => sum + Number(step[1] || 1), 0);
  try {
    const start = await isomorphicGit
      .resolveRef({ ...where, ref: name })
      .catch(() => isomorphicGit.expandOid({ ...where, oid: name }));
    let current = await isomorphicGit.readCommit({ ...where, oid: start });
    for (let step = 0; step < steps; step++) {
      current = await isomorphicGit.readCommit({ ...where, oid: current.commit.parent[0] ?? "" });
    }
    return current.oid;
  } catch {
    throw unknownRef(ref);
  }
}

export async function commitSourceWithoutGit(repo: Repo, commit: string, options: ReadOptions): Promise<GitSource> {
  const where = open(repo);
  const wanted = options.tenants && tenantFilter(options.tenants);
  const files = new Map<string, GitFile>();

  const walk = async (oid: string, folder: string): Promise<void> => {
    for (const entry of (await isomorphicGit.readTree({ ...where, oid })).tree) {
      if (folder === "" && entry.path !== "tenants" && !SHARED_PATHS.includes(entry.path)) continue;
      if (folder === "tenants" && wanted && !wanted(entry.path)) continue;
      const path = joinPath(folder, entry.path);
      if (entry.type === "tree") await walk(entry.oid, path);
      else files.set(path, gitFile(entry.mode, entry.oid));
    }
  };
  const readAll = async (oids: string[]): Promise<Map<string, Uint8Array>> => {
    const blobs = new Map<string, Uint8Array>();
    for (const oid of new Set(oids)) blobs.set(oid, (await isomorphicGit.readBlob({ ...where, oid })).blob);
    return blobs;
  };

  try {
    let root: string | undefined = commit;
    for (const name of repo.prefix.split("/").slice(0, -1)) {
      const entries: Awaited<ReturnType<typeof isomorphicGit.readTree>>["tree"] = root
        ? (await isomorphicGit.readTree({ ...where, oid: root })).tree
        : [];
      root = entries.find((entry) => entry.path === name && entry.type === "tree")?.oid;
    }
    if (root) await walk(root, "");
    return await treeSource(files, readAll, { commit, reuse: options.reuse });
  } catch (thrown) {
    throw needsGit(`this repository (${(thrown as Error).message})`);
  }
}
