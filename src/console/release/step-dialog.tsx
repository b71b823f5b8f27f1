/** Takes one step of a rollout or an experiment, and shows the gates that stand in its way. */
import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import type { Step as RecordedStep } from "../../core/release.ts";
import { call, problemOf } from "../lib/api.ts";
import { useAction } from "../lib/async.ts";
import { personOf, titleOf } from "../lib/words.ts";
import type { GateProblem, ReleaseResult } from "../release-types.ts";
import { EvalResults, Refusal } from "../save/report.tsx";
import { announce } from "../save/save-dialog.tsx";
import { Button, Field } from "../ui/controls.tsx";
import { Dialog } from "../ui/dialog.tsx";
import { Callout, Note, When } from "../ui/marks.tsx";

export interface Step {
  label: string;
  /** What it does to traffic, in plain words. */
  effect: string;
  path: readonly string[];
  body?: object;
}

interface StepProps<T> {
  step: Step;
  onClose(): void;
  onDone(result: T): void;
  children?: ComponentChildren;
}

export function StepDialog<T extends ReleaseResult>({ step, onClose, onDone, children }: StepProps<T>): VNode {
  const [comment, setComment] = useState("");
  const [override, setOverride] = useState("");
  const [gates, setGates] = useState<GateProblem["gates"]>();
  const action = useAction();
  const submit = (): void =>
    action.run(async () => {
      const body = { ...step.body, comment: comment.trim() || step.label, override: gates && override.trim() };
      try {
        const result = await call<T>("POST", step.path, { body });
        announce(result, [`${result.message}.`, ...result.notes].join(" "));
        onClose();
        onDone(result);
      } catch (error) {
        const blocking = (problemOf(error) as GateProblem | undefined)?.gates;
        if (!blocking || gates) throw error;
        setGates(blocking);
      }
    });
  const actions = (
    <>
      <Button disabled={action.busy} onClick={onClose}>
        Cancel
      </Button>
      <Button type="submit" kind={gates ? "danger" : "primary"} busy={action.busy}>
        {gates ? "Override the gates" : step.label}
      </Button>
    </>
  );
  return (
    <Dialog title={step.label} busy={action.busy} onClose={onClose} onSubmit={submit} actions={actions}>
      <p class="soft">{step.effect}</p>
      {children}
      <Field label="Comment (optional)" autofocus={!children} maxLength={500} value={comment} onValue={setComment} />
      {gates && (
        <>
          <Callout tone="bad" title="A gate blocks this step" />
          {gates.map(({ gate, status, summary, hint, results = [] }) => (
            <div key={gate} class="stack tight">
              <Note
                tone={status === "passed" ? "good" : status === "not_needed" ? "plain" : "bad"}
                title={`${titleOf(gate)}: ${summary}`}
              >
                {hint}
              </Note>
              <EvalResults results={results} named />
            </div>
          ))}
          <Field
            label="Why go on all the same?"
            help="An override is recorded, with your name."
            required
            value={override}
            onValue={setOverride}
          />
        </>
      )}
      {action.error && <Refusal error={action.error} isShared />}
    </Dialog>
  );
}

export function StepLog({ steps }: { steps: readonly RecordedStep[] }): VNode {
  return (
    <ol class="timeline in-card">
      {steps.toReversed().map(({ to, percent, by, at, reason, override }, index) => (
        <li key={index}>
          <div class="moment">
            <strong>
              {titleOf(to)} {percent !== undefined && `at ${percent}%`}
            </strong>
            <span class="soft small">
              {[reason, personOf(by)].filter(Boolean).join(" · ")} · <When at={at} />
            </span>
            {override && (
              <Note tone="warn" title={`Overrode ${override.gates.join(", ")}:`}>
                {override.reason}
              </Note>
            )}
          </div>
        </li>
      ))}
    </ol>
  );
}
