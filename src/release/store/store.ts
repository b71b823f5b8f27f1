import type { Outcome, RecordedInput } from "../../core/outcome.ts";

export interface RecordQuery {
  readonly prompt: string;
  /** Only this tenant's records. */
  readonly tenant?: string;
  /** From this time on, as `Date.toISOString` writes it. */
  readonly since?: string;
  /** Up to, and not including, this time. */
  readonly until?: string;
}

/** What a scan left out. None of it reaches a verdict, and all of it is reported beside one. */
export interface Skipped {
  /** Records that match the query and have the `recordIdentity` of an earlier one. */
  repeated: number;
  /** Lines that are no valid record. They belong to no prompt, so every query counts them. */
  malformed: number;
  /** Lines that a crash cut short. */
  cut: number;
  /** Where the first malformed line is, and what is wrong with it. */
  first_malformed?: string;
}

/** For a reader bound to one tenant: lines that cannot be read may be any tenant's. */
export function withoutUnreadable<T extends Skipped>(skipped: T): T {
  return { ...skipped, malformed: 0, cut: 0, first_malformed: undefined };
}

/** Where outcomes and recorded inputs are kept: a file by default, a database when replicas share them. */
export interface RecordStore<T> {
  /** Stores records that `checkOutcome` or `checkRecordedInput` has given. */
  append(records: readonly T[]): Promise<void>;
  /** Visits each matching record once, in any order, without holding them all in memory. */
  scan(query: RecordQuery, visit: (record: T) => void): Promise<Skipped>;
}

export type OutcomeStore = RecordStore<Outcome>;
export type InputStore = RecordStore<RecordedInput>;
