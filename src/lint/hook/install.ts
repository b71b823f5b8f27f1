/** Adds the linter to a repository's pre-commit hook, and takes it out again, keeping whatever else is there. */
import { chmodSync, existsSync, lstatSync, mkdirSync, readFileSync, renameSync, rmSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { ConflictError, PromptpatchError } from "../../core/errors.ts";
import { git, type Repo, tryGit } from "../../source/git.ts";
import { packagePath } from "../../source/package.ts";
import { replaceFile } from "../../source/replace-file.ts";
import {
  type BlockOptions,
  CHAINING_HOOK,
  CONFIG_KEY,
  isShellScript,
  KEPT_NAME,
  NEW_HOOK,
  withBlock,
  withoutBlock,
} from "./script.ts";

interface HookResult {
  path: string;
  changed: boolean;
  notes: string[];
}

interface Site extends BlockOptions {
  path: string;
  /** Husky runs the file by `sh`, whatever its mode. */
  isHuskys: boolean;
}

const MANAGED = /pre-commit\.com|lefthook|simple-git-hooks|overcommit/i;

function isWithin(folder: string, path: string): boolean {
  const below = relative(folder, path);
  return below.split(sep)[0] !== ".." && !isAbsolute(below);
}

async function siteOf(repo: Repo): Promise<Site> {
  const ask = async (...args: string[]): Promise<string> => resolve(repo.top, await git(repo, ["rev-parse", ...args]));
  const [hooks, gitFolder] = await Promise.all([ask("--git-path", "hooks"), ask("--git-common-dir")]);
  // Husky rewrites the folder that git reads, and runs the files one above it.
  const isHuskys = basename(hooks) === "_" && ["h", "husky.sh"].some((name) => existsSync(join(hooks, name)));
  const isPrivate = isWithin(gitFolder, hooks);
  const isShared = !isPrivate && !isWithin(repo.top, hooks);
  return {
    path: join(isHuskys ? dirname(hooks) : hooks, "pre-commit"),
    folder: repo.prefix ? `./${repo.prefix.slice(0, -1)}` : ".",
    // A file in the work tree may be committed, so it gets no path of this machine.
    fallback: isPrivate || isShared ? [process.execPath, packagePath("bin", "prompt.cjs")] : undefined,
    isShared,
    isHuskys,
  };
}

/** The hook's text, if it is a plain file of shell. A link's target is someone else's to edit. */
function scriptAt(path: string): string | undefined {
  const text = lstatSync(path, { throwIfNoEntry: false })?.isFile() ? readFileSync(path, "utf8") : undefined;
  return text !== undefined && isShellScript(text) ? text : undefined;
}

/** Never half written: a commit may start at any time. */
function writeHook(path: string, text: string, mode: number, beforeSwap?: () => void): void {
  mkdirSync(dirname(path), { recursive: true });
  replaceFile(path, text, {
    beforeSwap(staged) {
      chmodSync(staged, mode);
      beforeSwap?.();
    },
  });
}

async function isAskedFor(repo: Repo, folder: string): Promise<boolean> {
  const { stdout } = await tryGit(repo, ["config", "--local", "--get-all", CONFIG_KEY]);
  return stdout.toString().split("\n").includes(folder);
}

export async function installHook(repo: Repo, dryRun = false): Promise<HookResult> {
  const site = await siteOf(repo);
  const { path, folder } = site;
  if (statSync(dirname(path), { throwIfNoEntry: false })?.isDirectory() === false) {
    const hint = "Unset `core.hooksPath`, or point it at a folder.";
    throw new PromptpatchError("hooks-disabled", `Git looks for hooks in ${dirname(path)}, which is no folder.`, hint);
  }
  const stats = lstatSync(path, { throwIfNoEntry: false });
  // Adding to a hook that is not executable would switch it on.
  const isLive = site.isHuskys || process.platform === "win32" || ((stats?.mode ?? 0) & 0o100) !== 0;
  const found = scriptAt(path);
  const script = isLive || (found && withoutBlock(found, folder) !== found) ? found : undefined;
  const kept = stats && script === undefined ? join(dirname(path), KEPT_NAME) : undefined;
  if (kept && lstatSync(kept, { throwIfNoEntry: false })) {
    const message = `${path} would move to ${KEPT_NAME}, and that file exists already.`;
    throw new ConflictError("hook-conflict", message, "Remove or rename one of the two.");
  }

  const text = withBlock(script ?? (kept ? CHAINING_HOOK : NEW_HOOK), site);
  const mustWrite = text !== script || !isLive;
  const mustAsk = site.isShared && !(await isAskedFor(repo, folder));
  if (mustWrite && !dryRun) {
    const mode = stats && !kept && isLive ? stats.mode : 0o755;
    writeHook(path, text, mode, kept ? () => renameSync(path, kept) : undefined);
  }
  if (mustAsk && !dryRun) await git(repo, ["config", "--local", "--add", CONFIG_KEY, folder]);
  const notes = [
    kept ? `The earlier hook is kept as ${KEPT_NAME}, and runs next if it is executable.` : [],
    MANAGED.test(script ?? "")
      ? "A hook manager wrote this file and may write it again. Add `promptpatch lint --staged` to its settings too."
      : [],
    site.isShared ? "Other repositories share this file. The check runs only in those where it was installed." : [],
  ];
  return { path, changed: mustWrite || mustAsk, notes: notes.flat() };
}

export async function uninstallHook(repo: Repo, dryRun = false): Promise<HookResult> {
  const { path, folder, isShared } = await siteOf(repo);
  if (isShared) {
    const changed = await isAskedFor(repo, folder);
    if (changed && !dryRun) await git(repo, ["config", "--local", "--fixed-value", "--unset-all", CONFIG_KEY, folder]);
    return {
      path,
      changed,
      notes: changed ? ["The lines stay in the file, for other repositories that share it."] : [],
    };
  }
  const script = existsSync(path) ? scriptAt(path) : undefined;
  const rest = script && withoutBlock(script, folder);
  if (rest === undefined || rest === script) return { path, changed: false, notes: [] };
  const kept = join(dirname(path), KEPT_NAME);
  if (dryRun) return { path, changed: true, notes: [] };
  if (rest === CHAINING_HOOK && lstatSync(kept, { throwIfNoEntry: false })) renameSync(kept, path);
  else if (rest === NEW_HOOK || rest === CHAINING_HOOK) rmSync(path);
  else writeHook(path, rest, statSync(path).mode);
  return { path, changed: true, notes: [] };
}
