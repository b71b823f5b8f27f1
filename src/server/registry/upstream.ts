/** Where the served branch lives: in the checkout's own repository, or on a remote. */
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PromptpatchError } from "../../core/errors.ts";
import { findRepo, type GitResult, git, gitFailure, isGitMissing, type Repo, tryGit } from "../../source/git.ts";
import { advanceBranch, isAncestor, readBranch } from "../../source/write-commit.ts";
import { type Log, reasonOf } from "../log.ts";
import type { ApiOptions } from "../options.ts";
import { HttpError } from "../problem.ts";

export interface Upstream {
  repo: Repo;
  /** Not set for a detached HEAD, which cannot be written to. */
  branch?: string;
  /** The branch's newest commit, fetched if need be; none before the first. Rejects if it cannot be asked. */
  tip(): Promise<string | undefined>;
  /** What to serve while `tip` has never answered. */
  lastKnown?(): Promise<string | undefined>;
  /** Makes the branch hold `commit`, durably. False if it has left `parent`, or is busy. */
  publish(parent: string, commit: string): Promise<boolean>;
  /** Puts `commit` on a branch of its own, unless there is one of that name. Gives what the branch holds. */
  propose(commit: string, branch: string): Promise<string>;
}

const REMOTE_TIMEOUT_MS = 20_000;
const FIRST_FETCH_TIMEOUT_MS = 600_000;

/** Nothing where the folder is in no repository, or there is no git. */
export async function checkoutUpstream({ root, branch: asked }: ApiOptions): Promise<Upstream | undefined> {
  const repo = findRepo(root);
  const head = repo && (await tryGit(repo, ["symbolic-ref", "--quiet", "HEAD"]).catch(unlessGitMissing));
  if (!repo || !head) return undefined;
  if (head.status > 1) throw gitFailure(["symbolic-ref"], head);
  const branch = asked ?? (head.stdout.toString().trim().replace("refs/heads/", "") || undefined);
  if (asked !== undefined && !(await readBranch(repo, asked))) throw unknownBranch(asked);
  return {
    repo,
    branch,
    tip: async () => (branch ? (await readBranch(repo, branch))?.commit : git(repo, ["rev-parse", "HEAD"])),
    publish: (parent, commit) => advanceBranch(repo, branch as string, parent, commit),
    async propose(commit, name) {
      const waiting = await readBranch(repo, name);
      if (!waiting) await git(repo, ["update-ref", `refs/heads/${name}`, commit, ""]);
      return waiting?.commit ?? commit;
    },
  };
}

function unlessGitMissing(thrown: unknown): undefined {
  if (!isGitMissing(thrown)) throw thrown;
  return undefined;
}

function unknownBranch(branch: string): PromptpatchError {
  const hint = "Push a first commit to it, or name another with --branch.";
  return new PromptpatchError("unknown-ref", `There is no branch ${JSON.stringify(branch)} to serve.`, hint);
}

export function remoteUnavailable(): HttpError {
  const message = "The git remote cannot be reached. Nothing was written.";
  return new HttpError(503, "remote-unavailable", message, "Try again shortly.", { retry_after: 5 });
}

export function writeUnconfirmed(): HttpError {
  const hint = "Read the file to see which, or send the same request again: If-Match makes that safe.";
  return new HttpError(503, "write-unconfirmed", "The write was cut off, and may or may not have landed.", hint);
}

/** Follows a remote from a bare clone of our own. The address is never stored, since it may hold a password. */
export async function remoteUpstream(options: ApiOptions, url: string, dataDir: string, log: Log): Promise<Upstream> {
  const name = createHash("sha256")
    .update(url.replace(/\/\/[^/@]+@/, "//"))
    .digest("hex")
    .slice(0, 12);
  const folder = options.remoteDir?.replace(/^\.?\/+|\/+$|^\.$/g, "");
  const repo = { top: join(dataDir, `remote-${name}.git`), prefix: folder ? `${folder}/` : "" };
  mkdirSync(repo.top, { recursive: true });
  if (!existsSync(join(repo.top, "HEAD"))) await git(repo, ["init", "--quiet", "--bare"]);
  const call = (args: string[], limit = REMOTE_TIMEOUT_MS): Promise<GitResult> =>
    tryGit(repo, args, { signal: AbortSignal.timeout(limit), env: { LC_ALL: "C" } }).catch((thrown: unknown) => ({
      status: 128,
      stdout: Buffer.alloc(0),
      stderr: reasonOf(thrown),
    }));
  const ask = async (args: string[], limit?: number): Promise<string> => {
    const result = await call(args, limit);
    if (result.status !== 0) throw gitFailure(args, result);
    return result.stdout.toString();
  };

  const branch = options.branch ?? (await defaultBranch(join(repo.top, "followed-branch"), url, ask));
  const ref = `refs/heads/${branch}`;
  const lastKnown = async (): Promise<string | undefined> => (await readBranch(repo, branch))?.commit;
  let fetched: string | undefined;
  const remoteTip = async (wanted: string): Promise<string | undefined> => {
    const lines = (await ask(["ls-remote", "--", url, wanted])).split("\n");
    return lines.find((line) => line.endsWith(`\t${wanted}`))?.split("\t")[0];
  };
  const tip = async (): Promise<string | undefined> => {
    const listed = await remoteTip(ref);
    if (!listed) throw unknownBranch(branch);
    if (listed === fetched) return fetched;
    clearStaleLock(join(repo.top, `${ref}.lock`));
    await ask(
      ["fetch", "--quiet", "--no-tags", "--", url, `+${ref}:${ref}`],
      fetched ? undefined : FIRST_FETCH_TIMEOUT_MS,
    );
    fetched = await lastKnown();
    return fetched;
  };
  const push = (commit: string, to: string, expected: string): Promise<GitResult> =>
    call(["push", "--porcelain", "--no-verify", `--force-with-lease=${to}:${expected}`, "--", url, `${commit}:${to}`]);
  const failure = (result: GitResult): HttpError => {
    log("error", "push-failed", { reason: reasonOf(`${result.stdout}${result.stderr}`) });
    if (!/\[remote rejected\]/.test(result.stdout.toString())) return writeUnconfirmed();
    const hint = "The server's log says why. For a protected branch, serve with --review.";
    return new HttpError(502, "push-refused", "The git remote refused the commit. Nothing was written.", hint);
  };

  return {
    repo,
    branch,
    tip,
    lastKnown,
    async publish(parent, commit) {
      const result = await push(commit, ref, parent);
      if (result.status === 0 || /\(stale info\)/.test(result.stdout.toString())) return result.status === 0;
      // The remote may have taken the commit and lost its answer.
      const now = await tip().catch(() => undefined);
      if (now && (await isAncestor(repo, commit, now))) return true;
      if (now && (now !== parent || /cannot lock ref/.test(result.stderr))) return false;
      throw failure(result);
    },
    async propose(commit, name) {
      const result = await push(commit, `refs/heads/${name}`, "");
      const waiting = result.status === 0 ? commit : await remoteTip(`refs/heads/${name}`).catch(() => undefined);
      if (waiting) return waiting;
      throw failure(result);
    },
  };
}

/** The answer is kept in `file`, so that a replica can start while the remote is away. */
async function defaultBranch(file: string, url: string, ask: (args: string[]) => Promise<string>): Promise<string> {
  try {
    const listed = await ask(["ls-remote", "--symref", "--", url, "HEAD"]);
    const branch = /^ref: refs\/heads\/(\S+)\tHEAD$/m.exec(listed)?.[1] ?? "main";
    writeFileSync(file, branch);
    return branch;
  } catch (thrown) {
    if (!existsSync(file)) throw thrown;
    return readFileSync(file, "utf8");
  }
}

/** A fetch that was killed leaves its lock, which would stop every later one. */
function clearStaleLock(file: string): void {
  const found = statSync(file, { throwIfNoEntry: false });
  if (found && Date.now() - found.mtimeMs > 5000) rmSync(file, { force: true });
}
