/** Reads a work tree, but never half of a change: it looks again until nothing has moved. */
import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { NotFoundError, PromptpatchError } from "../../core/errors.ts";
import { folderSource } from "../../source/folder.ts";
import { findRepo, git, records } from "../../source/git.ts";
import { SHARED_PATHS } from "../../source/tree.ts";
import { sleep } from "../pace.ts";
import { type Reader, type Reading, readSource, sameStamps, unchangedTenants } from "./reader.ts";
import { scan, stampOf, stampShared } from "./scan.ts";

/** How long the files must have stood still. */
const QUIET_MS = 150;
const GIVE_UP_MS = 10_000;
/** An older lock was left by a crash, or by `git commit -a` waiting on an editor. */
const LIVE_LOCK_MS = 60_000;

function gitFolderOf(root: string): string | undefined {
  const top = findRepo(root)?.top;
  if (top === undefined) return undefined;
  const dotGit = join(top, ".git");
  if (statSync(dotGit).isDirectory()) return dotGit;
  return resolve(top, readFileSync(dotGit, "utf8").replace("gitdir:", "").trim());
}

function isGitWriting(root: string): boolean {
  const folder = gitFolderOf(root);
  const lock = folder && statSync(join(folder, "index.lock"), { throwIfNoEntry: false });
  return lock ? Date.now() - lock.mtimeMs < LIVE_LOCK_MS : false;
}

function stampGit(root: string): string {
  const folder = gitFolderOf(root);
  return folder ? ["HEAD", "index", "logs/HEAD"].map((name) => stampOf(join(folder, name))).join() : "";
}

/** HEAD, if the registry's files are exactly its own. It only labels traces, so a failure of git gives none. */
async function cleanCommit(root: string): Promise<string | undefined> {
  const repo = findRepo(root);
  if (!repo) return undefined;
  const paths = [...SHARED_PATHS, "tenants"].map((path) => `:(literal)${repo.prefix}${path}`);
  const flags = ["--porcelain=v2", "-z", "--branch", "--no-ahead-behind", "--untracked-files=normal", "--ignored"];
  const lines = records(await git(repo, ["status", ...flags, "--", ...paths]).catch(() => ""));
  const isClean = lines.every((line) => /^#|^[?!] .*\/\.[^/]*$/.test(line));
  return isClean ? /^# branch\.oid ([0-9a-f]+)$/m.exec(lines.join("\n"))?.[1] : undefined;
}

function realRoot(dir: string): string {
  if (existsSync(dir)) return realpathSync(dir);
  throw new NotFoundError(
    "no-registry",
    `There is no folder ${dir}.`,
    "Point `dir` at the folder that holds registry/.",
  );
}

/** What commits, checkouts, swapped links, new tenants and edits of a base all touch. */
function glance(dir: string): string {
  try {
    const root = realpathSync(dir);
    return [root, stampGit(root), stampOf(`${root}/tenants`), stampShared(root)].join();
  } catch {
    return "";
  }
}

export function folderReader(dir: string): Reader {
  let glanced = "";
  let labelled = "";

  /** Nothing, if the files moved meanwhile. */
  const readOnce = async (last: Reading | undefined, mayWait: boolean): Promise<Reading | undefined> => {
    glanced = glance(dir);
    const root = realRoot(dir);
    const gitStamp = stampGit(root);
    const { stamps, newest } = await scan(root);
    const scannedAt = Date.now();
    const isSame = last !== undefined && sameStamps(stamps, last.stamps);
    if (isSame && gitStamp === labelled) return last;
    if (mayWait && isGitWriting(root)) return undefined;

    // A failure counts only once the files are known to have stood still.
    const reading = isSame
      ? Promise.resolve(last)
      : readSource(folderSource(root), dir, stamps, unchangedTenants(stamps, last));
    const [commit] = await Promise.all([cleanCommit(root), reading.catch(() => {})]);
    await sleep(Math.max(0, (last ? scannedAt : Math.min(newest, scannedAt)) + QUIET_MS - Date.now()));
    if (!sameStamps(stamps, (await scan(root)).stamps) || realRoot(dir) !== root) return undefined;
    if (mayWait && isGitWriting(root)) return undefined;
    const read = await reading;
    labelled = gitStamp;
    return { ...read, contents: { ...read.contents, commit } };
  };

  return {
    longestPauseMs: 30_000,
    mayHaveChanged: () => glance(dir) !== glanced,
    async read(last) {
      const deadline = Date.now() + GIVE_UP_MS;
      for (let tries = 0; tries < 3 || Date.now() < deadline; tries++) {
        // With nothing to serve yet, a lock that outlasts the wait is taken for a crash's.
        const reading = await readOnce(last, last !== undefined || Date.now() < deadline - GIVE_UP_MS / 2);
        if (reading) return reading;
        await sleep(QUIET_MS / 3);
      }
      const hint = "Let the writer finish, remove a left-over .git/index.lock, or follow a `ref`.";
      throw new PromptpatchError("registry-unstable", `The files in ${dir} keep changing.`, hint);
    },
  };
}
