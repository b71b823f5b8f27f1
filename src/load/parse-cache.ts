/** Parsed files by content: in memory for one run, and on disk between runs. */
import type { Parsed } from "../core/model.ts";
import { blobId } from "../source/blob-id.ts";
import { sealedFile } from "../source/sealed-file.ts";
import { LOADER_HASH } from "./generated/validators.js";
import type { ParseCache } from "./snapshot.ts";

interface SavedParseCache extends ParseCache {
  /** Writes the cache to disk, if that is worth the time. */
  save(): void;
}

/** Below this many files, parsing is quicker than opening the cache. */
const WORTH_A_FILE = 30;

/** `root` tells registries apart. Entries made by another release's loader are never used. */
export function openParseCache(root: string): SavedParseCache {
  const file = sealedFile("parsed", root, LOADER_HASH);
  const live = new Map<string, Parsed<unknown>>();
  let stored: Map<string, Buffer> | undefined;
  let parsedNow = 0;

  const find = <T>(key: string): Parsed<T> | undefined => {
    const known = live.get(key) as Parsed<T> | undefined;
    if (known) return known;
    if (file && live.size >= WORTH_A_FILE) stored ??= readEntries(file.read());
    const json = stored?.get(key);
    const parsed = json && (JSON.parse(json.toString()) as Parsed<T>);
    if (parsed) live.set(key, parsed);
    return parsed;
  };

  return {
    remember<T>(path: string, bytes: Uint8Array, parse: () => Parsed<T>): Parsed<T> {
      // Git's own id, so that `recall` finds the entry. Only bytes that were read ever name one.
      const key = keyOf(path, blobId(bytes));
      const known = find<T>(key);
      if (known) return known;
      const parsed = parse();
      if (stored) parsedNow++;
      live.set(key, parsed);
      return parsed;
    },
    recall(source, path) {
      const id = source.idOf?.(path);
      return id === undefined ? undefined : find(keyOf(path, id));
    },
    save() {
      if (!file || !stored || parsedNow < WORTH_A_FILE) return;
      const lines = [...live].map(([key, parsed]) => `${key} ${stored?.get(key) ?? JSON.stringify(parsed)}\n`);
      // Other commands read other files, so some of what this run did not use is kept too.
      const unused = [...stored].filter(([key]) => !live.has(key)).slice(0, 2 * live.size);
      file.write(Buffer.from(lines.concat(unused.map(([key, json]) => `${key} ${json}\n`)).join("")));
    },
  };
}

function keyOf(path: string, id: string): string {
  return id + encodeURI(path);
}

/** A line for each entry: its key, a space and its JSON. */
function readEntries(content: Buffer = Buffer.alloc(0)): Map<string, Buffer> {
  const entries = new Map<string, Buffer>();
  for (let start = 0; start < content.length; ) {
    const space = content.indexOf(32, start);
    const end = content.indexOf(10, space);
    entries.set(content.toString("latin1", start, space), content.subarray(space + 1, end));
    start = end + 1;
  }
  return entries;
}
