/** Tenants by sections. Only the rows in sight are drawn, so 10,000 cost what 30 do. */
import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { href } from "../lib/router.ts";
import { count, titleOf } from "../lib/words.ts";
import { Icon } from "../ui/icon.tsx";
import { Badge, Meter } from "../ui/marks.tsx";
import type { Overview, TenantRow } from "../view-types.ts";

/** As in map.css. */
const ROW_PX = 40;
const FIXED_COLUMNS_PX = 480;
const COLUMN_PX = 84;
const SPARE_ROWS = 10;

const MARKS = { standard: "Inherits", adds: "Adds", edits: "Rewords", replaces: "Replaces", behind: "Misses a change" };

export function Legend(): VNode {
  return (
    <ul class="row legend" aria-label="Legend">
      {Object.entries(MARKS).map(([mark, label]) => (
        <li key={mark}>
          <span class={`cell ${mark}`} />
          {label}
        </li>
      ))}
    </ul>
  );
}

interface MapProps {
  prompt: string;
  overview: Overview;
  rows: readonly TenantRow[];
  /** The section that the rows are filtered by, or the empty string. */
  section: string;
  onSection(id: string): void;
}

export function TenantMap({ prompt, overview: { sections, tenants }, rows, section, onSection }: MapProps): VNode {
  const box = useRef<HTMLElement>(null);
  const [top, setTop] = useState(0);
  useLayoutEffect(() => {
    box.current?.scrollTo({ top: 0 });
    setTop(0);
  }, [rows]);
  const users = useMemo(
    () => sections.map(({ id }) => tenants.filter((row) => Object.hasOwn(row.sections, id)).length),
    [tenants],
  );
  const first = Math.min(rows.length, Math.max(0, top - SPARE_ROWS));
  const end = Math.min(rows.length, top + Math.ceil(Math.max(innerHeight, screen.height) / ROW_PX) + SPARE_ROWS);
  const gap = (length: number): VNode | false =>
    length > 0 && (
      // biome-ignore lint/a11y/noAriaHiddenOnFocusable: it only takes up the room of the rows that are not drawn
      <tr class="gap" aria-hidden="true">
        <td colSpan={sections.length + 3} style={{ height: length * ROW_PX }} />
      </tr>
    );
  return (
    <section
      ref={box}
      class="map"
      aria-label="Tenants by sections"
      onScroll={(event) => setTop(Math.floor(event.currentTarget.scrollTop / ROW_PX))}
    >
      <table aria-rowcount={rows.length + 1} style={{ minWidth: FIXED_COLUMNS_PX + COLUMN_PX * sections.length }}>
        <thead>
          <tr aria-rowindex={1}>
            <th scope="col" class="name">
              Tenant
            </th>
            {sections.map(({ id, locked }, index) => (
              <th key={id} scope="col" title={titleOf(id)}>
                <button
                  type="button"
                  disabled={locked}
                  aria-pressed={id === section}
                  onClick={() => onSection(id === section ? "" : id)}
                >
                  {titleOf(id)}
                  <small>
                    {locked ? (
                      <>
                        <Icon name="lock" /> locked
                      </>
                    ) : (
                      count(users[index] ?? 0)
                    )}
                  </small>
                </button>
              </th>
            ))}
            <th scope="col" class="share">
              Inherits
            </th>
            <th scope="col" class="standing">
              Standing
            </th>
          </tr>
        </thead>
        <tbody>
          {gap(first)}
          {rows.slice(first, end).map((row, index) => (
            <tr key={row.tenant} aria-rowindex={first + index + 2}>
              <th scope="row" class="name" title={row.tenant}>
                <a class="plain-link" href={href(["tenants", row.tenant], { prompt })}>
                  {row.tenant}
                </a>
              </th>
              {sections.map(({ id, locked }) => {
                const own = Object.hasOwn(row.sections, id) ? row.sections[id] : undefined;
                const mark = row.behind?.includes(id) ? "behind" : (own ?? "standard");
                return (
                  <td key={id} class={locked ? "locked" : undefined}>
                    {row.error === undefined && (
                      <span
                        class={`cell ${mark}`}
                        role="img"
                        aria-label={MARKS[mark]}
                        title={`${titleOf(id)}: ${MARKS[mark].toLowerCase()}`}
                      />
                    )}
                  </td>
                );
              })}
              <td class="share">
                {row.error === undefined && (
                  <>
                    <Meter share={row.inherited} tone={row.fork && "warn"} />
                    {Math.round(100 * row.inherited)}%
                  </>
                )}
              </td>
              <Standing row={row} />
            </tr>
          ))}
          {gap(rows.length - end)}
        </tbody>
      </table>
    </section>
  );
}

function Standing({ row: { error, behind, fork, follows, outdated } }: { row: TenantRow }): VNode {
  const badges = [
    error && <Badge tone="bad">{titleOf(error)}</Badge>,
    behind && <Badge tone="warn">Behind</Badge>,
    fork && <Badge tone="warn">{fork === "forked" ? "Forked" : "Close to a fork"}</Badge>,
    follows && <Badge tone={outdated ? "warn" : "plain"}>On {follows}</Badge>,
  ].filter(Boolean);
  return (
    <td class="standing" title={error}>
      {badges.length > 0 ? badges : <span class="soft small">Up to date</span>}
    </td>
  );
}
