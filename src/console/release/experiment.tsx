/** One experiment: its arms, the verdict in plain words, and the next step. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { get } from "../lib/api.ts";
import { useLoad, useRefresh } from "../lib/async.ts";
import { href } from "../lib/router.ts";
import { can, useMe } from "../lib/session.ts";
import { count, measure, plural, titleOf } from "../lib/words.ts";
import type { ArmResult, ExperimentStatus } from "../release-types.ts";
import { Button, Field } from "../ui/controls.tsx";
import { Badge, Callout, Facts } from "../ui/marks.tsx";
import { Page } from "../ui/page.tsx";
import { Loaded } from "../ui/states.tsx";
import { Table } from "../ui/table.tsx";
import { ArmChart, Keys } from "./charts.tsx";
import { REFRESH_SECONDS } from "./rollout.tsx";
import { StepDialog, StepLog } from "./step-dialog.tsx";

const ACTIONS = {
  stop: ["Stop", "It ends for good, and its traffic goes back to what is served outside it."],
  pause: ["Pause", "Its traffic goes back to what is served outside it, until you resume it."],
  promote: ["Promote an arm", "The experiment ends, and all of its traffic gets that arm."],
  start: ["Start", "Traffic is split between the arms, and each user keeps the same one."],
} as const;
type Action = keyof typeof ACTIONS;

const OFFERED: Record<ExperimentStatus["state"], readonly Action[]> = {
  draft: ["stop", "start"],
  running: ["stop", "pause", "promote"],
  paused: ["stop", "promote", "start"],
  completed: [],
};

const VERDICTS = {
  winner: ["good", "There is a winner"],
  no_winner_yet: ["accent", "Keep it running"],
  too_little_data: ["accent", "Too early to tell"],
  split_mismatch: ["bad", "These results cannot be trusted"],
} as const;

export function ExperimentState({ state }: Pick<ExperimentStatus, "state">): VNode {
  return <Badge tone={state === "running" ? "good" : state === "paused" ? "warn" : "plain"}>{titleOf(state)}</Badge>;
}

export function ExperimentPage({ id }: { id: string }): VNode {
  const mayWrite = can(useMe(), "write_experiments");
  const status = useLoad(id, () => get<ExperimentStatus>(["experiments", id]));
  const [action, setAction] = useState<Action>();
  const [picked, setPicked] = useState<string>();
  useRefresh(status, REFRESH_SECONDS);
  const { state, next, description, arms = [], winner } = status.value ?? {};
  const offered =
    mayWrite && state
      ? [...new Set([...OFFERED[state], ...(next && next.action !== "wait" ? [next.action] : [])])]
      : [];
  const labelOf = (each: Action): string => (each === next?.action ? next.label : ACTIONS[each][0]);
  const arm = winner ?? picked ?? arms[0]?.name ?? "";
  const actions = offered.map((each) => (
    <Button key={each} kind={each === next?.action ? "primary" : undefined} onClick={() => setAction(each)}>
      {labelOf(each)}
    </Button>
  ));
  return (
    <Page title={id} lead={description} back={{ label: "Experiments", to: href(["experiments"]) }} actions={actions}>
      <Loaded from={status}>{(experiment) => <Results experiment={experiment} />}</Loaded>
      {action && (
        <StepDialog
          step={{
            label: labelOf(action),
            effect: ACTIONS[action][1],
            path: ["experiments", id, action],
            body: action === "promote" ? { arm } : {},
          }}
          onClose={() => setAction(undefined)}
          onDone={status.reload}
        >
          {action === "promote" && !winner && (
            <Field label="Arm" options={arms.map(({ name }) => [name, name])} value={arm} onValue={setPicked} />
          )}
        </StepDialog>
      )}
    </Page>
  );
}

function Verdict({ experiment: { state, verdict, summary, promoted } }: { experiment: ExperimentStatus }): VNode {
  if (state === "draft") return <Callout title="Not started yet">It takes no traffic until it is started.</Callout>;
  const [tone, title] = promoted ? (["good", `${promoted} was promoted`] as const) : VERDICTS[verdict];
  return (
    <Callout tone={tone} title={tone === "accent" && state !== "running" ? "There is no winner" : title}>
      {summary}
    </Callout>
  );
}

function Results({ experiment }: { experiment: ExperimentStatus }): VNode {
  const { state, prompt, tenant, metric, better, kind, arms, winner, outcomes, history } = experiment;
  const shown = (value: number | null): string => measure(value, kind === "rate");
  const gap = ({ difference }: ArmResult): string =>
    difference ? `${difference.estimate > 0 ? "+" : ""}${shown(difference.estimate).replace("%", " points")}` : "–";
  const numbers = ["Share", "Users", titleOf(metric), "Interval", "Against the control"];
  const { counted, ...skipped } = outcomes;
  const leftOut = Object.entries(skipped).flatMap(([why, n]) =>
    typeof n === "number" && n > 0 ? `${count(n)} ${titleOf(why).toLowerCase()}` : [],
  );
  return (
    <>
      <Facts
        facts={{
          State: <ExperimentState state={state} />,
          Prompt: titleOf(prompt),
          For: tenant ?? "Every tenant",
          Metric: `${metric} (${better} is better)`,
        }}
      />
      <Verdict experiment={experiment} />
      {counted > 0 && (
        <section class="card stack">
          <div class="row spread">
            <h2>{titleOf(metric)} by arm</h2>
            <Keys keys={{ "Where the true value may lie": "wide tone-plain", "The control": "dashed tone-plain" }} />
          </div>
          <ArmChart experiment={experiment} />
        </section>
      )}
      <div class="card flush">
        <Table label="Arms" columns={["Arm", "Serves", ...numbers]} numbers={numbers}>
          {arms.map((arm) => (
            <tr key={arm.name}>
              <th scope="row">
                {arm.name} {arm.name === winner && <Badge tone="good">Winner</Badge>}
              </th>
              <td>
                {[arm.version && `Version ${arm.version}`, arm.feature && `The feature ${arm.feature}`]
                  .filter(Boolean)
                  .join(", ") || "The usual prompt"}
              </td>
              <td class="number">{arm.weight}%</td>
              <td class="number">{count(arm.keys)}</td>
              <td class="number">{shown(arm.value)}</td>
              <td class="number">{arm.interval ? `${shown(arm.interval.low)} to ${shown(arm.interval.high)}` : "–"}</td>
              <td class="number">{gap(arm)}</td>
            </tr>
          ))}
        </Table>
        <p class="preview-foot soft">
          {plural(counted, "outcome")} counted. {leftOut.length > 0 && `Left out: ${leftOut.join(", ")}.`}
        </p>
      </div>
      {history.length > 0 && (
        <section class="card stack tight">
          <h2>The steps so far</h2>
          <StepLog steps={history} />
        </section>
      )}
    </>
  );
}
