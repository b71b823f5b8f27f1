/** What reading a folder and reading a ref share: only the tenants whose files changed are read again. */
import type { Diagnostic } from "../../core/diagnostic.ts";
import { NotFoundError } from "../../core/errors.ts";
import type { Tenant } from "../../core/model.ts";
import { openSnapshot } from "../../load/snapshot.ts";
import type { Source } from "../../source/source.ts";
import { type Contents, readContents } from "../engine/contents.ts";

/** For each tenant, a text that changes whenever its files do. The key `SHARED` stands for all other files. */
export type Stamps = Map<string, string>;

export const SHARED = "";

export interface Reading {
  contents: Contents;
  stamps: Stamps;
  settingsFaults: readonly Diagnostic[];
  layoutFaults: readonly Diagnostic[];
}

export interface Reader {
  /** The longest that a watcher goes without a `read`. */
  longestPauseMs: number;
  /** A cheap look at whether a `read` is called for. */
  mayHaveChanged(): boolean;
  /** The registry as it is now: `last` itself if nothing has changed. */
  read(last: Reading | undefined): Promise<Reading>;
}

/** Names that differ in case, and strays such as `acme.yaml`, put a tenant at fault, so they share its stamp. */
export function stampKey(entry: string): string {
  return entry.toLowerCase().replace(/\.ya?ml$/, "");
}

export function sameStamps(a: Stamps, b: Stamps | undefined): boolean {
  return a.size === b?.size && [...a].every(([key, stamp]) => b.get(key) === stamp);
}

export function unchangedTenants(stamps: Stamps, last: Reading | undefined): Map<string, Tenant> {
  const isSame = (key: string): boolean => stamps.has(key) && stamps.get(key) === last?.stamps.get(key);
  return new Map([...(last?.contents.tenants ?? [])].filter(([name]) => isSame(stampKey(name))));
}

export async function readSource(
  source: Source,
  where: string,
  stamps: Stamps,
  known: ReadonlyMap<string, Tenant>,
): Promise<Reading> {
  const snapshot = openSnapshot(source);
  if (snapshot.promptNames().length === 0) {
    const hint = "Point `dir` at the folder that holds registry/, or start one with `prompt init`.";
    throw new NotFoundError("no-registry", `There is no prompt under registry/ in ${where}.`, hint);
  }
  return {
    contents: await readContents(snapshot, source.commit, known),
    stamps,
    settingsFaults: snapshot.settingsFile?.diagnostics ?? [],
    layoutFaults: snapshot.problems(),
  };
}
