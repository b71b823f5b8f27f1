/** A registry's files at one moment, wherever they are kept. Paths are relative to its root and use forward slashes. */
export interface Source {
  /** Set where the files are exactly those of one commit. */
  readonly commit?: string;
  /** What lies directly in a folder (`""` is the root); nothing if there is no such folder. */
  list(folder: string): ReadonlyMap<string, EntryKind>;
  /** A plain file's bytes. A file over `MAX_FILE_BYTES` may be cut short just past that limit. */
  read(path: string): Uint8Array | undefined;
  /** Git's id for a file's content, where that is known without reading it. */
  idOf?(path: string): string | undefined;
}

/** `link` is a symbolic link, a submodule or a device: it is reported and never followed. */
export type EntryKind = "file" | "folder" | "link";

export const MAX_FILE_BYTES = 2 * 1024 * 1024;
export const SETTINGS_FILES = ["promptpatch.yaml", "promptpatch.yml"] as const;

export const NO_ENTRIES: ReadonlyMap<string, EntryKind> = new Map();

export function splitPath(path: string): [folder: string, name: string] {
  const slash = path.lastIndexOf("/");
  return [path.slice(0, Math.max(0, slash)), path.slice(slash + 1)];
}

export function joinPath(folder: string, name: string): string {
  return folder ? `${folder}/${name}` : name;
}

/** The tenant whose folder holds `path`, if any does. */
export function tenantOfPath(path: string): string | undefined {
  return /^tenants\/([^/]+)\//.exec(path)?.[1];
}

/** The only tenants that a change to these paths can reach; nothing where it can reach all. */
export function tenantsReached(paths: readonly string[]): string[] | undefined {
  const owners = paths.map(tenantOfPath);
  return owners.every((owner) => owner !== undefined) ? [...new Set(owners)] : undefined;
}

/** Every file and link below a folder. */
export function filesUnder(source: Source, folder: string): string[] {
  return [...source.list(folder)].flatMap(([name, kind]) =>
    kind === "folder" ? filesUnder(source, joinPath(folder, name)) : joinPath(folder, name),
  );
}

export function sameBytes(a: Uint8Array | undefined, b: Uint8Array | undefined): boolean {
  return a === b || (a !== undefined && b !== undefined && Buffer.compare(a, b) === 0);
}
