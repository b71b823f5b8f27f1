/** Git's changes, joined with the store's access events. */
import type { AccessEvent, AuditEntry, HistoryEntry } from "../../console/api-types.ts";
import { toCsv } from "../../history/index.ts";
import { parseTime } from "../../history/time.ts";
import { choice, flag, list, name, text, whole } from "../../load/schema.ts";
import { promptsOfFile } from "../access/visibility.ts";
import { anyObject, having } from "../api/answers.ts";
import { json, Reply } from "../api/route.ts";
import { type EventQuery, storeUnavailable } from "../store/store.ts";
import { type Call, route } from "../work/call.ts";
import { changesFor } from "../work/history.ts";
import { PERIOD } from "./history.ts";

interface AuditQuery {
  actor?: string;
  action?: AuditEntry["action"];
  since?: string;
  until?: string;
  limit?: number;
  format?: "json" | "csv";
}

const ACTIONS = ["change", "write", "refusal", "flush", "sign-in", "export", "sensitive-read"];

/** A bound token sees what its own tenant's tokens did. Another's attempt on it would tell that the other exists. */
function eventsFor({ site, principal }: Call, query: EventQuery): Promise<AccessEvent[]> {
  const accepts = (event: AccessEvent): boolean =>
    (principal.tenant ?? event.bound_to) === event.bound_to && query.accepts(event);
  return site.store
    .events({ ...query, accepts })
    .catch((thrown: unknown) => Promise.reject(storeUnavailable(site.log, thrown)));
}

async function changeEntries(call: Call<object, AuditQuery>, limit: number): Promise<AuditEntry[]> {
  const { site, principal, tenant, prompt, query } = call;
  if (site.follower.tree.commit === undefined || (query.action ?? "change") !== "change") return [];
  const { since, until, actor: author } = query;
  // No export holds a sensitive prompt's text, whoever asks.
  const reader = { ...principal, sensitive: false };
  const changes =
    tenant === undefined && prompt !== undefined
      ? (await changesFor(site, reader, { since, until, author })).filter((change) => concerns(call, change))
      : await changesFor(site, reader, { tenant, prompt, since, until, author, limit });
  const commits = new Set(changes.slice(0, limit).map(({ commit }) => commit));
  const accepts = ({ commit = "" }: AccessEvent): boolean => commits.has(commit);
  const [earliest = ""] = changes
    .slice(0, limit)
    .map(({ at }) => at)
    .sort();
  const requests =
    commits.size > 0 ? await eventsFor(call, { since: earliest.slice(0, 10), accepts, limit: commits.size }) : [];
  const byCommit = new Map(requests.map((event) => [event.commit, entryOf(event)]));
  return changes.slice(0, limit).map((change) => {
    const { at, author: actor, tenant, prompt, commit } = change;
    const request = byCommit.get(commit);
    return {
      at,
      ...request,
      action: "change",
      actor,
      tenant,
      prompt: prompt ?? request?.prompt ?? null,
      commit,
      change,
    };
  });
}

/** The files in a tenant's own folder do not say by their path which prompt they are for. */
function concerns({ snapshot, prompt }: Call, { prompt: own, tenant, files }: HistoryEntry): boolean {
  if (own !== null) return own === prompt;
  return files.some(
    (file) =>
      /\/tenant\.ya?ml$/.test(file) || promptsOfFile(snapshot, tenant as string, file).includes(prompt as string),
  );
}

function entryOf({ id: _id, bound_to: _bound, ...entry }: AccessEvent): AuditEntry {
  return entry;
}

async function eventEntries(
  call: Call<object, AuditQuery>,
  limit: number,
  changes: readonly AuditEntry[],
): Promise<AuditEntry[]> {
  const { tenant, prompt } = call;
  const { action, actor = "", since, until } = call.query;
  if (action === "change") return [];
  const joined = new Set(changes.map(({ commit }) => commit));
  const accepts = (event: AccessEvent): boolean =>
    (tenant === undefined || event.tenant === tenant || event.bound_to === tenant) &&
    (prompt ?? event.prompt) === event.prompt &&
    (action ?? event.action) === event.action &&
    (event.actor ?? "").toLowerCase().includes(actor.toLowerCase()) &&
    !joined.has(event.commit);
  const from = since && new Date(parseTime(since)).toISOString();
  const to = until && new Date(parseTime(until) + (until.includes(":") ? 1 : 86_400_000)).toISOString();
  return (await eventsFor(call, { since: from || undefined, until: to || undefined, accepts, limit })).map(entryOf);
}

const COLUMNS = [
  "at",
  "action",
  "actor",
  "role",
  "tenant",
  "prompt",
  "method",
  "path",
  "status",
  "code",
  "address",
  "user_agent",
  "commit",
] as const;
const CHANGE_COLUMNS = ["email", "change_type", "version", "comment", "changes"] as const;

function csvOf(entries: readonly AuditEntry[]): string {
  const rows = entries.map((entry) => [
    ...COLUMNS.map((key) => entry[key]),
    ...CHANGE_COLUMNS.map((key) => entry.change?.[key]),
  ]);
  return toCsv([[...COLUMNS, ...CHANGE_COLUMNS], ...rows]);
}

export const auditRoute = route<object, AuditQuery>({
  id: "getAudit",
  method: "GET",
  path: "/audit",
  summary: "Changes and access events, newest first.",
  needs: "read_audit",
  textless: true,
  query: {
    tenant: name("Only this tenant's."),
    prompt: name("Only this prompt's."),
    actor: text("A part of the name."),
    action: choice("Only this kind.", ACTIONS),
    ...PERIOD,
    limit: whole("The newest so many; 1,000 by default.", 1, 100_000),
    format: choice("With csv, the header `Promptpatch-Truncated` stands for `truncated`.", ["json", "csv"]),
  },
  returns: having("The audit.", {
    entries: list("Newest first.", anyObject("A change or an event.")),
    truncated: flag("Whether `limit` left older ones out."),
  }),
  async handle(call) {
    const { limit = 1000, format } = call.query;
    const changes = await changeEntries(call, limit + 1);
    const all = [...(await eventEntries(call, limit + 1, changes)), ...changes].sort(
      (a, b) => Date.parse(b.at) - Date.parse(a.at),
    );
    const [entries, truncated] = [all.slice(0, limit), all.length > limit];
    const note = format && { action: "export" as const };
    if (format !== "csv") return json({ entries, truncated }, 200, {}, note);
    const headers = {
      "content-type": "text/csv; charset=utf-8",
      "content-disposition": 'attachment; filename="audit.csv"',
      "promptpatch-truncated": String(truncated),
    };
    return new Reply(200, csvOf(entries), headers, note);
  },
});
