/** The store that replicas share. Records are kept as JSON text, since `jsonb` refuses some valid strings. */
import { createHash } from "node:crypto";
import pg from "pg";
import type { AccessEvent } from "../../console/api-types.ts";
import { type Outcome, type RecordedInput, recordIdentity } from "../../core/outcome.ts";
import type { RecordStore } from "../../release/store/store.ts";
import type { Store } from "./store.ts";

const recordTable = (name: string): string => `
  CREATE TABLE IF NOT EXISTS ${name} (
    identity text PRIMARY KEY, prompt text NOT NULL, tenant text, at text COLLATE "C" NOT NULL, record text NOT NULL);
  CREATE INDEX IF NOT EXISTS ${name}_time ON ${name} (prompt, at);`;

// The lock keeps replicas that start together from making one table twice.
const SCHEMA = `
  SELECT pg_advisory_xact_lock(hashtext('promptpatch schema'));
  CREATE TABLE IF NOT EXISTS promptpatch_tokens (
    id text PRIMARY KEY, session_end timestamptz, revoked_at text, record text NOT NULL);
  CREATE TABLE IF NOT EXISTS promptpatch_access (id text PRIMARY KEY, at text COLLATE "C" NOT NULL, record text NOT NULL);
  CREATE INDEX IF NOT EXISTS promptpatch_access_time ON promptpatch_access (at);
  CREATE TABLE IF NOT EXISTS promptpatch_bookmarks (name text PRIMARY KEY, value text NOT NULL);
  ${recordTable("promptpatch_outcomes")} ${recordTable("promptpatch_inputs")}`;

const PAGE = 2000;

export function postgresStore(connectionString: string): Store {
  const pool = new pg.Pool({
    connectionString,
    max: 5,
    connectionTimeoutMillis: 5000,
    query_timeout: 30_000,
    keepAlive: true,
  });
  // A connection that breaks fails its next query. Unheard, the event would end the process.
  pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
  let prepared: Promise<unknown> | undefined;
  const ready = (): Promise<unknown> => {
    prepared ??= pool.query(SCHEMA).catch((thrown: unknown) => {
      prepared = undefined;
      throw thrown;
    });
    return prepared;
  };
  const query = async (text: string, values: unknown[] = []): Promise<pg.QueryResult> => {
    await ready();
    return pool.query(text, values);
  };
  const transaction = async (action: (client: pg.PoolClient) => Promise<void>): Promise<void> => {
    await ready();
    const client = await pool.connect();
    try {
      await client.query("BEGIN");
      await action(client);
      await client.query("COMMIT");
      client.release();
    } catch (thrown) {
      client.release(true);
      throw thrown;
    }
  };
  /** Visits the rows' records a page at a time, until `isDone`. */
  const scan = <T>(
    select: string,
    values: unknown[],
    visit: (record: T) => void,
    isDone = () => false,
  ): Promise<void> =>
    transaction(async (client) => {
      await client.query(`DECLARE found NO SCROLL CURSOR FOR ${select}`, values);
      for (let count = PAGE; count === PAGE && !isDone(); ) {
        const { rows } = await client.query(`FETCH ${PAGE} FROM found`);
        for (const row of rows) visit(JSON.parse(row.record));
        count = rows.length;
      }
    });

  const recordStore = <T extends Outcome | RecordedInput>(table: string): RecordStore<T> => ({
    async append(records) {
      const identity = (record: T): string => createHash("sha256").update(recordIdentity(record)).digest("base64url");
      const columns = [identity, (r: T) => r.prompt, (r: T) => r.tenant, (r: T) => r.time, (r: T) => JSON.stringify(r)];
      // In one order, or two batches that overlap could deadlock.
      await query(
        `INSERT INTO ${table} SELECT * FROM unnest($1::text[], $2::text[], $3::text[], $4::text[], $5::text[])
         ORDER BY 1 ON CONFLICT DO NOTHING`,
        columns.map((column) => records.map(column)),
      );
    },
    async scan({ prompt, tenant = null, since = "", until = "9" }, visit) {
      const where = "prompt = $1 AND ($2::text IS NULL OR tenant = $2) AND at >= $3 AND at < $4";
      await scan(`SELECT record FROM ${table} WHERE ${where}`, [prompt, tenant, since, until], visit);
      return { repeated: 0, malformed: 0, cut: 0 };
    },
  });

  return {
    outcomes: recordStore("promptpatch_outcomes"),
    inputs: recordStore("promptpatch_inputs"),
    async tokens() {
      const { rows } = await query("SELECT * FROM promptpatch_tokens WHERE session_end IS NULL OR session_end > now()");
      return rows.map((row) => ({ ...JSON.parse(row.record), revoked_at: row.revoked_at ?? undefined }));
    },
    async saveToken(record) {
      await query("DELETE FROM promptpatch_tokens WHERE session_end < now()");
      const values = [record.id, record.session_of ? record.expires_at : null, JSON.stringify(record)];
      await query("INSERT INTO promptpatch_tokens (id, session_end, record) VALUES ($1, $2, $3)", values);
    },
    async revokeToken(id) {
      await query("UPDATE promptpatch_tokens SET revoked_at = $2 WHERE id = $1", [id, new Date().toISOString()]);
    },
    async addEvents(events) {
      await query(
        "INSERT INTO promptpatch_access SELECT * FROM unnest($1::text[], $2::text[], $3::text[]) ON CONFLICT DO NOTHING",
        [events.map(({ id }) => id), events.map(({ at }) => at), events.map((event) => JSON.stringify(event))],
      );
    },
    async events({ since = "", until = "9", accepts, limit }) {
      const found: AccessEvent[] = [];
      const select = "SELECT record FROM promptpatch_access WHERE at >= $1 AND at < $2 ORDER BY at DESC";
      const keep = (event: AccessEvent): void => void (accepts(event) && found.push(event));
      await scan(select, [since, until], keep, () => found.length >= limit);
      return found.slice(0, limit);
    },
    advance: (name, step) =>
      transaction(async (client) => {
        // Long enough for slow webhooks, and it frees the lock of a machine that has vanished.
        await client.query("SET LOCAL idle_in_transaction_session_timeout = '30min'");
        const lock = await client.query("SELECT pg_try_advisory_xact_lock(hashtext($1)) AS held", [
          `promptpatch ${name}`,
        ]);
        if (!lock.rows[0].held) return;
        const { rows } = await client.query("SELECT value FROM promptpatch_bookmarks WHERE name = $1", [name]);
        const value = await step(rows[0]?.value);
        if (value === rows[0]?.value) return;
        const upsert = "INSERT INTO promptpatch_bookmarks VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET value = $2";
        await client.query(upsert, [name, value]);
      }),
    close: () => pool.end(),
  };
}
