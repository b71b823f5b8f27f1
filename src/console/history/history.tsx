/** A timeline of versions, the difference between any two, and the way back. */
import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import type { HistoryEntry } from "../api-types.ts";
import { get, promptPath } from "../lib/api.ts";
import { useLoad } from "../lib/async.ts";
import { currentAddress, href, setQuery } from "../lib/router.ts";
import { Button } from "../ui/controls.tsx";
import { Badge, When } from "../ui/marks.tsx";
import { Blank, Loaded, Skeleton } from "../ui/states.tsx";
import { subjectOf, VersionDetail, versionName } from "./version.tsx";

const PAGE = 50;
/** The most that the API gives at once. */
const MOST = 10_000;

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
  const limit = Math.min(MOST, Number(query.get("limit")) || PAGE);
  const asked = query.get("at");
  const showOlder = (): void => setQuery({ limit: Math.min(MOST, limit * 4) });
  const log = useLoad(
    limit,
    async () => (await get<{ changes: HistoryEntry[] }>([...promptPath(prompt, tenant), "history"], { limit })).changes,
  );
  // A link from a hash or the audit trail may be to a change that is far back.
  const isFurtherBack =
    asked !== null &&
    limit < MOST &&
    log.value?.length === limit &&
    !log.value.some(({ commit }) => commit.startsWith(asked));
  useEffect(() => {
    if (isFurtherBack) showOlder();
  }, [isFurtherBack, limit]);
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
        const entry = asked === null ? entries[0] : entries.find(({ commit }) => commit.startsWith(asked));
        const hasMore = changes.length >= limit;
        const more = hasMore && limit < MOST && <Button onClick={showOlder}>Show older changes</Button>;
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
            ) : isFurtherBack || !log.value ? (
              <Skeleton />
            ) : (
              <Blank
                icon="search"
                title={hasMore ? "That change is not among the latest" : "That change is not in this history"}
              />
            )}
          </div>
        );
      }}
    </Loaded>
  );
}
