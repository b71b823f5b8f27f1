/** What the gate needs from git: the registry before the change, and the settings that judge it. */
import { posix } from "node:path";
import { sidesOf } from "../diff/worktree.ts";
import type { Providers } from "../load/settings/evals.ts";
import { openSnapshot, type Snapshot } from "../load/snapshot.ts";
import { commitSource } from "../source/commit.ts";
import { git, type Repo, records } from "../source/git.ts";
import { memorySource } from "../source/memory.ts";
import { findBase } from "./base.ts";

export interface Baseline {
  before: Snapshot;
  after: Snapshot;
  /** Holds the base ref's own settings, which may be newer than those of `before`. */
  trusted: Snapshot;
  commit?: string;
  paths?: readonly string[];
}

/** With no `ref`, all of the work tree is new. */
export async function readBaseline(repo: Repo, ref: string | null, workTree: Snapshot): Promise<Baseline> {
  if (ref === null) {
    const nothing = openSnapshot(memorySource({}));
    return { before: nothing, after: workTree, trusted: nothing };
  }
  const finding = findBase(repo, ref);
  const commitOf = finding.then(({ commit }) => commit);
  const [{ tip, commit }, sides] = await Promise.all([finding, sidesOf(repo, workTree.source, commitOf)]);
  const moved = sides.before.list("registry").size === 0 ? await formerHome(repo, commit) : undefined;
  const before = openSnapshot(moved ? await commitSource(moved, commit) : sides.before, workTree.cache);
  const trusted = tip === commit ? before : openSnapshot(await commitSource(moved ?? repo, tip, { tenants: [] }));
  return {
    before,
    after: openSnapshot(sides.after, workTree.cache),
    trusted,
    commit,
    paths: moved ? undefined : sides.paths,
  };
}

/** Where a registry was that the change moves. Taken for a new one, it would have no locks or cases to be held to. */
async function formerHome(repo: Repo, commit: string): Promise<Repo | undefined> {
  const args = ["diff-index", "-z", "--name-only", "--diff-filter=D", commit, "--", ":(glob)**/registry/*/v*.y*ml"];
  const [path] = records(await git(repo, args));
  return path === undefined ? undefined : { top: repo.top, prefix: path.replace(/registry\/[^/]+\/[^/]+$/, "") };
}

/** The changed files that an `exec` provider declares or names in its command. It runs them from the work tree. */
export async function changedProviderFiles(repo: Repo, commit: string, providers: Providers = {}): Promise<string[]> {
  const named = [providers.default, providers.judge].flatMap((provider) => {
    if (provider?.type !== "exec") return [];
    const { command = [], files = [] } = provider;
    return [...files, ...(typeof command === "string" ? command.split(/[\s"'=;&|<>()]+/) : command)];
  });
  const paths = named
    .filter((word) => word !== "" && !posix.isAbsolute(word) && !word.includes("\0"))
    .map((word) => posix.normalize(repo.prefix + word))
    .filter((path) => !/^\.\.(?:\/|$)/.test(path))
    .map((path) => `:(literal)${path}`);
  if (paths.length === 0) return [];
  const lists = await Promise.all([
    git(repo, ["diff", "-z", "--name-only", "--no-renames", "--no-relative", commit, "--", ...paths]),
    git(repo, ["ls-files", "-z", "--others", "--exclude-standard", "--", ...paths]),
  ]);
  const changed = lists.flatMap(records).map((path) => posix.relative(`/${repo.prefix}`, `/${path}`));
  // The registry's own files are what is being judged.
  return changed.filter((path) => !/^(?:registry\/|tenants\/|promptpatch\.ya?ml$)/.test(path));
}
