/** Finds the commit that a change is judged against. */
import { readFileSync } from "node:fs";
import { NotFoundError, PromptpatchError } from "../core/errors.ts";
import { resolveCommit } from "../source/commit.ts";
import { git, type Repo, tryGit } from "../source/git.ts";

type Environment = Readonly<Record<string, string | undefined>>;

/** The parts of a GitHub event that name a commit or a branch. */
interface GitHubEvent {
  before?: string;
  merge_group?: { base_sha?: string; base_ref?: string };
  pull_request?: { head?: { sha?: string } };
  repository?: { default_branch?: string };
}

export interface Base {
  /** What the ref names: its settings judge the change. */
  tip: string;
  /** Where the change branched off: it is compared with this. */
  commit: string;
}

/** The ref that GitHub or GitLab implies; `null` for the first push to the default branch, which has no base. */
export async function refFromPipeline(repo: Repo, env: Environment): Promise<string | null> {
  const ref = env.GITHUB_ACTIONS ? await githubRef(repo, env) : env.GITLAB_CI ? gitlabRef(env) : undefined;
  if (ref !== undefined) return ref;
  const hint = "Name it, as in `--base origin/main`. `--base HEAD` judges what is not committed yet.";
  throw new PromptpatchError("no-base", "Nothing says which commit to compare with.", hint);
}

async function githubRef(repo: Repo, env: Environment): Promise<string | null | undefined> {
  const event = readEvent(env.GITHUB_EVENT_PATH);
  if (env.GITHUB_EVENT_NAME === "pull_request_target") await assertCheckedOut(repo, event.pull_request?.head?.sha);
  if (env.GITHUB_BASE_REF) return `origin/${env.GITHUB_BASE_REF}`;
  if (env.GITHUB_EVENT_NAME === "merge_group") return queueRef(repo, event.merge_group);
  if (env.GITHUB_EVENT_NAME !== "push") return undefined;
  const branch = /^refs\/heads\/(.+)/.exec(env.GITHUB_REF ?? "")?.[1];
  return pushRef(branch, event.repository?.default_branch, event.before);
}

/** `base_sha` may be the entry ahead, and a queue can be set to merge all entries once its last has passed. */
async function queueRef(repo: Repo, group: GitHubEvent["merge_group"]): Promise<string | undefined> {
  const branch = group?.base_ref?.replace(/^(?:refs\/heads\/)?/, "refs/remotes/origin/");
  const isFetched = branch && (await tryGit(repo, ["show-ref", "--verify", "--quiet", branch])).status === 0;
  return isFetched ? branch : group?.base_sha;
}

function gitlabRef(env: Environment): string | null | undefined {
  // The first is set only where GitLab has made the merge itself.
  const target = env.CI_MERGE_REQUEST_TARGET_BRANCH_SHA || env.CI_MERGE_REQUEST_DIFF_BASE_SHA;
  if (target || env.CI_PIPELINE_SOURCE !== "push") return target || undefined;
  return pushRef(env.CI_COMMIT_BRANCH, env.CI_DEFAULT_BRANCH, env.CI_COMMIT_BEFORE_SHA);
}

/** Another branch is judged whole, or a harmless push would pass over the broken one before it. */
function pushRef(branch?: string, main?: string, before?: string): string | null | undefined {
  if (!branch || !main || !before) return undefined;
  if (branch !== main) return `origin/${main}`;
  return /^0+$/.test(before) ? null : before;
}

function readEvent(path: string | undefined): GitHubEvent {
  try {
    return JSON.parse(readFileSync(path ?? "", "utf8")) ?? {};
  } catch {
    // The caller then asks for --base.
    return {};
  }
}

/** Under `pull_request_target` the checkout is the base by default, which would pass against itself. */
async function assertCheckedOut(repo: Repo, head: string | undefined): Promise<void> {
  const isCommit = head !== undefined && /^[0-9a-f]+$/.test(head);
  if (isCommit && (await tryGit(repo, ["merge-base", "--is-ancestor", head, "HEAD"])).status === 0) return;
  const message = "The pull request's commits are not checked out, so there is no change to judge.";
  throw new PromptpatchError("no-base", message, "Run the gate on `pull_request`, not on `pull_request_target`.");
}

export async function findBase(repo: Repo, ref: string): Promise<Base> {
  // One run of git prints the ref, HEAD, and each merge base after a `^`.
  const found = /^[^-\0][^\0]*$/.test(ref) && (await tryGit(repo, ["rev-parse", `HEAD...${ref}^{commit}`, "--"]));
  const [, tip, commit] = (found && /^([0-9a-f]+)\n[0-9a-f]+\n\^([0-9a-f]+)\n/.exec(found.stdout.toString())) || [];
  if (tip && commit) return { tip, commit };
  throw await missingBase(repo, ref);
}

async function missingBase(repo: Repo, ref: string): Promise<PromptpatchError> {
  const tip = await resolveCommit(repo, ref).catch((thrown: unknown) => {
    if (thrown instanceof NotFoundError) return undefined;
    throw thrown;
  });
  const [shallow, remotes] = await Promise.all([
    git(repo, ["rev-parse", "--is-shallow-repository"]),
    git(repo, ["remote"]),
  ]);
  const fetch = fetchCommand(ref, remotes.split("\n").filter(Boolean), shallow === "true", tip !== undefined);
  if (shallow === "true") {
    const hint = `Run: ${fetch}\nIn a pipeline, set \`fetch-depth: 0\` (GitHub) or \`GIT_DEPTH: "0"\` (GitLab).`;
    return new PromptpatchError("shallow-clone", `This clone is shallow, and lacks the history back to ${ref}.`, hint);
  }
  if (tip !== undefined) {
    const hint = "Name the branch that this one is to be merged into.";
    return new PromptpatchError("no-merge-base", `HEAD and ${ref} have no commit in common.`, hint);
  }
  const hint = remotes
    ? `Check its spelling, or run: ${fetch}`
    : "Check its spelling. A new repository needs a commit.";
  return new NotFoundError("unknown-ref", `Git has no commit ${JSON.stringify(ref)}.`, hint);
}

/** The command after which the same `--base` works. A single-branch clone needs the refspec spelled out. */
function fetchCommand(ref: string, remotes: readonly string[], isShallow: boolean, isKnown: boolean): string {
  const name = ref.replace(/^refs\/(?:remotes|heads)\//, "").replace(/[~^].*/, "");
  const named = remotes.find((remote) => name.startsWith(`${remote}/`));
  const remote = named ?? (remotes.includes("origin") ? "origin" : (remotes[0] ?? "origin"));
  const words = ["git", "fetch", ...(isShallow ? ["--unshallow"] : []), remote];
  if (named) words.push(`+refs/heads/${name.slice(named.length + 1)}:refs/remotes/${name}`);
  else if (/^[0-9a-f]{40,64}$/.test(name)) words.push(name);
  else if (!isKnown && name === ref && /^(?!HEAD$|[0-9a-f]{7,}$)\w/.test(name)) words.push(`${name}:${name}`);
  return words.map((word) => (/^[\w+:/.-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`)).join(" ");
}
