import { type EntryKind, joinPath, NO_ENTRIES, type Source, splitPath } from "./source.ts";

/** Turns a flat list of files into the listing of each folder. */
export function folderIndex(
  files: Iterable<readonly [path: string, kind: EntryKind]>,
): Map<string, Map<string, EntryKind>> {
  const folders = new Map<string, Map<string, EntryKind>>();
  const add = (path: string, kind: EntryKind): void => {
    const [folder, name] = splitPath(path);
    const entries = folders.get(folder);
    if (entries) {
      entries.set(name, kind);
      return;
    }
    folders.set(folder, new Map([[name, kind]]));
    if (folder) add(folder, "folder");
  };
  for (const [path, kind] of files) add(path, kind);
  return folders;
}

const EMPTY: Source = { list: () => NO_ENTRIES, read: () => undefined };

export function memorySource(files: Readonly<Record<string, string | Uint8Array>>): Source {
  return overlaySource(EMPTY, Object.entries(files));
}

/** `below` as it would be with some files written, or removed (`null`). */
export function overlaySource(below: Source, writes: Iterable<readonly [string, string | Uint8Array | null]>): Source {
  const written = new Map<string, Uint8Array | null>();
  for (const [path, content] of writes) written.set(path, typeof content === "string" ? Buffer.from(content) : content);
  const touched = folderIndex([...written.keys()].map((path) => [path, "file"]));
  const merged = new Map<string, ReadonlyMap<string, EntryKind>>();

  const list = (folder: string): ReadonlyMap<string, EntryKind> => {
    const changes = touched.get(folder);
    if (!changes) return below.list(folder);
    const known = merged.get(folder);
    if (known) return known;
    const entries = new Map(below.list(folder));
    for (const [name, kind] of changes) {
      const path = joinPath(folder, name);
      if (kind === "file" ? written.get(path) : list(path).size > 0) entries.set(name, kind);
      else entries.delete(name);
    }
    merged.set(folder, entries);
    return entries;
  };
  return {
    list,
    read: (path) => (written.has(path) ? (written.get(path) ?? undefined) : below.read(path)),
    idOf: (path) => (written.has(path) ? undefined : below.idOf?.(path)),
  };
}
