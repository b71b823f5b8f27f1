import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { get } from "../lib/api.ts";
import { useLoad } from "../lib/async.ts";
import { href } from "../lib/router.ts";
import { can, useMe } from "../lib/session.ts";
import { titleOf } from "../lib/words.ts";
import { usePrompts } from "../platform/prompts.ts";
import type { ExperimentSummary } from "../release-types.ts";
import { Button } from "../ui/controls.tsx";
import { Page } from "../ui/page.tsx";
import { Blank, Loaded } from "../ui/states.tsx";
import { Table } from "../ui/table.tsx";
import { ExperimentState } from "./experiment.tsx";
import { NewExperiment } from "./new-experiment.tsx";

export function ExperimentList(): VNode {
  const list = useLoad(null, () => get<{ experiments: ExperimentSummary[] }>(["experiments"]));
  const prompts = usePrompts();
  const [isCreating, setCreating] = useState(false);
  const create = can(useMe(), "write_experiments") && (
    <Button kind="primary" icon="plus" onClick={() => setCreating(true)}>
      New experiment
    </Button>
  );
  return (
    <Page
      title="Experiments"
      lead="Split traffic between versions or features, and ship the one that does best."
      actions={create}
    >
      <Loaded from={list}>
        {({ experiments }) =>
          experiments.length === 0 ? (
            <Blank icon="flask" title="There are no experiments yet">
              An experiment gives each user one of its arms, and compares the outcomes that your application reports.
            </Blank>
          ) : (
            <div class="card flush">
              <Table label="Experiments" columns={["Experiment", "State", "Prompt", "For", "Arms"]}>
                {experiments.map(({ id, description, state, prompt, tenant, arms }) => (
                  <tr key={id}>
                    <td class="wide">
                      <a class="plain-link" href={href(["experiments", id])}>
                        {id}
                      </a>
                      <p class="soft small">{description}</p>
                    </td>
                    <td>
                      <ExperimentState state={state} />
                    </td>
                    <td>{titleOf(prompt)}</td>
                    <td>{tenant ?? "Every tenant"}</td>
                    <td>{arms.map(({ name }) => name).join(", ")}</td>
                  </tr>
                ))}
              </Table>
            </div>
          )
        }
      </Loaded>
      {isCreating && (
        <Loaded from={prompts}>{(all) => <NewExperiment prompts={all} onClose={() => setCreating(false)} />}</Loaded>
      )}
    </Page>
  );
}
