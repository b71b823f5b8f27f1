import type { VNode } from "preact";
import { href, setQuery } from "../lib/router.ts";
import { titleOf } from "../lib/words.ts";
import { SearchBox } from "../ui/controls.tsx";
import { Badge } from "../ui/marks.tsx";
import { Page } from "../ui/page.tsx";
import { Blank, Loaded } from "../ui/states.tsx";
import { Table } from "../ui/table.tsx";
import { usePrompts } from "./prompts.ts";

export function PromptList({ query }: { query: URLSearchParams }): VNode {
  const prompts = usePrompts();
  const search = query.get("q") ?? "";
  const rows = (prompts.value ?? []).filter(({ name, description, category, tags }) =>
    [name, titleOf(name), description, category, ...tags].join("\n").toLowerCase().includes(search.toLowerCase()),
  );
  const actions = <SearchBox label="Search prompts" value={search} onValue={(q) => setQuery({ q })} />;
  return (
    <Page title="Prompts" lead="The bases that every tenant's prompt is built on." actions={actions}>
      <Loaded from={prompts}>
        {({ length }) =>
          rows.length === 0 ? (
            <Blank icon="layers" title={length > 0 ? "No prompt matches" : "There is no prompt yet"} />
          ) : (
            <div class="card flush">
              <Table label="Prompts" columns={["Prompt", "Serves", "Features", "Status"]}>
                {rows.map(({ name, description, served, features, status, sensitive, extends: parent }) => (
                  <tr key={name}>
                    <td>
                      <a class="plain-link" href={href(["prompts", name])}>
                        {titleOf(name)}
                      </a>
                      <p class="soft small">
                        {[parent && `A variant of ${parent}.`, description].filter(Boolean).join(" ")}
                      </p>
                    </td>
                    <td>{served ?? "–"}</td>
                    <td>{features.join(", ") || "–"}</td>
                    <td>
                      <Badge tone={status === "active" ? "good" : "plain"}>{titleOf(status)}</Badge>{" "}
                      {sensitive && <Badge icon="lock">Sensitive</Badge>}
                    </td>
                  </tr>
                ))}
              </Table>
            </div>
          )
        }
      </Loaded>
    </Page>
  );
}
