/** Commits without a work tree or an index, and moves branches only from where they were last seen. */
import { randomUUID } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import { ConflictError } from "../core/errors.ts";
import { git, gitFailure, type Repo, tryGit } from "./git.ts";

export interface Author {
  name: string;
  email: string;
}

interface NewCommit {
  parent: string;
  author: Author;
  message: string;
  /** Paths below the registry's root. One without `after` is removed. */
  changes: readonly { path: string; after?: Uint8Array }[];
}

/** Git's default leaves new objects and refs in the page cache, where a power cut would lose them. */
const DURABLY = {
  GIT_CONFIG_PARAMETERS: `${process.env.GIT_CONFIG_PARAMETERS ?? ""} 'core.fsync=committed,reference'`.trim(),
};

/** Makes a commit that no branch holds yet, and gives its id. */
export async function createCommit(repo: Repo, { parent, author, message, changes }: NewCommit): Promise<string> {
  const data = (bytes: Uint8Array): Uint8Array[] => [Buffer.from(`data ${bytes.length}\n`), bytes, Buffer.from("\n")];
  const when = `${Math.floor(Date.now() / 1000)} +0000`;
  // fast-import wants a ref to commit to. Resetting it at the end keeps it from ever being written.
  const ref = `refs/promptpatch/${randomUUID()}`;
  const stream = [
    `commit ${ref}\nmark :1\n`,
    `author ${identityPart(author.name) || "unknown"} <${identityPart(author.email)}> ${when}\n`,
    `committer promptpatch <promptpatch@localhost> ${when}\n`,
    ...data(Buffer.from(`${message.replaceAll("\0", "").trim()}\n`)),
    `from ${parent}\n`,
    ...changes.flatMap(({ path, after }) => {
      const quoted = JSON.stringify(repo.prefix + path);
      return after ? [`M 100644 inline ${quoted}\n`, ...data(after)] : [`D ${quoted}\n`];
    }),
    `\nget-mark :1\nreset ${ref}\n\ndone\n`,
  ];
  const input = Buffer.concat(stream.map((part) => (typeof part === "string" ? Buffer.from(part) : part)));
  return git(repo, ["fast-import", "--quiet", "--done"], { input, env: DURABLY });
}

/** A line break or an angle bracket would let a name write the rest of the commit. */
function identityPart(text: string): string {
  return text.replace(/[\p{Cc}<>]/gu, " ").trim();
}

interface Branch {
  commit: string;
  /** The work tree that has it checked out, if one does. */
  checkout?: string;
}

export async function readBranch(repo: Repo, branch: string): Promise<Branch | undefined> {
  const ref = `refs/heads/${branch}`;
  const listed = await git(repo, ["for-each-ref", "--format=%(refname) %(objectname) %(worktreepath)", ref]);
  const line = listed.split("\n").find((each) => each.startsWith(`${ref} `));
  if (!line) return undefined;
  const [, commit = "", ...path] = line.split(" ");
  const checkout = path.join(" ");
  return { commit, checkout: existsSync(resolve(checkout, ".git")) && checkout ? checkout : undefined };
}

/**
 * Moves a branch from `from` to its child `to`; false if the branch is elsewhere by now. Where it is checked out, the
 * index and the files move with it. Left behind, they would show as a change that undoes ours, waiting to be committed.
 */
export async function advanceBranch(repo: Repo, branch: string, from: string, to: string): Promise<boolean> {
  const found = await readBranch(repo, branch);
  if (found?.commit !== from) return false;
  if (!found.checkout && (await isBeingRebased(repo, branch))) throw busyCheckout("is in the middle of a rebase");
  const args = found.checkout
    ? [
        "merge",
        "--ff-only",
        "--quiet",
        "--no-autostash",
        "--no-verify-signatures",
        "--no-overwrite-ignore",
        "--no-squash",
        to,
      ]
    : ["update-ref", "-m", "promptpatch serve", `refs/heads/${branch}`, to, from];
  const where = { top: found.checkout ?? repo.top, prefix: "" };
  const env = { ...DURABLY, LC_ALL: "C" };
  const result = await tryGit(where, ["-c", "core.hooksPath=/dev/null", ...args], { env });
  if (result.status === 0) return true;
  if (/would be overwritten|would be removed|would lose|not uptodate/.test(result.stderr)) {
    throw busyCheckout("has uncommitted edits to a file that this change writes");
  }
  if (/unmerged files|not concluded|resolve your current index/.test(result.stderr)) {
    throw busyCheckout("is in the middle of a merge");
  }
  if (/\.lock'/.test(result.stderr) || (await readBranch(repo, branch))?.commit !== from) return false;
  throw gitFailure(args, result);
}

/** Aborting a rebase puts its branch back where it began, which would drop our commit. */
async function isBeingRebased(repo: Repo, branch: string): Promise<boolean> {
  const asked = ["--git-path", "rebase-merge/head-name", "--git-path", "rebase-apply/head-name"];
  const files = (await git(repo, ["rev-parse", ...asked])).split("\n").map((file) => resolve(repo.top, file));
  return files.some((file) => existsSync(file) && readFileSync(file, "utf8").trim() === `refs/heads/${branch}`);
}

function busyCheckout(state: string): ConflictError {
  const hint = "Whoever works there must commit, stash or finish first. Then try again.";
  return new ConflictError("uncommitted-work", `The server's checkout ${state}. Nothing was written.`, hint);
}

export async function isAncestor(repo: Repo, commit: string, of: string): Promise<boolean> {
  return (await tryGit(repo, ["merge-base", "--is-ancestor", commit, of])).status === 0;
}
