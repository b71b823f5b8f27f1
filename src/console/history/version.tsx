/** One version: what it changed, compared with any other, and the rollback. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { shortSha } from "../../core/hash.ts";
import type { HistoryEntry, WriteResult } from "../api-types.ts";
import { variableText } from "../editor/variable-text.ts";
import { call, get, problemOf, promptPath } from "../lib/api.ts";
import { useAction, useLoad } from "../lib/async.ts";
import { href, setQuery } from "../lib/router.ts";
import { can, useMe } from "../lib/session.ts";
import { dateTime, titleOf } from "../lib/words.ts";
import { Refusal } from "../save/report.tsx";
import { announce } from "../save/save-dialog.tsx";
import { Button, Picker } from "../ui/controls.tsx";
import { SideBySide, TextDiff } from "../ui/diff.tsx";
import { Facts, Note } from "../ui/marks.tsx";
import { Loaded } from "../ui/states.tsx";
import type { Comparison } from "../view-types.ts";

export function subjectOf({ comment }: Pick<HistoryEntry, "comment">): string {
  return comment.split("\n", 1)[0] || "(No comment)";
}

export function versionName({ version }: HistoryEntry): string {
  return version === null ? "Base change" : `Version ${version}`;
}

interface VersionProps {
  prompt: string;
  tenant?: string;
  /** Newest first. */
  entries: readonly HistoryEntry[];
  entry: HistoryEntry;
  /** Whether there are older ones than `entries`. */
  hasMore: boolean;
  /** The commit to compare with, in place of the one before. */
  from: string | null;
  onRolledBack(): void;
}

export function VersionDetail({ prompt, tenant, entries, entry, hasMore, from, onRolledBack }: VersionProps): VNode {
  const me = useMe();
  const mayRollBack = can(me, tenant === undefined ? "write_bases" : "write_tenants");
  const path = promptPath(prompt, tenant);
  const earlier = entries.slice(entries.indexOf(entry) + 1);
  const other = entries.find(({ commit }) => commit === from) ?? earlier[0];
  const range = { from: other?.commit, to: entry.commit };
  const comparison = useLoad(range, (signal) => get<Comparison>([...path, "compare"], range, signal));
  const action = useAction();
  const [tried, setTried] = useState<number>();
  const rollBack = (to: number, accept_policy_changes?: true): void =>
    action.run(async () => {
      setTried(to);
      // For a prompt with releases, a version of its history is one of the draft's.
      const body = {
        to,
        accept_policy_changes,
        comment: `Roll back to version ${to}`,
        ...(tenant === undefined && { draft: true }),
      };
      announce(
        await call<WriteResult>("POST", [...path, "rollback"], { body }),
        `Rolled back to version ${to}. You can undo that too.`,
      );
      onRolledBack();
    });
  const isCurrent = entry === entries.find(({ version }) => version !== null);
  const before = entry.version === null ? undefined : earlier.find(({ version }) => version !== null)?.version;
  // A step of a release is undone by another step, and a rollback of the files would leave it as it is.
  const isStep = tenant === undefined && entry.files.every((file) => /\/(?:versions\/|release\.ya?ml$)/.test(file));
  const ways =
    mayRollBack && !isStep
      ? [before, isCurrent ? undefined : entry.version].filter((to) => typeof to === "number")
      : [];
  const labels = [other ? versionName(other) : hasMore ? "Nothing" : "Before", versionName(entry)] as const;
  const options = entries.flatMap((each) =>
    each === entry ? [] : [[each.commit, `${versionName(each)}: ${subjectOf(each).slice(0, 40)}`] as const],
  );
  const body = entry.comment.slice(subjectOf(entry).length).trim();
  const fields = Object.entries(entry.changes);
  const sha = comparison.value?.after;
  return (
    <section class="card stack" aria-label="The chosen change">
      <header>
        <h2>{subjectOf(entry)}</h2>
        {body && <p class="soft small prose">{body}</p>}
      </header>
      <Facts
        facts={{
          By: entry.author,
          When: dateTime(entry.at),
          Commit: <code>{entry.commit.slice(0, 8)}</code>,
          Hash: sha && (
            <a href={href(["lookup", shortSha(sha)], { tenant })}>
              <code>{shortSha(sha)}</code>
            </a>
          ),
        }}
      />
      {ways.length > 0 && (
        <div class="row">
          {ways.map((to) => (
            <Button key={to} icon="undo" busy={action.busy} onClick={() => rollBack(to)}>
              Roll back to version {to} ({to === entry.version ? "this one" : "before this change"})
            </Button>
          ))}
        </div>
      )}
      {action.error && <Refusal error={action.error} isShared={tenant === undefined} />}
      {tried !== undefined && problemOf(action.error)?.code === "policy-change" && can(me, "write_bases") && (
        <div>
          <Button kind="danger" onClick={() => rollBack(tried, true)}>
            Loosen these rules, and roll back
          </Button>
        </div>
      )}
      {options.length > 0 && (
        <div class="row ruled">
          <span class="soft small">Compared with</span>
          <Picker
            label="Compared with"
            value={other?.commit ?? ""}
            options={earlier.length > 0 ? options : [...options, ["", "Nothing"]]}
            onValue={(commit) => setQuery({ from: commit })}
          />
        </div>
      )}
      <Loaded from={comparison}>{(value) => <Differences comparison={value} labels={labels} />}</Loaded>
      {fields.length > 0 && !entry.redacted && (
        <details>
          <summary>Every stored field that this change touched</summary>
          <TextDiff before={fieldLines(fields, "old")} after={fieldLines(fields, "new")} labels={["Before", "After"]} />
        </details>
      )}
    </section>
  );
}

function fieldLines(fields: [string, HistoryEntry["changes"][string]][], side: "old" | "new"): string {
  return fields
    .flatMap(([name, change]) => (change[side] === null ? [] : `${name}: ${variableText(change[side])}`))
    .join("\n");
}

function Differences({ comparison, labels }: { comparison: Comparison; labels: readonly [string, string] }): VNode {
  const { sections, fields, note, before, after } = comparison;
  const parts = [
    ...sections.map(({ id, lines }) => ({ name: id, lines })),
    ...fields.map(({ field, lines }) => ({ name: field.replace(/^tenant\./, ""), lines })),
  ];
  return (
    <>
      {after === null && <Note tone="warn" title="There was no prompt that could be served at this version." />}
      {parts.length === 0 && before !== null && (
        <Note title={note ?? "The prompt is the same in both."}>
          An agent, a feature, a test or a release may have changed.
        </Note>
      )}
      {parts.map(({ name, lines }, index) => (
        <section key={`${index} ${labels[0]}`} class="stack tight">
          <h3>{titleOf(name)}</h3>
          <SideBySide lines={lines} labels={labels} />
        </section>
      ))}
    </>
  );
}
