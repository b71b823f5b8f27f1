/** The folders for what is never committed. */
import { mkdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";

export const STATE_FOLDER = ".promptpatch";

/** `<root>/.promptpatch`, made if need be. It ignores itself, so the user's own .gitignore needs no entry. */
export function ensureStateFolder(root: string): string {
  const folder = join(root, STATE_FOLDER);
  const ignore = join(folder, ".gitignore");
  // A full disk or a kill can leave the file empty, and then tokens and outcomes would be committed.
  if (!statSync(ignore, { throwIfNoEntry: false })?.size) {
    mkdirSync(folder, { recursive: true });
    writeFileSync(ignore, "*\n");
  }
  return folder;
}

/**
 * Where results that can be worked out again are kept. It lies outside every checkout, so that no
 * commit can plant an entry in it. There is none if `PROMPTPATCH_CACHE_DIR` is set to nothing.
 */
export function userCacheFolder(): string | undefined {
  const { PROMPTPATCH_CACHE_DIR, XDG_CACHE_HOME, LOCALAPPDATA, HOME } = process.env;
  if (PROMPTPATCH_CACHE_DIR !== undefined) return PROMPTPATCH_CACHE_DIR || undefined;
  const parent = XDG_CACHE_HOME || LOCALAPPDATA || (HOME && join(HOME, ".cache"));
  return parent ? join(parent, "promptpatch") : undefined;
}
