/** What does not belong in git: tokens, access events, outcomes, and the control loop's bookmarks. */
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { AccessEvent } from "../../console/api-types.ts";
import type { InputStore, OutcomeStore } from "../../release/store/store.ts";
import { ensureStateFolder, STATE_FOLDER } from "../../source/state.ts";
import type { TokenRecord } from "../access/tokens.ts";
import { type Log, reasonOf } from "../log.ts";
import type { ApiOptions } from "../options.ts";
import { HttpError } from "../problem.ts";

export interface EventQuery {
  since?: string;
  /** Not included. */
  until?: string;
  /** Keeps only the events that it accepts. */
  accepts(event: AccessEvent): boolean;
  limit: number;
}

export interface Store {
  outcomes: OutcomeStore;
  inputs: InputStore;
  /** Every token, and the sessions that have not expired. */
  tokens(): Promise<TokenRecord[]>;
  saveToken(record: TokenRecord): Promise<void>;
  revokeToken(id: string): Promise<void>;
  /** An event that is added twice is kept once. */
  addEvents(events: readonly AccessEvent[]): Promise<void>;
  /** Newest first. */
  events(query: EventQuery): Promise<AccessEvent[]>;
  /** Lets one replica at a time move a bookmark. It stays where it was if `step` rejects, or the replica dies. */
  advance(name: string, step: (value: string | undefined) => Promise<string>): Promise<void>;
  close(): Promise<void>;
}

export type StoreOptions = Pick<ApiOptions, "root" | "dataDir" | "store">;

/** Where a local file is, or would be. */
export function dataPath({ root, dataDir }: StoreOptions, name: string): string {
  return join(dataDir ?? join(root, STATE_FOLDER), name);
}

/** The folder for local data, made if need be. */
export function ensureDataDir({ root, dataDir }: StoreOptions): string {
  if (dataDir === undefined) return ensureStateFolder(root);
  // A folder that we make ignores itself, in case it lies in a checkout.
  if (mkdirSync(dataDir, { recursive: true, mode: 0o700 })) writeFileSync(join(dataDir, ".gitignore"), "*\n");
  return dataDir;
}

export function storeUnavailable(log?: Log, thrown?: unknown): HttpError {
  log?.("error", "store-failed", { reason: reasonOf(thrown) });
  return new HttpError(503, "store-unavailable", "The store cannot be reached.", "Try again shortly.", {
    retry_after: 5,
  });
}
