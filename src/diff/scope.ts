/** Narrows a comparison of two registries to what their files say can differ. */
import type { Snapshot } from "../load/snapshot.ts";
import { filesUnder, SETTINGS_FILES, type Source, sameBytes, splitPath } from "../source/source.ts";

export interface Scope {
  /** The files whose bytes differ, in order. */
  paths: readonly string[];
  editsRegistry: boolean;
  /** The tenants whose own files differ. */
  edited: ReadonlySet<string>;
  /** The only tenants that can be reached. Not set where a file that they all share differs. */
  tenants?: readonly string[];
  /** The earlier registry. It shares each unedited tenant with the later one, so their files are parsed once. */
  before: Snapshot;
}

/** `candidates` must hold every path that may differ. Without them, all files are compared. */
export function scopeOf(before: Snapshot, after: Snapshot, candidates?: readonly string[]): Scope {
  const all = new Set(candidates ?? [...registryFiles(before.source), ...registryFiles(after.source)]);
  const paths = [...all].filter((path) => differs(before.source, after.source, path)).sort();
  const edited = editedTenants(paths);
  return {
    paths,
    editsRegistry: paths.some((path) => path === "registry" || path.startsWith("registry/")),
    edited,
    tenants: paths.every((path) => path.startsWith("tenants/")) ? [...edited] : undefined,
    before: paths.includes("tenants")
      ? before
      : { ...before, tenant: (name) => (edited.has(name) ? before : after).tenant(name) },
  };
}

export function editedTenants(paths: readonly string[]): Set<string> {
  const owners = paths.flatMap((path) => /^tenants\/([^/]+)/.exec(path)?.[1] ?? []);
  // A stray `tenants/acme.yaml` puts acme at fault.
  return new Set(owners.flatMap((name) => [name, name.replace(/\.ya?ml$/, "")]));
}

function registryFiles(source: Source): string[] {
  const folders = ["registry", "tenants"];
  return [...SETTINGS_FILES, ...folders, ...folders.flatMap((folder) => filesUnder(source, folder))];
}

function differs(before: Source, after: Source, path: string): boolean {
  const [folder, name] = splitPath(path);
  const isLink = (source: Source): boolean => source.list(folder).get(name) === "link";
  return isLink(before) !== isLink(after) || !sameBytes(before.read(path), after.read(path));
}
