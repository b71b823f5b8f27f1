/** What the commands that read history have in common. */
import { PromptpatchError } from "../core/errors.ts";
import { isName } from "../core/names.ts";
import { findTenant } from "../core/resolve.ts";
import { commitAt } from "../history/commits.ts";
import type { Where } from "../history/show.ts";
import { resolveCommit } from "../source/commit.ts";
import { requireRoot } from "../source/folder.ts";
import { findRepo, git, type Repo, requireRepo } from "../source/git.ts";
import type { Workspace } from "./workspace.ts";

export interface History {
  repo: Repo;
  commit: string;
}

/** The history up to the workspace's commit. Throws where there is none. */
export async function requireHistory({ root, snapshot }: Workspace): Promise<History> {
  const repo = requireRepo(root);
  const commit = snapshot.source.commit ?? (await headOf(repo));
  if (commit) return { repo, commit };
  throw new PromptpatchError("no-commits", "Nothing is committed yet, so there is no history.", "Commit the registry.");
}

/** Where to look a hash up: the history, if there is any, and then the workspace's own files. */
export async function historyOf({ root, snapshot }: Workspace): Promise<Where> {
  const repo = findRepo(root);
  const commit = repo && (snapshot.source.commit ?? (await headOf(repo)));
  return { history: repo && commit ? { repo, commit } : undefined, uncommitted: () => snapshot };
}

/** The commit that `ref`, or else main, held at a time. */
export function refAt(time: string, ref: string | undefined): Promise<string> {
  return commitAt(requireRepo(requireRoot(".")), time, ref);
}

async function headOf(repo: Repo): Promise<string | undefined> {
  return resolveCommit(repo, "HEAD").catch((thrown: unknown) => {
    if (thrown instanceof PromptpatchError && thrown.code === "unknown-ref") return undefined;
    throw thrown;
  });
}

/** Whose history `[name]` and `-p` ask for. The name is a tenant's, or failing that a prompt's, even a deleted one's. */
export async function ownerNamed(
  workspace: Workspace,
  name: string | undefined,
  prompt: string | undefined,
): Promise<{ tenant?: string; prompt?: string }> {
  const { snapshot } = workspace;
  if (name === undefined || snapshot.tenant(name)) return { tenant: name, prompt };
  if (prompt === undefined && snapshot.prompt(name)) return { prompt: name };
  const { repo, commit } = await requireHistory(workspace);
  const existed = async (top: string): Promise<boolean> =>
    isName(name) &&
    (await git(repo, ["rev-list", "-1", commit, "--", `:(literal)${repo.prefix}${top}/${name}`])) !== "";
  if (await existed("tenants")) return { tenant: name, prompt };
  if (prompt === undefined && (await existed("registry"))) return { prompt: name };
  return { tenant: findTenant(snapshot, name).name };
}
