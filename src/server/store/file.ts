/** The store of one machine: files that are only ever added to, so that commands and servers need no lock. */
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { withLock } from "../../change/lock.ts";
import type { AccessEvent } from "../../console/api-types.ts";
import { ACCESS_ROLES } from "../../load/settings/server.ts";
import { fileInputStore, fileOutcomeStore } from "../../release/store/file.ts";
import { appendLines, readLines } from "../../release/store/lines.ts";
import { replaceFile } from "../../source/replace-file.ts";
import type { TokenRecord } from "../access/tokens.ts";
import { dataPath, ensureDataDir, type Store, type StoreOptions } from "./store.ts";

const TOKENS = "tokens.jsonl";
/** One file a day, so that a query reads only its days, and old ones can be removed. */
const EVENTS = /^access-(\d{4}-\d\d-\d\d)\.jsonl$/;

export function fileStore(options: StoreOptions): Store {
  const path = (name: string): string => dataPath(options, name);
  const moved = (name: string): string | undefined => options.dataDir && path(name);
  const append = (name: string, records: readonly object[]): void => {
    ensureDataDir(options);
    appendLines(
      path(name),
      records.map((record) => JSON.stringify(record)),
    );
  };
  let tokens = { stamp: "", records: [] as TokenRecord[] };

  return {
    outcomes: fileOutcomeStore(options.root, moved("outcomes.jsonl")),
    inputs: fileInputStore(options.root, moved("inputs.jsonl")),
    async tokens() {
      const found = statSync(path(TOKENS), { throwIfNoEntry: false });
      const stamp = `${found?.ino} ${found?.size} ${found?.mtimeMs}`;
      if (stamp !== tokens.stamp) tokens = { stamp, records: await readTokens(path(TOKENS)) };
      const now = new Date().toISOString();
      return tokens.records.filter(({ session_of, expires_at = "" }) => !session_of || expires_at > now);
    },
    saveToken: async (record) => append(TOKENS, [record]),
    revokeToken: async (id) => append(TOKENS, [{ id, revoked_at: new Date().toISOString() }]),
    async addEvents(events) {
      for (const day of new Set(events.map(({ at }) => at.slice(0, 10)))) {
        append(
          `access-${day}.jsonl`,
          events.filter(({ at }) => at.startsWith(day)),
        );
      }
    },
    async events({ since = "", until = "9", accepts, limit }) {
      const days = (existsSync(path("")) ? readdirSync(path("")) : []).flatMap((name) => EVENTS.exec(name)?.[1] ?? []);
      let found: AccessEvent[] = [];
      const trim = (): void => {
        const unique = new Map(found.map((event) => [event.id, event]));
        found = [...unique.values()].sort((a, b) => Date.parse(b.at) - Date.parse(a.at)).slice(0, limit);
      };
      for (const day of days.sort().reverse()) {
        if (found.length >= limit || day < since.slice(0, 10) || day > until) continue;
        await readRecords<AccessEvent>(path(`access-${day}.jsonl`), (event) => {
          if (event.at >= since && event.at < until && accepts(event) && found.push(event) > 4 * limit) trim();
        });
        trim();
      }
      return found;
    },
    async advance(name, step) {
      ensureDataDir(options);
      const file = path(`${name}.bookmark`);
      await withLock(`${file}.lock`, async () => {
        const before = existsSync(file) ? readFileSync(file, "utf8") : undefined;
        const after = await step(before);
        if (after !== before) replaceFile(file, after);
      });
    },
    close: async () => {},
  };
}

/** A line that a crash cut short is passed over. */
function readRecords<T extends { id: string }>(file: string, visit: (record: T) => void): Promise<void> {
  return readLines(file, (line) => {
    let record: T | undefined;
    try {
      record = JSON.parse(line ?? "");
    } catch {
      return;
    }
    if (typeof record?.id === "string") visit(record);
  });
}

/** A later line with a token's id adds to it, which is how it is revoked. */
async function readTokens(file: string): Promise<TokenRecord[]> {
  const records = new Map<string, TokenRecord>();
  await readRecords<TokenRecord>(file, (record) => records.set(record.id, { ...records.get(record.id), ...record }));
  return [...records.values()].filter(({ hash, role }) => typeof hash === "string" && ACCESS_ROLES.includes(role));
}
