/** One prompt: its base, its features, its rollout and its history. */
import type { VNode } from "preact";
import type { PromptSummary } from "../api-types.ts";
import { History } from "../history/history.tsx";
import { go, href } from "../lib/router.ts";
import { can, useMe } from "../lib/session.ts";
import { titleOf } from "../lib/words.ts";
import { BaseEditor } from "../platform/base-editor.tsx";
import { Features } from "../platform/features.tsx";
import { usePrompts } from "../platform/prompts.ts";
import { Rollout } from "../release/rollout.tsx";
import { Picker } from "../ui/controls.tsx";
import { Page } from "../ui/page.tsx";
import { Blank, Loaded } from "../ui/states.tsx";

interface PromptProps {
  prompt: string;
  tab?: string;
  query: URLSearchParams;
}

export function PromptPage({ prompt, tab = "base", query }: PromptProps): VNode {
  const me = useMe();
  const prompts = usePrompts();
  const summary = prompts.value?.find(({ name }) => name === prompt);
  const lines = summary?.lines ?? [];
  const line = query.get("line") ?? lines.at(-1);
  // A variant has its parent's features and releases.
  const ids = [
    "base",
    ...(summary?.extends ? [] : ["features", "rollout"]),
    ...(can(me, "read_platform") ? ["history"] : []),
  ];
  const tabs = ids.map((id) => ({ label: titleOf(id), to: href(["prompts", prompt, id]), current: id === tab }));
  const actions = tab === "base" && lines.length > 1 && (
    <Picker
      label="Line"
      value={line ?? ""}
      options={lines.map((each) => [each, each])}
      onValue={(value) => go(href(["prompts", prompt], { line: value }))}
    />
  );
  const body = (found: PromptSummary): VNode => {
    if (tab === "features") return <Features summary={found} chosen={query.get("feature")} onSaved={prompts.reload} />;
    if (tab === "rollout") return <Rollout prompt={prompt} />;
    if (tab === "history") return <History prompt={prompt} query={query} onChanged={prompts.reload} />;
    return <BaseEditor key={line} prompt={prompt} line={line} />;
  };
  return (
    <Page
      title={titleOf(prompt)}
      lead={summary?.description}
      back={{ label: "Prompts", to: href(["prompts"]) }}
      tabs={summary && tabs}
      actions={actions}
    >
      <Loaded from={prompts}>
        {() => (summary ? body(summary) : <Blank icon="search" title="There is no such prompt" />)}
      </Loaded>
    </Page>
  );
}
