/** Parsed files by content: in memory for one run, and on disk between runs. */
import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Parsed } from "../core/model.ts";
import { userCacheFolder } from "../source/state.ts";
import { LOADER_HASH } from "./generated/validators.js";
import type { ParseCache } from "./snapshot.ts";

export interface SavedParseCache extends ParseCache {
  /** Writes the cache to disk if that is worth the time. A failure to do so is harmless, and is not reported. */
  save(): void;
}

/** Below this many files, parsing is quicker than opening the cache. */
const WORTH_A_FILE = 100;

function digest(...parts: (string | Uint8Array)[]): string {
  const hash = createHash("sha256");
  for (const part of parts) hash.update(part);
  return hash.digest("base64url");
}

/** `root` tells registries apart. Entries made by another release's loader, or in a damaged file, are never used. */
export function openParseCache(root: string): SavedParseCache {
  const folder = userCacheFolder();
  const file = folder && join(folder, "parsed", digest(root));
  const live = new Map<string, Parsed<unknown>>();
  let stored: Map<string, Buffer> | undefined;
  let parsedNow = 0;

  return {
    remember<T>(path: string, bytes: Uint8Array, parse: () => Parsed<T>): Parsed<T> {
      const key = digest(`${path}\0`, bytes);
      let parsed = live.get(key) as Parsed<T> | undefined;
      if (parsed) return parsed;
      if (file && live.size >= WORTH_A_FILE) stored ??= readEntries(file);
      const json = stored?.get(key);
      parsed = json ? (JSON.parse(json.toString()) as Parsed<T>) : parse();
      if (stored && !json) parsedNow++;
      live.set(key, parsed);
      return parsed;
    },
    save() {
      if (!file || !stored || parsedNow < WORTH_A_FILE) return;
      const lines = [...live].map(([key, parsed]) => `${key} ${stored?.get(key) ?? JSON.stringify(parsed)}\n`);
      // Other commands read other files, so some of what this run did not use is kept too.
      const unused = [...stored].filter(([key]) => !live.has(key)).slice(0, 2 * live.size);
      const body = Buffer.from(lines.concat(unused.map(([key, json]) => `${key} ${json}\n`)).join(""));
      const temporary = `${file}.${process.pid}`;
      try {
        mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
        writeFileSync(temporary, Buffer.concat([Buffer.from(`${digest(LOADER_HASH, body)}\n`), body]), { mode: 0o600 });
        renameSync(temporary, file);
      } catch {
        quietly(() => rmSync(temporary, { force: true }));
      }
    },
  };
}

function quietly<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/** The file is a checksum, then a line for each entry: its key, a space and its JSON. */
function readEntries(file: string): Map<string, Buffer> {
  const entries = new Map<string, Buffer>();
  const content = quietly(() => readFileSync(file)) ?? Buffer.alloc(0);
  const body = content.subarray(content.indexOf(10) + 1);
  if (content.toString("latin1", 0, content.length - body.length) !== `${digest(LOADER_HASH, body)}\n`) return entries;
  for (let start = 0; start < body.length; ) {
    const space = body.indexOf(32, start);
    const end = body.indexOf(10, space);
    entries.set(body.toString("latin1", start, space), body.subarray(space + 1, end));
    start = end + 1;
  }
  return entries;
}
