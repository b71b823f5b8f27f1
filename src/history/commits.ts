/** Reads git's log, with the registry's files that each commit changed. */
import { PromptpatchError } from "../core/errors.ts";
import { git, type Repo, tryGit } from "../source/git.ts";
import { type GitFile, gitFile, unknownRef } from "../source/tree.ts";
import { parseTime } from "./time.ts";

export interface FileStep {
  path: string;
  before?: GitFile;
  after?: GitFile;
}

export interface Commit {
  id: string;
  parents: string[];
  author: string;
  email: string;
  /** When it landed, in UTC. */
  at: string;
  comment: string;
  /** Against the first parent. */
  files: FileStep[];
}

const FORMAT = "--format=%x01%H%x00%P%x00%an%x00%ae%x00%ct%x00%B";
/** A user's git settings must not change what is read. */
const PLAIN = ["-z", FORMAT, "--encoding=UTF-8", "--no-show-signature", "--no-notes", "--no-color", "--no-mailmap"];
const WITH_FILES = ["--raw", "--root", "--no-abbrev", "--no-renames", "--no-relative", "--diff-merges=first-parent"];

/** The commits that `selection` (revisions and flags of `git log`) picks, oldest first, with their changes below `paths`. */
export async function readCommits(
  repo: Repo,
  selection: readonly string[],
  paths: readonly string[],
): Promise<Commit[]> {
  const pathspecs = paths.map((path) => `:(literal)${repo.prefix}${path}`);
  const args = ["-c", "log.follow=false", "log", ...PLAIN, ...WITH_FILES, ...selection, "--", ...pathspecs];
  return parseLog(await git(repo, args), repo.prefix).reverse();
}

/** These commits, without their files. */
export async function describeCommits(repo: Repo, ids: readonly string[]): Promise<Map<string, Commit>> {
  const output = ids.length > 0 ? await git(repo, ["log", ...PLAIN, "--no-walk", ...new Set(ids), "--"]) : "";
  return new Map(parseLog(output, "").map((commit) => [commit.id, commit]));
}

function parseLog(output: string, prefix: string): Commit[] {
  const fields = output.split("\0");
  const commits: Commit[] = [];
  for (let index = 0; index < fields.length; index++) {
    const field = (fields[index] ?? "").trimStart();
    if (field.startsWith("\x01")) {
      const [parents = "", author = "", email = "", time = "", body = ""] = fields.slice(index + 1, index + 6);
      const at = new Date(Number(time) * 1000).toISOString().replace(".000", "");
      // The server's own trailers are for its audit, not part of what the person said.
      const comment = body.replace(/^Promptpatch-[\w-]+: .*$/gm, "").trim();
      commits.push({
        id: field.slice(1),
        parents: parents ? parents.split(" ") : [],
        author,
        email,
        at,
        comment,
        files: [],
      });
      index += 5;
    } else if (field.startsWith(":")) {
      const [oldMode = "", newMode = "", oldId = "", newId = ""] = field.slice(1).split(" ");
      const side = (mode: string, oid: string): GitFile | undefined => (Number(mode) ? gitFile(mode, oid) : undefined);
      const path = (fields[++index] ?? "").slice(prefix.length);
      commits.at(-1)?.files.push({ path, before: side(oldMode, oldId), after: side(newMode, newId) });
    }
  }
  return commits;
}

export async function isShallow(repo: Repo): Promise<boolean> {
  return (await git(repo, ["rev-parse", "--is-shallow-repository"])) === "true";
}

export const UNSHALLOW = "This clone is shallow, so older history is missing. Run `git fetch --unshallow`.";

/** The commit that a branch held at a time: `ref`'s, or else main's. */
export async function commitAt(repo: Repo, time: string, ref?: string): Promise<string> {
  const before = `--min-age=${Math.floor(parseTime(time) / 1000)}`;
  for (const branch of ref === undefined ? ["refs/heads/main", "refs/heads/master", "HEAD"] : [ref]) {
    const { status, stdout } = await tryGit(repo, [
      "rev-list",
      "-1",
      "--first-parent",
      before,
      "--end-of-options",
      branch,
      "--",
    ]);
    if (status !== 0) continue;
    if (stdout.length > 0) return stdout.toString().trim();
    const hint = (await isShallow(repo)) ? UNSHALLOW : "Give a later time; `prompt log` shows when things changed.";
    throw new PromptpatchError("unknown-time", `There was no commit yet at ${time}.`, hint);
  }
  throw unknownRef(ref ?? "HEAD");
}
