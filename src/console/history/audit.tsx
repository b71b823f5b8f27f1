/** Who did what, and who was refused: filtered, and exported as it is filtered. */
import type { VNode } from "preact";
import type { AuditEntry } from "../api-types.ts";
import { download, get } from "../lib/api.ts";
import { useAction, useLoad } from "../lib/async.ts";
import { href, setQuery } from "../lib/router.ts";
import { useMe } from "../lib/session.ts";
import { count, dateTime, titleOf } from "../lib/words.ts";
import { Button, Field } from "../ui/controls.tsx";
import { Badge, type Tone } from "../ui/marks.tsx";
import { Page } from "../ui/page.tsx";
import { Blank, Failure, Loaded } from "../ui/states.tsx";
import { Table } from "../ui/table.tsx";
import { subjectOf } from "./version.tsx";

const SHOWN = 200;
const EXPORTED = 100_000;
const TYPING_MS = 250;
const TONES: Record<AuditEntry["action"], Tone> = {
  change: "accent",
  write: "plain",
  refusal: "bad",
  flush: "plain",
  "sign-in": "plain",
  export: "plain",
  "sensitive-read": "warn",
};
const ACTIONS = [["", "Everything"] as const, ...Object.keys(TONES).map((action) => [action, nameOf(action)] as const)];

function nameOf(action: string): string {
  return action === "sign-in" ? "Sign-in" : titleOf(action);
}

async function exportTrail(filters: Record<string, string>, format: string): Promise<void> {
  const response = await download(["audit"], { ...filters, format, limit: EXPORTED }, `audit.${format}`);
  const isCut =
    format === "csv" ? response.headers.get("promptpatch-truncated") === "true" : (await response.json()).truncated;
  if (isCut) throw new Error(`The file has only the latest ${count(EXPORTED)} entries. Export the rest by date.`);
}

export function Audit({ query }: { query: URLSearchParams }): VNode {
  const me = useMe();
  const filters = Object.fromEntries(
    ["tenant", "prompt", "actor", "action", "since", "until"].map((key) => [key, query.get(key) ?? ""]),
  );
  const trail = useLoad(
    filters,
    (signal) => get<{ entries: AuditEntry[]; truncated: boolean }>(["audit"], { ...filters, limit: SHOWN }, signal),
    TYPING_MS,
  );
  const exporting = useAction();
  const bound = (key: string): { value: string; onValue(value: string): void } => ({
    value: filters[key] ?? "",
    onValue: (value) => setQuery({ [key]: value }),
  });
  const actions = ["csv", "json"].map((format) => (
    <Button
      key={format}
      icon="download"
      busy={exporting.busy}
      onClick={() => exporting.run(() => exportTrail(filters, format))}
    >
      Export {format.toUpperCase()}
    </Button>
  ));
  return (
    <Page title="Audit trail" lead="Every change, sign-in and refusal, newest first." actions={actions}>
      <Failure error={exporting.error} />
      <search class="filters">
        {me.tenant === null && <Field label="Tenant" {...bound("tenant")} />}
        <Field label="Prompt" {...bound("prompt")} />
        <Field label="Person" {...bound("actor")} />
        <Field label="Kind" options={ACTIONS} {...bound("action")} />
        <Field label="From (UTC)" type="date" {...bound("since")} />
        <Field label="To (UTC)" type="date" {...bound("until")} />
      </search>
      <Loaded from={{ ...trail, value: trail.value ?? trail.last }}>
        {({ entries, truncated }) =>
          entries.length === 0 ? (
            <Blank icon="list" title="Nothing matches these filters" />
          ) : (
            <div class="card flush">
              <Table label="Audit trail" columns={["When", "Who", "Kind", "What", "Tenant", "From"]}>
                {entries.map((entry, index) => (
                  <Row key={index} entry={entry} />
                ))}
              </Table>
              {truncated && (
                <p class="preview-foot soft">
                  These are the latest {count(entries.length)}. Narrow the filters, or export, to see older ones.
                </p>
              )}
            </div>
          )
        }
      </Loaded>
    </Page>
  );
}

function Row({ entry }: { entry: AuditEntry }): VNode {
  const { at, actor, role, action, change, tenant, prompt, method, path, code, address, user_agent } = entry;
  const owner = tenant ? ["tenants", tenant] : ["prompts", prompt ?? ""];
  return (
    <tr>
      <td>
        <time dateTime={at}>{dateTime(at)}</time>
      </td>
      <td>
        {actor ?? change?.author ?? "Unknown"}
        {role && <p class="soft small">{titleOf(role)}</p>}
      </td>
      <td>
        <Badge tone={TONES[action]}>{nameOf(action)}</Badge>
      </td>
      <td class="wide">
        {change ? (
          <a href={href([...owner, "history"], { prompt: tenant ? prompt : null, at: change.commit })}>
            {subjectOf(change)}
          </a>
        ) : (
          <code class="soft">
            {method} {path}
          </code>
        )}
        {(code || prompt) && <p class="soft small">{[prompt && titleOf(prompt), code].filter(Boolean).join(" · ")}</p>}
      </td>
      <td>{tenant ?? "–"}</td>
      <td class="soft" title={user_agent ?? undefined}>
        {address ?? (change ? "git" : "–")}
      </td>
    </tr>
  );
}
