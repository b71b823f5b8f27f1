/** From the hash in a trace to the prompt that ran, and to the change that made it. */
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { shortSha } from "../../core/hash.ts";
import { printable } from "../../core/printable.ts";
import type { ServedJson } from "../api-types.ts";
import { variableText } from "../editor/variable-text.ts";
import { get } from "../lib/api.ts";
import { useLoad } from "../lib/async.ts";
import { go, href } from "../lib/router.ts";
import { can, useMe } from "../lib/session.ts";
import { count, dateTime, titleOf } from "../lib/words.ts";
import { Button, Field } from "../ui/controls.tsx";
import { Facts, Scroller, When } from "../ui/marks.tsx";
import { Page } from "../ui/page.tsx";
import { Blank, Loaded } from "../ui/states.tsx";
import { subjectOf } from "./version.tsx";

const HINTS = { tenant: "Tenant", feature: "Features, with commas between", agent: "Agent" };
const LAYERS = {
  base: "The base",
  variables: "The details of",
  tenant: "The changes of",
  variant: "Variant",
  feature: "Feature",
  agent: "Agent",
};

export function Lookup({ sha, query }: { sha?: string; query: URLSearchParams }): VNode {
  const { tenant } = useMe();
  const given = Object.fromEntries(Object.keys(HINTS).map((key) => [key, query.get(key) ?? ""]));
  const [typed, setTyped] = useState(sha ?? "");
  const [hints, setHints] = useState(given);
  useEffect(() => setHints(given), [String(query)]);
  // A whole line of a trace may be pasted.
  const open = (text: string): void =>
    go(href(["lookup", /\b[0-9a-f]{64}\b|\b[0-9a-f]{12}\b/i.exec(text)?.[0] ?? text.trim()], hints));
  const type = (text: string): void => {
    setTyped(text);
    if (text.length - typed.length >= 12) open(text);
  };
  const submit = (event: Event): void => {
    event.preventDefault();
    open(typed);
  };
  return (
    <Page
      title="Find a prompt"
      lead="Paste the hash from a trace to see the exact prompt that ran, and who changed it."
    >
      <form class="card stack tight" onSubmit={submit}>
        <div class="row">
          <div class="grow">
            <Field
              label="Effective SHA"
              labelUnseen
              placeholder="An effective SHA, or its first characters"
              required
              autofocus
              value={typed}
              onValue={type}
            />
          </div>
          <Button type="submit" kind="primary" icon="search">
            Find
          </Button>
        </div>
        <details open={Object.values(given).some(Boolean)}>
          <summary>More from the trace</summary>
          <div class="columns">
            {Object.entries(HINTS).map(
              ([key, label]) =>
                (key !== "tenant" || tenant === null) && (
                  <Field
                    key={key}
                    label={label}
                    value={hints[key] ?? ""}
                    onValue={(value) => setHints({ ...hints, [key]: value })}
                  />
                ),
            )}
          </div>
        </details>
      </form>
      {sha ? (
        <Found sha={sha} hints={given} />
      ) : (
        <Blank icon="search" title="Every prompt that was ever served can be found">
          Applications log its hash with each request.
        </Blank>
      )}
    </Page>
  );
}

function Found({ sha, hints }: { sha: string; hints: Record<string, string> }): VNode {
  const me = useMe();
  const served = useLoad([sha, hints], (signal) =>
    get<ServedJson>(["effective", sha], { ...hints, feature: hints.feature?.split(/[\s,]+/) }, signal),
  );
  const body = (found: ServedJson): VNode => {
    const { tenant, prompt, version, features, agent, text, layers, commit, at, also_served_to: others } = found;
    const historyOf = (isShared: boolean, change: string): string | undefined => {
      if (tenant !== null && !(isShared && can(me, "read_platform")))
        return href(["tenants", tenant, "history"], { prompt, at: change });
      return can(me, "read_platform") ? href(["prompts", prompt, "history"], { at: change }) : undefined;
    };
    const isOwn = (layer: string): boolean => ["tenant", "variables", "agent"].includes(layer);
    const change = commit && historyOf(!layers.some((each) => isOwn(each.layer) && each.commit === commit), commit);
    return (
      <div class="workbench">
        <div class="stack">
          <section class="card stack" aria-label="What ran">
            <Facts
              facts={{
                Tenant: tenant ?? "None: the base",
                Prompt: titleOf(prompt),
                Version: version,
                Features: features.join(", "),
                Agent: agent,
                ...Object.fromEntries(
                  Object.entries(found.tenant_variables).map(([name, value]) => [
                    `“${titleOf(name)}”`,
                    variableText(value),
                  ]),
                ),
                "First served": at && dateTime(at),
                "Also served to":
                  others.slice(0, 5).join(", ") + (others.length > 5 ? ` and ${count(others.length - 5)} more` : ""),
              }}
            />
            {found.comment !== undefined && (
              <div class="row spread ruled">
                <div class="grow">
                  <h2>{subjectOf({ comment: found.comment })}</h2>
                  <p class="soft small">The change by {found.author} that led to this prompt.</p>
                </div>
                {change && (
                  <a class="button primary" href={change}>
                    See the change
                  </a>
                )}
              </div>
            )}
          </section>
          <section class="card stack tight">
            <h2>What it was made of</h2>
            <ol class="timeline in-card">
              {layers.map(({ layer, name, author, comment = "", at: when, commit: written }) => {
                const link = written && historyOf(!isOwn(layer), written);
                return (
                  <li key={layer + name}>
                    <div class="moment">
                      <strong>
                        {LAYERS[layer]} {name}
                      </strong>
                      {when && (
                        <span class="soft small">
                          {link ? <a href={link}>{subjectOf({ comment })}</a> : subjectOf({ comment })} · {author} ·{" "}
                          <When at={when} />
                        </span>
                      )}
                    </div>
                  </li>
                );
              })}
            </ol>
          </section>
        </div>
        <div class="card flush">
          <div class="card-head row spread">
            <h2>The prompt that ran</h2>
            <code class="soft">{shortSha(found.effective_sha)}</code>
          </div>
          <Scroller label="The prompt that ran" class="prose ran">
            {printable(text)}
          </Scroller>
        </div>
      </div>
    );
  };
  return <Loaded from={served}>{body}</Loaded>;
}
