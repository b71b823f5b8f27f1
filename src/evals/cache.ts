/** Replies kept between runs: a file for each, named by the hash of its request. */
import { existsSync, mkdirSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PromptpatchError } from "../core/errors.ts";
import { sha256Hex } from "../core/hash.ts";
import { isObject, parseJson } from "../core/plain.ts";
import { findRepo, tryGit } from "../source/git.ts";
import { replaceFile } from "../source/replace-file.ts";
import { STATE_FOLDER } from "../source/state.ts";
import type { Reply } from "./providers/types.ts";

export interface ReplyCache {
  read(key: string): Reply | undefined;
  /** Done by the time it returns, so an interrupted run loses no finished call. */
  write(key: string, reply: Reply): void;
}

export function defaultCacheDir(root: string): string {
  return join(root, STATE_FOLDER, "replies");
}

export async function openReplyCache(folder: string, warn?: (message: string) => void): Promise<ReplyCache> {
  await refuseIfTracked(folder);
  let hasWarned = false;
  return {
    read(key) {
      let entry: unknown;
      try {
        entry = parseJson(readFileSync(join(folder, `${key}.json`), "utf8"));
      } catch {
        return undefined;
      }
      return isObject(entry) && entry.check === checksum(key, entry.reply) ? (entry.reply as Reply) : undefined;
    },
    write(key, reply) {
      try {
        if (mkdirSync(folder, { recursive: true })) writeFileSync(join(folder, ".gitignore"), "*\n");
        replaceFile(join(folder, `${key}.json`), JSON.stringify({ check: checksum(key, reply), reply }));
      } catch (thrown) {
        if (!hasWarned) warn?.(`Replies are not being cached: ${(thrown as Error).message}`);
        hasWarned = true;
      }
    },
  };
}

/** Finds damage, not forgery: against that, the folder must be out of a commit's reach. */
function checksum(key: string, reply: unknown): string {
  return sha256Hex(`${key}\n${JSON.stringify(reply)}`);
}

/** A pull request that could commit replies could pass any case. */
async function refuseIfTracked(folder: string): Promise<void> {
  if (!existsSync(folder)) return;
  // Git is asked from inside the real folder, so a link or a submodule on the way hides nothing.
  const real = realpathSync.native(folder);
  if (!findRepo(real)) return;
  const listed = await tryGit({ top: real, prefix: "" }, ["ls-files", "-z"]).catch((thrown: Error) => ({
    status: 1,
    stdout: "",
    stderr: thrown.message,
  }));
  if (listed.status !== 0) {
    const message = `Cannot tell whether git tracks the reply cache ${folder}: ${listed.stderr.trim()}`;
    throw new PromptpatchError("cache-unchecked", message, "Pass --no-cache, or a --cache-dir outside the repository.");
  }
  if (
    listed.stdout
      .toString()
      .split("\0")
      .some((path) => path !== "" && path !== ".gitignore")
  ) {
    const message = `Git tracks files in the reply cache ${folder}, so a commit could forge a model's replies.`;
    const hint =
      "Remove them with `git rm -r`, and let your CI's cache keep the folder; or choose another --cache-dir.";
    throw new PromptpatchError("cache-tracked", message, hint);
  }
}
