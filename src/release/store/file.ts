import { mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { PromptpatchError } from "../../core/errors.ts";
import {
  type Checked,
  checkOutcome,
  checkRecordedInput,
  type Outcome,
  type RecordedInput,
  recordIdentity,
} from "../../core/outcome.ts";
import { parseJson } from "../../core/plain.ts";
import { ensureStateFolder, STATE_FOLDER } from "../../source/state.ts";
import { Fingerprints } from "./fingerprints.ts";
import { appendLines, MAX_LINE, readLines } from "./lines.ts";
import type { InputStore, OutcomeStore, RecordQuery, RecordStore, Skipped } from "./store.ts";

type StoredRecord = Outcome | RecordedInput;

// Every line that we write starts so, and JSON's escaping keeps these characters out of any string.
const RECORD_START = '{"id":';
const MAX_RECOVERY_TRIES = 16;

/** The outcomes of the registry at `root`: in `.promptpatch/outcomes.jsonl`, unless `file` names another place. */
export function fileOutcomeStore(root: string, file?: string): OutcomeStore {
  return fileStore(file ?? join(root, STATE_FOLDER, "outcomes.jsonl"), folderMaker(root, file), checkOutcome);
}

/** The recorded inputs of the registry at `root`: in `.promptpatch/inputs.jsonl`, unless `file` names another place. */
export function fileInputStore(root: string, file?: string): InputStore {
  return fileStore(file ?? join(root, STATE_FOLDER, "inputs.jsonl"), folderMaker(root, file), checkRecordedInput);
}

function folderMaker(root: string, file: string | undefined): () => void {
  return () => (file === undefined ? ensureStateFolder(root) : mkdirSync(dirname(file), { recursive: true }));
}

function fileStore<T extends StoredRecord>(
  path: string,
  makeFolder: () => void,
  check: (value: unknown) => Checked<T>,
): RecordStore<T> {
  return {
    // Writes before it returns, so that a process may flush from its `exit` handler.
    async append(records: readonly T[]): Promise<void> {
      if (records.length === 0) return;
      const lines = records.map((record) => JSON.stringify(record));
      const fitting = lines.filter((line) => line.length <= MAX_LINE);
      makeFolder();
      if (fitting.length > 0) appendLines(path, fitting);
      if (fitting.length < lines.length) {
        const message = `${lines.length - fitting.length} of the records for ${path} passed 2 MiB and were left out.`;
        throw new PromptpatchError("limit-exceeded", message, "Record smaller inputs.");
      }
    },

    async scan(query: RecordQuery, visit: (record: T) => void): Promise<Skipped> {
      const skipped: Skipped = { repeated: 0, malformed: 0, cut: 0 };
      const seen = new Fingerprints();
      let number = 0;
      await readLines(path, (line) => {
        number++;
        const { record, isCut, problem } = readLine(line, check);
        if (isCut) skipped.cut++;
        if (problem !== undefined && skipped.malformed++ === 0) skipped.first_malformed = `line ${number}: ${problem}`;
        if (record === undefined || !matches(record, query)) return;
        if (seen.add(recordIdentity(record))) visit(record);
        else skipped.repeated++;
      });
      return skipped;
    },
  };
}

function matches(record: StoredRecord, { prompt, tenant, since, until }: RecordQuery): boolean {
  return (
    record.prompt === prompt &&
    (tenant === undefined || record.tenant === tenant) &&
    (since === undefined || record.time >= since) &&
    (until === undefined || record.time < until)
  );
}

interface Reading<T> {
  record?: T;
  isCut?: boolean;
  /** Why the line is malformed. */
  problem?: string;
}

function readLine<T>(line: string | null, check: (value: unknown) => Checked<T>): Reading<T> {
  if (line === null) return { problem: "it is longer than 2 MiB" };
  const text = line.trim();
  if (text === "") return {};
  const value = parseJson(text);
  if (value === undefined) {
    const record = recordAfterCut(text, check);
    const isCut = record !== undefined || (text.startsWith("{") && !text.endsWith("}"));
    return isCut ? { record, isCut } : { problem: "it is not JSON; write one whole object on each line" };
  }
  return check(value);
}

/** A writer can crash between another's look at the last byte and its write, which puts two records on one line. */
function recordAfterCut<T>(line: string, check: (value: unknown) => Checked<T>): T | undefined {
  let start = line.lastIndexOf(RECORD_START);
  for (let tries = 0; start > 0 && tries < MAX_RECOVERY_TRIES; tries++) {
    const checked = check(parseJson(line.slice(start)));
    if (checked.ok) return checked.record;
    start = line.lastIndexOf(RECORD_START, start - 1);
  }
  return undefined;
}
