/** The prompt as it would be, with what is inherited and what is the editor's own. */
import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { shortSha } from "../../core/hash.ts";
import type { Preview, SectionView } from "../api-types.ts";
import type { Loading } from "../lib/async.ts";
import { count, plural, titleOf } from "../lib/words.ts";
import { Button } from "../ui/controls.tsx";
import { Meter, Scroller } from "../ui/marks.tsx";
import type { Run } from "./local-text.ts";
import { Prose, type Values } from "./prose.tsx";

interface PreviewProps {
  parts: readonly { section: SectionView; runs: readonly Run[] }[];
  values: Values;
  /** The server's latest word, which has the token count. */
  checked: Preview;
  check: Loading<unknown>;
  /** The section that is being edited, which is kept in sight. */
  active?: string;
  /** What the marked text is. None where nothing is marked. */
  ownLabel?: string;
}

export function PreviewPane({ parts, values, checked, check, active, ownLabel }: PreviewProps): VNode {
  const { tokens, budget, effective, ok } = checked;
  const pane = useRef<HTMLDivElement>(null);
  useEffect(() => {
    const box = pane.current?.querySelector(".preview-text");
    const part = box?.querySelector<HTMLElement>(".active");
    if (!box || !part) return;
    const top = part.offsetTop + Math.max(0, part.offsetHeight - box.clientHeight);
    const isInSight = top >= box.scrollTop && part.offsetTop + part.offsetHeight <= box.scrollTop + box.clientHeight;
    if (!isInSight) box.scrollTo({ top: (part.querySelector("mark")?.offsetTop ?? top) - 60 });
  }, [active]);
  const shown = parts.filter(({ section, runs }) => section.messages_from || runs.some(({ text }) => text.trim()));
  return (
    <div class="card flush preview" ref={pane}>
      <div class="card-head row spread">
        <h2>Live preview</h2>
        {ownLabel && (
          <p class="row small soft">
            <span>Inherited</span>
            <mark>{ownLabel}</mark>
          </p>
        )}
      </div>
      <Scroller label="Live preview" class="preview-text">
        {shown.map(({ section: { id, heading, closing, role, messages_from }, runs }, index) => (
          <div key={id} class={`preview-part prose ${id === active ? "active" : ""}`}>
            {role !== (shown[index - 1]?.section.role ?? "system") && <span class="speaker">{titleOf(role)}</span>}
            {heading && (
              <span class="heading">
                <Prose runs={[{ text: heading.replace(/^#+ /, "").trimEnd(), isOwn: false }]} values={values} />
              </span>
            )}
            {messages_from ? <span class="slot">the conversation so far</span> : <Prose runs={runs} values={values} />}
            {closing && <Prose runs={[{ text: `\n${closing}`, isOwn: false }]} values={values} />}
          </div>
        ))}
        {shown.length === 0 && <p class="preview-part">There is no text to show.</p>}
      </Scroller>
      <div class="preview-foot row spread soft">
        <span class="row">
          {budget !== null && <Meter share={tokens / budget} tone={tokens > budget ? "bad" : undefined} />}
          {budget === null ? plural(tokens, "token") : `${count(tokens)} of ${count(budget)} tokens`}
        </span>
        {check.error ? (
          <span class="row" role="alert">
            Not checked: {check.error.message}
            <Button kind="quiet" onClick={check.reload}>
              Check again
            </Button>
          </span>
        ) : check.value === undefined ? (
          <span>Checking…</span>
        ) : (
          ok && effective && <code title="The hash that traces will show">{shortSha(effective.effective_sha)}</code>
        )}
      </div>
    </div>
  );
}
