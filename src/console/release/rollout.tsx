/** Where each published version stands, and its next step. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { VERSION_STATES } from "../../core/transitions.ts";
import { call, get } from "../lib/api.ts";
import { useLoad, useRefresh } from "../lib/async.ts";
import { can, useMe } from "../lib/session.ts";
import { listOf, personOf, titleOf } from "../lib/words.ts";
import type { Health, NextStep, PublishResult, RolloutStatus, VersionStatus } from "../release-types.ts";
import { Refusal } from "../save/report.tsx";
import { Button, Field } from "../ui/controls.tsx";
import { Badge, Callout, When } from "../ui/marks.tsx";
import { Blank, Loaded } from "../ui/states.tsx";
import { Table } from "../ui/table.tsx";
import { CanaryHealth } from "./canary.tsx";
import { type Step, StepDialog, StepLog } from "./step-dialog.tsx";

export const REFRESH_SECONDS = 15;
const STAGES = VERSION_STATES.filter((state) => state !== "retired");

function stepFor(prompt: string, version: string, { action, to, percent, label, gates }: NextStep): Step {
  const path = ["prompts", prompt, "rollout"];
  if (action === "rollback" || action === "retire") return withdrawal(prompt, version, label);
  if (action === "approve")
    return {
      label,
      effect: "Your approval is recorded. No traffic moves yet.",
      path: [...path, "approve"],
      body: { version, to },
    };
  const traffic =
    to === "default"
      ? "All traffic moves to it."
      : to === "canary"
        ? `It gets ${percent}% of traffic.`
        : "No traffic moves yet.";
  return {
    label: action === "wait" ? "Advance without waiting" : label,
    effect: gates.length > 0 ? `${traffic} These gates run first: ${listOf(gates)}.` : traffic,
    path: [...path, "advance"],
    body: { version, to, percent: percent ?? undefined },
  };
}

function withdrawal(prompt: string, version: string, label: string): Step {
  return {
    label,
    effect: `${version} is retired, and any traffic that it has goes back to the default.`,
    path: ["prompts", prompt, "rollout", "retire"],
    body: { version },
  };
}

export function Rollout({ prompt }: { prompt: string }): VNode {
  const mayWrite = can(useMe(), "write_releases");
  const status = useLoad(prompt, () => get<RolloutStatus>(["prompts", prompt, "rollout"]));
  const [step, setStep] = useState<Step>();
  const [isPublishing, setPublishing] = useState(false);
  useRefresh(status, REFRESH_SECONDS);
  const publish = mayWrite && (
    <Button icon="rise" onClick={() => setPublishing(true)}>
      Publish the draft
    </Button>
  );
  const body = ({ versions, canary }: RolloutStatus): VNode => {
    if (versions.length === 0) {
      return (
        <Blank icon="rise" title="Every saved change is served at once" action={publish}>
          Publish a version to roll changes out step by step instead, with a canary and a way back.
        </Blank>
      );
    }
    const good = versions.find(({ last_known_good, state }) => last_known_good && state !== "default");
    const back: Step | undefined = good && {
      label: `Roll back to ${good.version}`,
      effect: "All traffic returns to that version. Any canary is drained, and experiments are paused.",
      path: ["prompts", prompt, "rollback"],
      body: { to: good.version },
    };
    return (
      <>
        {versions.map(
          (entry) =>
            entry.state !== "default" &&
            entry.state !== "retired" && (
              <OnItsWay
                key={entry.version}
                prompt={prompt}
                entry={entry}
                health={canary?.version === entry.version ? canary : undefined}
                onStep={mayWrite ? setStep : undefined}
              />
            ),
        )}
        <section class="card flush">
          <div class="card-head row spread">
            <h2>Published versions</h2>
            <div class="row">
              {mayWrite && back && (
                <Button icon="undo" onClick={() => setStep(back)}>
                  {back.label}
                </Button>
              )}
              {publish}
            </div>
          </div>
          <Table label="Published versions" columns={["Version", "State", "What changed", "Published by", "Since"]}>
            {versions.map((entry) => (
              <tr key={entry.version}>
                <th scope="row">{entry.version}</th>
                <td>
                  <State entry={entry} /> {entry.last_known_good && <Badge>Last known good</Badge>}
                </td>
                <td class="wide">{entry.changelog ?? "–"}</td>
                <td>{personOf(entry.author ?? "–")}</td>
                <td>
                  <When at={entry.since} />
                </td>
              </tr>
            ))}
          </Table>
        </section>
      </>
    );
  };
  return (
    <>
      <Loaded from={status}>{body}</Loaded>
      {step && <StepDialog step={step} onClose={() => setStep(undefined)} onDone={status.reload} />}
      {isPublishing && <Publish prompt={prompt} onClose={() => setPublishing(false)} onDone={status.reload} />}
    </>
  );
}

function State({ entry: { state, percent } }: { entry: VersionStatus }): VNode {
  const tone = state === "default" ? "good" : state === "retired" ? "plain" : "accent";
  return (
    <Badge tone={tone}>{titleOf(state) + (state === "canary" && percent !== null ? ` at ${percent}%` : "")}</Badge>
  );
}

interface WayProps {
  prompt: string;
  entry: VersionStatus;
  health?: Health;
  /** Not given to someone who may only look. */
  onStep?(step: Step): void;
}

function OnItsWay({ prompt, entry, health, onStep }: WayProps): VNode {
  const { version, state, changelog, tenants, next, history } = entry;
  const step = next && stepFor(prompt, version, next);
  const reached = (STAGES as readonly string[]).indexOf(state);
  const isLeaving = next?.action === "rollback" || next?.action === "retire";
  return (
    <section class="card stack" aria-label={`Version ${version}`}>
      <header class="row spread">
        <div>
          <h2 class="row">
            Version {version} <State entry={entry} />
          </h2>
          <p class="soft small">
            {[changelog, tenants.length > 0 && `Always on for ${listOf(tenants)}.`].filter(Boolean).join(" ")}
          </p>
        </div>
        {onStep && step && (
          <div class="row">
            {!isLeaving && (
              <Button onClick={() => onStep(withdrawal(prompt, version, `Withdraw ${version}`))}>Withdraw</Button>
            )}
            <Button kind={next.action === "wait" ? undefined : "primary"} onClick={() => onStep(step)}>
              {step.label}
            </Button>
          </div>
        )}
      </header>
      <ol class="steps" aria-label="Stages">
        {STAGES.map((stage, index) => (
          <li
            key={stage}
            class={index < reached ? "done" : undefined}
            aria-current={index === reached ? "step" : undefined}
          >
            {titleOf(stage)}
          </li>
        ))}
      </ol>
      {health && <CanaryHealth health={health} />}
      {history.length > 0 && (
        <details>
          <summary>The steps so far</summary>
          <StepLog steps={history} />
        </details>
      )}
    </section>
  );
}

function Publish({ prompt, onClose, onDone }: { prompt: string; onClose(): void; onDone(): void }): VNode {
  const path = ["prompts", prompt, "versions"];
  const [changelog, setChangelog] = useState("");
  const plan = useLoad(prompt, () => call<PublishResult>("POST", path, { query: { dry_run: true } }));
  const { version, bump, reasons = [] } = plan.value ?? {};
  const step = {
    label: "Publish",
    effect: "The draft and its features are frozen as a version, which can then be rolled out.",
    path,
    body: { changelog },
  };
  return (
    <StepDialog step={step} onClose={onClose} onDone={onDone}>
      <Field label="What changed" required autofocus value={changelog} onValue={setChangelog} />
      {plan.error && <Refusal error={plan.error} isShared />}
      {version && (
        <Callout title={bump ? `It will be ${version}, a ${bump} version.` : `It will be ${version}.`}>
          {reasons.map(({ reason }) => reason).join("; ")}
        </Callout>
      )}
    </StepDialog>
  );
}
