/** Sends one sample message to the model, under the stored prompt and under the edited one. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { VariableView } from "../api-types.ts";
import { call, promptPath } from "../lib/api.ts";
import { useAction } from "../lib/async.ts";
import { Refusal } from "../save/report.tsx";
import { Button, Field } from "../ui/controls.tsx";
import { Scroller } from "../ui/marks.tsx";
import type { Trial, TrialRequest } from "../view-types.ts";
import type { Target } from "./layer-api.ts";
import { VariableField } from "./variable-field.tsx";

interface TryProps {
  target: Target;
  edited: Pick<TrialRequest, "patches" | "tenant_variables">;
  /** What the caller of the prompt would pass in. */
  variables: readonly VariableView[];
}

export function TryMessage({ target: { tenant, prompt, agent }, edited, variables }: TryProps): VNode {
  const [input, setInput] = useState("");
  const [values, setValues] = useState<ReadonlyMap<string, unknown>>(new Map());
  const [tried, setTried] = useState<{ trial: Trial; edited: string }>();
  const action = useAction();
  const send = (event: Event): void => {
    event.preventDefault();
    action.run(async () => {
      setTried(undefined);
      const body: TrialRequest = { ...edited, agent, input, variables: Object.fromEntries(values) };
      const trial = await call<Trial>("POST", [...promptPath(prompt, tenant), "try"], { body });
      setTried({ trial, edited: JSON.stringify(edited) });
    });
  };
  return (
    <form class="card stack tight trial" aria-label="Try a message" onSubmit={send}>
      <h2>Try a message</h2>
      <div class="row">
        <div class="grow">
          <Field
            label="Sample message"
            labelUnseen
            placeholder="What a customer might write"
            required
            value={input}
            onValue={setInput}
          />
        </div>
        <Button type="submit" icon="message" busy={action.busy}>
          Try it
        </Button>
      </div>
      {variables.length > 0 && (
        <details>
          <summary>Sample values</summary>
          <div class="columns">
            {variables.map((variable) => (
              <VariableField
                key={variable.name}
                variable={variable}
                value={values.get(variable.name)}
                onValue={(value) => setValues(new Map(values).set(variable.name, value))}
              />
            ))}
          </div>
        </details>
      )}
      <Refusal error={action.error} />
      <div class="columns findings" aria-live="polite">
        {tried &&
          (["before", "after"] as const).map((side) => {
            const { text, tool_calls: calls = [] } = tried.trial[side];
            const isOld = side === "after" && tried.edited !== JSON.stringify(edited);
            const label = side === "before" ? "As saved" : isOld ? "With your earlier changes" : "With your changes";
            return (
              <div key={side} class="field">
                <h3 class="label">{label}</h3>
                <Scroller label={label} class="well capped prose small">
                  {[text, ...calls.map(({ name }) => `(Calls the tool ${name}.)`)].filter(Boolean).join("\n") ||
                    "(No reply.)"}
                </Scroller>
              </div>
            );
          })}
      </div>
    </form>
  );
}
