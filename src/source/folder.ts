import {
  closeSync,
  type Dirent,
  existsSync,
  lstatSync,
  openSync,
  readdirSync,
  readSync,
  type Stats,
  statSync,
} from "node:fs";
import { dirname, join, resolve } from "node:path";
import { NotFoundError } from "../core/errors.ts";
import { isName } from "../core/names.ts";
import { type EntryKind, MAX_FILE_BYTES, NO_ENTRIES, SETTINGS_FILES, type Source, splitPath } from "./source.ts";

/** The nearest folder, from `start` upward, that holds settings or `registry/`. */
export function findRoot(start: string): string | undefined {
  return findUp(
    start,
    (folder) =>
      SETTINGS_FILES.some((name) => existsSync(join(folder, name))) ||
      statSync(join(folder, "registry"), { throwIfNoEntry: false })?.isDirectory() === true,
  );
}

export function requireRoot(start: string): string {
  const root = findRoot(start);
  if (root) return root;
  const message = `There is no promptpatch.yaml or registry/ in ${resolve(start)} or above it.`;
  throw new NotFoundError("no-registry", message, "Start one with `prompt init`, or name its folder with -C.");
}

export function findUp(start: string, matches: (folder: string) => boolean): string | undefined {
  for (let folder = resolve(start); ; folder = dirname(folder)) {
    if (matches(folder)) return folder;
    if (folder === dirname(folder)) return undefined;
  }
}

/**
 * The files in a folder, each read once, when first asked for. A path counts only if listings lead
 * to it, so no link is followed, `..` leads nowhere, and case matters on every system. Where the tenant
 * `only` exists, the others seem not to, which spares a look at each.
 */
export function folderSource(root: string, only?: string): Source {
  const listings = new Map<string, ReadonlyMap<string, EntryKind>>();
  const contents = new Map<string, Uint8Array | undefined>();

  const kindOf = (path: string): EntryKind | undefined => {
    const [folder, name] = splitPath(path);
    return list(folder).get(name);
  };
  const list = (folder: string): ReadonlyMap<string, EntryKind> => {
    let entries = listings.get(folder);
    if (!entries) {
      const path = `${root}/${folder}`;
      if (folder !== "" && kindOf(folder) !== "folder") entries = NO_ENTRIES;
      else entries = (folder === "tenants" && only !== undefined && readAround(path, only)) || readFolder(path);
      listings.set(folder, entries);
    }
    return entries;
  };
  const read = (path: string): Uint8Array | undefined => {
    if (!contents.has(path)) contents.set(path, kindOf(path) === "file" ? readCapped(`${root}/${path}`) : undefined);
    return contents.get(path);
  };
  return { list, read };
}

/** Gives `undefined` for what is not there. Any other failure, such as a lack of permission, must be heard of. */
function unlessAbsent<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (thrown) {
    if (["ENOENT", "ENOTDIR"].includes((thrown as NodeJS.ErrnoException).code ?? "")) return undefined;
    throw thrown;
  }
}

function kind(entry: Dirent | Stats): EntryKind {
  return entry.isDirectory() ? "folder" : entry.isFile() ? "file" : "link";
}

/** The entry `name`, with those that could be taken for it: in another case, or with an extension. */
function readAround(path: string, name: string): Map<string, EntryKind> | undefined {
  if (!isName(name)) return undefined;
  // One search of all the names is many times quicker than a loop over them.
  const like = new RegExp(`(?<=/)${name.replaceAll(".", "\\.")}(?:\\.ya?ml)?(?=/)`, "gi");
  const names: string[] = `/${readdirSync(path).join("/")}/`.match(like) ?? [];
  return names.includes(name) ? new Map(names.map((each) => [each, kind(lstatSync(`${path}/${each}`))])) : undefined;
}

function readFolder(path: string): Map<string, EntryKind> {
  const entries = new Map<string, EntryKind>();
  for (const entry of unlessAbsent(() => readdirSync(path, { withFileTypes: true })) ?? []) {
    entries.set(entry.name, kind(entry));
  }
  return entries;
}

let scratch: Buffer | undefined;

/** A file's bytes, up to just past `MAX_FILE_BYTES`; `undefined` if there is no such file. */
export function readCapped(path: string): Uint8Array | undefined {
  const descriptor = unlessAbsent(() => openSync(path, "r"));
  if (descriptor === undefined) return undefined;
  scratch ??= Buffer.allocUnsafe(MAX_FILE_BYTES + 1);
  try {
    let length = 0;
    for (let count = 1; count > 0 && length < scratch.length; length += count) {
      count = readSync(descriptor, scratch, length, scratch.length - length, null);
    }
    return Buffer.from(scratch.subarray(0, length));
  } finally {
    closeSync(descriptor);
  }
}
