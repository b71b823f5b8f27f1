/** A timeline of versions, the difference between any two, and the way back. */
import type { VNode } from "preact";
import type { HistoryEntry } from "../api-types.ts";
import { get, promptPath } from "../lib/api.ts";
import { useLoad } from "../lib/async.ts";
import { currentAddress, href, setQuery } from "../lib/router.ts";
import { Button } from "../ui/controls.tsx";
import { Badge, When } from "../ui/marks.tsx";
import { Blank, Loaded } from "../ui/states.tsx";
import { subjectOf, VersionDetail, versionName } from "./version.tsx";

const PAGE = 50;

interface HistoryProps {
  prompt: string;
  tenant?: string;
  query: URLSearchParams;
  onChanged(): void;
}

/** One commit may change both the base and the tenant's files. It is one moment, under the tenant's version. */
function moments(changes: readonly HistoryEntry[]): HistoryEntry[] {
  const numbered = new Set(changes.flatMap(({ version, commit }) => (version === null ? [] : commit)));
  return changes.filter(({ version, commit }) => version !== null || !numbered.has(commit));
}

export function History({ prompt, tenant, query, onChanged }: HistoryProps): VNode {
  const limit = Number(query.get("limit")) || PAGE;
  const log = useLoad(
    limit,
    async () => (await get<{ changes: HistoryEntry[] }>([...promptPath(prompt, tenant), "history"], { limit })).changes,
  );
  const rolledBack = (): void => {
    setQuery({ at: "", from: "" });
    log.reload();
    onChanged();
  };
  const linkTo = (at: string): string => href(currentAddress().path, { ...Object.fromEntries(query), at, from: "" });
  return (
    <Loaded from={{ ...log, value: log.value ?? log.last }}>
      {(changes) => {
        const entries = moments(changes);
        const asked = query.get("at");
        const entry = asked === null ? entries[0] : entries.find(({ commit }) => commit.startsWith(asked));
        const hasMore = changes.length >= limit;
        const more = hasMore && <Button onClick={() => setQuery({ limit: limit * 4 })}>Show older changes</Button>;
        if (entries.length === 0) {
          return (
            <Blank icon="clock" title="Nothing has been changed yet">
              Each saved change will be listed here, with who made it and why.
            </Blank>
          );
        }
        return (
          <div class="history">
            <div class="stack">
              <ol class="timeline" aria-label="Changes, newest first">
                {entries.map((each, index) => (
                  <li key={each.commit}>
                    <a class="moment" href={linkTo(each.commit)} aria-current={each === entry ? "true" : undefined}>
                      <strong>{subjectOf(each)}</strong>
                      <span class="soft small">
                        {versionName(each)} · {each.author} · <When at={each.at} />{" "}
                        {index === 0 && <Badge tone="good">Current</Badge>}
                      </span>
                    </a>
                  </li>
                ))}
              </ol>
              {more}
            </div>
            {entry ? (
              <VersionDetail
                key={entry.commit}
                prompt={prompt}
                tenant={tenant}
                entries={entries}
                entry={entry}
                hasMore={hasMore}
                from={query.get("from")}
                onRolledBack={rolledBack}
              />
            ) : (
              <Blank
                icon="search"
                title={hasMore ? "That change is not among the latest" : "That change is not in this history"}
                action={more}
              />
            )}
          </div>
        );
      }}
    </Loaded>
  );
}
