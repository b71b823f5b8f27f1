/** Runs the `git` program. */
import { spawn } from "node:child_process";
import { existsSync, realpathSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { NotFoundError, PromptpatchError } from "../core/errors.ts";
import { findUp } from "./folder.ts";

export interface Repo {
  /** Where git runs: the top of the work tree, or a bare repository. */
  top: string;
  /** The registry's root below the top: empty, or ending in a slash. */
  prefix: string;
}

export interface GitOptions {
  input?: string | Uint8Array;
  env?: Readonly<Record<string, string | undefined>>;
  signal?: AbortSignal;
}

export interface GitResult {
  status: number;
  stdout: Buffer;
  stderr: string;
}

/** Git sets these for hooks. Left in place, they would point our calls at the wrong repository or index. */
const HOOK_VARIABLES = [
  "GIT_DIR",
  "GIT_WORK_TREE",
  "GIT_INDEX_FILE",
  "GIT_PREFIX",
  "GIT_COMMON_DIR",
  "GIT_OBJECT_DIRECTORY",
  "GIT_ALTERNATE_OBJECT_DIRECTORIES",
  "GIT_LITERAL_PATHSPECS",
  "GIT_GLOB_PATHSPECS",
  "GIT_NOGLOB_PATHSPECS",
  "GIT_ICASE_PATHSPECS",
];

export function findRepo(root: string): Repo | undefined {
  const real = realpathSync(root);
  const top = findUp(real, (folder) => existsSync(join(folder, ".git")));
  if (top === undefined) return undefined;
  const below = relative(top, real).split(sep).join("/");
  return { top, prefix: below && `${below}/` };
}

export function requireRepo(root: string): Repo {
  const repo = findRepo(root);
  if (repo) return repo;
  throw new NotFoundError("no-repository", `${root} is not in a git repository.`, "Run `git init` there, and commit.");
}

/** Runs git and gives its status, whatever that is. Throws `git-missing` where there is no such program. */
export function tryGit(repo: Repo, args: readonly string[], options: GitOptions = {}): Promise<GitResult> {
  const env: NodeJS.ProcessEnv = { ...process.env, GIT_TERMINAL_PROMPT: "0", GIT_OPTIONAL_LOCKS: "0" };
  for (const name of HOOK_VARIABLES) delete env[name];
  return new Promise((resolve, reject) => {
    const child = spawn("git", ["-C", repo.top, ...args], { env: { ...env, ...options.env }, signal: options.signal });
    const stdout: Buffer[] = [];
    const stderr: Buffer[] = [];
    child.stdout.on("data", (chunk: Buffer) => stdout.push(chunk));
    child.stderr.on("data", (chunk: Buffer) => stderr.push(chunk));
    child.on("error", (failure: NodeJS.ErrnoException) => {
      const missing = new PromptpatchError("git-missing", "This needs the `git` program.", "Install git.");
      reject(failure.code === "ENOENT" ? missing : failure);
    });
    child.on("close", (status) => {
      resolve({ status: status ?? 128, stdout: Buffer.concat(stdout), stderr: Buffer.concat(stderr).toString() });
    });
    // Git may exit before it has read its input; its status then says why.
    child.stdin.on("error", () => {});
    child.stdin.end(options.input);
  });
}

async function gitBytes(repo: Repo, args: readonly string[], options?: GitOptions): Promise<Buffer> {
  const result = await tryGit(repo, args, options);
  if (result.status === 0) return result.stdout;
  throw gitFailure(args, result);
}

/** Git's output, less its last newline. Throws `git-failed` unless git succeeds. */
export async function git(repo: Repo, args: readonly string[], options?: GitOptions): Promise<string> {
  return (await gitBytes(repo, args, options)).toString().replace(/\n$/, "");
}

export function gitFailure(args: readonly string[], { stderr, stdout }: GitResult): PromptpatchError {
  // A remote's address may carry a password.
  const said = (stderr || stdout.toString()).trim().replace(/\/\/[^/\s@]+@/g, "//");
  return new PromptpatchError("git-failed", `git ${args[0]} failed: ${said}`, "Mend what git reports, and try again.");
}

export function isGitMissing(thrown: unknown): boolean {
  return thrown instanceof PromptpatchError && thrown.code === "git-missing";
}

/** The output of a git command that was given `-z`. */
export function records(output: string): string[] {
  return output.split("\0").filter((record) => record !== "");
}

/** The contents of the given objects, from one run of git. */
export async function readBlobs(repo: Repo, oids: Iterable<string>): Promise<Map<string, Uint8Array>> {
  const wanted = [...new Set(oids)];
  const blobs = new Map<string, Uint8Array>();
  if (wanted.length === 0) return blobs;
  const output = await gitBytes(repo, ["cat-file", "--batch", "--buffer"], { input: `${wanted.join("\n")}\n` });
  let position = 0;
  for (const oid of wanted) {
    const start = output.indexOf(10, position) + 1;
    const size = Number(output.toString("latin1", position, start).split(" ")[2]);
    if (!Number.isInteger(size)) {
      throw new PromptpatchError("git-failed", `Git's object ${oid} is missing.`, "Run `git fetch`, or `git fsck`.");
    }
    blobs.set(oid, output.subarray(start, start + size));
    position = start + size + 1;
  }
  return blobs;
}
