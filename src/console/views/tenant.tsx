/** One tenant: its prompt, its notices and its history. */
import type { VNode } from "preact";
import type { Notice, TenantSummary } from "../api-types.ts";
import { LayerEditor } from "../editor/layer-editor.tsx";
import { History } from "../history/history.tsx";
import { get } from "../lib/api.ts";
import { useLoad } from "../lib/async.ts";
import { go, href } from "../lib/router.ts";
import { useMe } from "../lib/session.ts";
import { plural, titleOf } from "../lib/words.ts";
import { Picker } from "../ui/controls.tsx";
import { Badge, Callout } from "../ui/marks.tsx";
import { Page } from "../ui/page.tsx";
import { Blank, Loaded } from "../ui/states.tsx";
import { ForkNote } from "./fork.tsx";
import { Notices } from "./notices.tsx";

interface TenantProps {
  tenant: string;
  tab?: string;
  query: URLSearchParams;
}

export function TenantPage({ tenant, tab, query }: TenantProps): VNode {
  const me = useMe();
  const summary = useLoad(tenant, () => get<TenantSummary>(["tenants", tenant]));
  const notices = useLoad(
    tenant,
    async () => (await get<{ notices: Notice[] }>(["tenants", tenant, "notices"])).notices,
  );
  const prompts = summary.value?.prompts ?? [];
  const asked = query.get("prompt");
  const prompt = asked ?? (prompts.find(({ base_prompt }) => base_prompt !== null) ?? prompts[0])?.prompt;
  const { description, agents = [], forked } = prompts.find((each) => each.prompt === prompt) ?? {};
  const agent = query.get("agent") ?? undefined;
  const to = (...rest: string[]): string => href(["tenants", tenant, ...rest], { prompt: asked });
  const reload = (): void => {
    summary.reload();
    notices.reload();
  };
  const open = notices.value?.length ?? 0;
  const tabs = [
    { label: "Prompt", to: to(), current: tab !== "notices" && tab !== "history" },
    {
      label: "Notices",
      to: to("notices"),
      current: tab === "notices",
      badge: open > 0 && <Badge tone="warn">{open}</Badge>,
    },
    { label: "History", to: to("history"), current: tab === "history" },
  ];
  const actions = tab !== "notices" && prompt && (
    <>
      {prompts.length > 1 && (
        <Picker
          label="Prompt"
          value={prompt}
          options={prompts.map((each) => [each.prompt, titleOf(each.prompt)])}
          onValue={(value) => go(href(["tenants", tenant, ...(tab ? [tab] : [])], { prompt: value }))}
        />
      )}
      {tab !== "history" && agents.length > 0 && (
        <Picker
          label="Agent"
          value={agent ?? ""}
          options={[["", "All agents"], ...agents.map((name) => [name, `Only the ${name} agent`] as const)]}
          onValue={(value) => go(href(["tenants", tenant], { prompt: asked, agent: value }))}
        />
      )}
    </>
  );
  const body = (): VNode => {
    if (tab === "notices") return <Notices tenant={tenant} notices={notices} />;
    if (prompt === undefined) return <Blank icon="layers" title="There is no prompt to customise yet" />;
    if (tab === "history")
      return <History key={prompt} tenant={tenant} prompt={prompt} query={query} onChanged={reload} />;
    const review = (
      <a class="button" href={to("notices")}>
        Review
      </a>
    );
    const title = `The standard text has changed in ${plural(open, "section")} that you have rewritten.`;
    return (
      <>
        {open > 0 && <Callout tone="warn" icon="bell" title={title} action={review} />}
        {forked && agent === undefined && <ForkNote tenant={tenant} prompt={prompt} onRestored={reload} />}
        <LayerEditor
          key={`${prompt}/${agent}/${forked}`}
          target={{ tenant, prompt, agent }}
          section={query.get("section")}
          onSaved={notices.reload}
        />
      </>
    );
  };
  return (
    <Page
      title={tenant}
      lead={prompt && [titleOf(prompt), description].filter(Boolean).join(" · ")}
      back={me.tenant === null ? { label: "Tenants", to: href(["tenants"], { prompt: asked }) } : undefined}
      actions={actions}
      tabs={summary.error ? undefined : tabs}
    >
      <Loaded from={summary}>{body}</Loaded>
    </Page>
  );
}
