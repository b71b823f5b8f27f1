/** The platform's first page: who customises what, who is behind, and who is close to a fork. */
import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { get } from "../lib/api.ts";
import { useLoad } from "../lib/async.ts";
import { href, replace, setQuery } from "../lib/router.ts";
import { count, plural, titleOf } from "../lib/words.ts";
import { Button, Picker, SearchBox } from "../ui/controls.tsx";
import type { Tone } from "../ui/marks.tsx";
import { Page } from "../ui/page.tsx";
import { Blank, Loaded } from "../ui/states.tsx";
import type { Overview, TenantRow } from "../view-types.ts";
import { Legend, TenantMap } from "./map.tsx";
import { isServedRoot, usePrompts } from "./prompts.ts";

const FILTERS: readonly { id: string; label: string; tone?: Tone; fits(row: TenantRow): unknown }[] = [
  { id: "", label: "All tenants", fits: () => true },
  { id: "customised", label: "Customised", fits: ({ patches }) => patches > 0 },
  { id: "behind", label: "Behind the base", tone: "warn", fits: ({ behind, outdated }) => behind || outdated },
  { id: "fork", label: "Forked, or close to it", tone: "warn", fits: ({ fork }) => fork },
  { id: "broken", label: "With errors", tone: "bad", fits: ({ error }) => error },
];

export function OverviewPage({ query }: { query: URLSearchParams }): VNode {
  const prompts = usePrompts();
  const names = prompts.value?.filter(isServedRoot).map(({ name }) => name) ?? [];
  const prompt = query.get("prompt") ?? names[0];
  const actions = prompt && (
    <>
      {names.length > 1 && (
        <Picker
          label="Prompt"
          value={prompt}
          options={names.map((name) => [name, titleOf(name)])}
          onValue={(value) => replace(href(["tenants"], { prompt: value }))}
        />
      )}
      <a class="button" href={href(["prompts", prompt])}>
        Open the base
      </a>
    </>
  );
  return (
    <Page title="Tenants" lead={prompt && `Who customises which section of ${titleOf(prompt)}.`} actions={actions}>
      <Loaded from={prompts}>
        {() =>
          prompt === undefined ? (
            <Blank icon="layers" title="No prompt is being served">
              Bring one in with <code>prompt import</code>, and commit it.
            </Blank>
          ) : (
            <PromptOverview prompt={prompt} query={query} />
          )
        }
      </Loaded>
    </Page>
  );
}

function PromptOverview({ prompt, query }: { prompt: string; query: URLSearchParams }): VNode {
  const overview = useLoad(prompt, (signal) => get<Overview>(["prompts", prompt, "overview"], {}, signal));
  return <Loaded from={overview}>{(value) => <Filtered prompt={prompt} overview={value} query={query} />}</Loaded>;
}

function Filtered({ prompt, overview, query }: { prompt: string; overview: Overview; query: URLSearchParams }): VNode {
  const { tenants } = overview;
  const [search, show, section] = ["q", "show", "section"].map((key) => query.get(key) ?? "") as [
    string,
    string,
    string,
  ];
  const groups = useMemo(() => FILTERS.map((filter) => ({ ...filter, rows: tenants.filter(filter.fits) })), [tenants]);
  const rows = useMemo(() => {
    const wanted = search.trim().toLowerCase();
    return (groups.find(({ id }) => id === show)?.rows ?? tenants).filter(
      (row) => row.tenant.toLowerCase().includes(wanted) && (section === "" || Object.hasOwn(row.sections, section)),
    );
  }, [groups, search, show, section]);
  if (tenants.length === 0) {
    return (
      <Blank icon="grid" title="No tenant has files of its own yet">
        Everyone gets the base. Turn existing copies into tenants with <code>prompt adopt</code>, or give a customer a
        token with <code>prompt token create</code>.
      </Blank>
    );
  }
  const clear = <Button onClick={() => setQuery({ q: "", show: "", section: "" })}>Show all tenants</Button>;
  return (
    <>
      <div class="figures">
        {groups.map(({ id, label, tone, rows: { length } }) => (
          <button
            key={id}
            type="button"
            class={`card figure ${length > 0 && tone ? `tone-${tone}` : ""}`}
            aria-pressed={id === show}
            onClick={() => setQuery({ show: id })}
          >
            {label}
            <strong>{count(length)}</strong>
          </button>
        ))}
      </div>
      <div class="card flush">
        <div class="card-head row spread">
          <div class="row finder">
            <SearchBox label="Search tenants" value={search} onValue={(q) => setQuery({ q })} />
            <span class="soft small" role="status">
              {plural(rows.length, "tenant")}
            </span>
          </div>
          <Legend />
        </div>
        {rows.length === 0 ? (
          <Blank icon="search" title="No tenant matches" action={clear} />
        ) : (
          <TenantMap
            prompt={prompt}
            overview={overview}
            rows={rows}
            section={section}
            onSection={(id) => setQuery({ section: id })}
          />
        )}
      </div>
    </>
  );
}
