import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { PromptSummary } from "../api-types.ts";
import { go, href } from "../lib/router.ts";
import { useMe } from "../lib/session.ts";
import { titleOf } from "../lib/words.ts";
import { isServedRoot } from "../platform/prompts.ts";
import type { ExperimentRequest, ReleaseResult } from "../release-types.ts";
import { Button, Field } from "../ui/controls.tsx";
import { Note } from "../ui/marks.tsx";
import { StepDialog } from "./step-dialog.tsx";

/** `serves` is `feature:NAME` or `version:X.Y.Z`, or empty for what is served now. */
interface ArmForm {
  serves?: string;
  weight: string;
}

const BETTER = [
  ["higher", "Higher is better"],
  ["lower", "Lower is better"],
] as const;

function armOf(serves: string, weight: string): ExperimentRequest["arms"][number] {
  const [kind, name = "control"] = serves.split(":");
  return { name, ...(kind && { [kind]: name }), weight: weight === "" ? undefined : Number(weight) };
}

export function NewExperiment({ prompts, onClose }: { prompts: readonly PromptSummary[]; onClose(): void }): VNode {
  const me = useMe();

  const [form, setForm] = useState({
    id: "",
    description: "",
    prompt: "",
    tenant: "",
    metric: "success",
    better: "higher",
  });
  const [arms, setArms] = useState<readonly ArmForm[]>([{ weight: "" }, { weight: "" }]);
  const roots = prompts.filter(isServedRoot);
  const prompt = roots.find(({ name }) => name === form.prompt) ?? roots[0];
  const choices = [
    ["", "What is served now"] as const,
    ...(prompt?.features ?? []).map((name) => [`feature:${name}`, `The feature ${name}`] as const),
    ...(prompt?.versions ?? []).toReversed().map((name) => [`version:${name}`, `Version ${name}`] as const),
  ];
  const chosen = arms.map(
    ({ serves }, index) => (choices.find(([value]) => value === serves) ?? choices[index])?.[0] ?? "",
  );
  const bound = (key: keyof typeof form): { value: string; onValue(value: string): void } => ({
    value: form[key],
    onValue: (value) => setForm({ ...form, [key]: value }),
  });
  const setArm = (index: number, change: Partial<ArmForm>): void =>
    setArms(arms.map((arm, at) => (at === index ? { ...arm, ...change } : arm)));
  const body = {
    id: form.id.trim(),
    description: form.description || undefined,
    tenant: me.tenant ?? (form.tenant.trim() || undefined),
    metric: form.metric,
    better: form.better,
    arms: arms.map(({ weight }, index) => armOf(chosen[index] ?? "", weight)),
  };
  const step = {
    label: "Create the experiment",
    effect: "It takes no traffic until you start it.",
    path: ["prompts", prompt?.name ?? "", "experiments"],
    body,
  };
  return (
    <StepDialog<ReleaseResult & { id: string }>
      step={step}
      onClose={onClose}
      onDone={({ id, branch }) => branch || go(href(["experiments", id]))}
    >
      {choices.length < 2 && <Note tone="warn" title="This prompt has no feature or published version to try." />}
      <div class="columns">
        <Field label="Name" placeholder="shorter-replies" required autofocus {...bound("id")} />
        <Field
          label="Prompt"
          required
          options={roots.map(({ name }) => [name, titleOf(name)])}
          {...bound("prompt")}
          value={prompt?.name ?? ""}
        />
        <Field label="What it should find out" {...bound("description")} />
        {me.tenant === null && <Field label="Only for the tenant" placeholder="Every tenant" {...bound("tenant")} />}
        <Field label="Metric" required {...bound("metric")} />
        <Field label="Direction" options={BETTER} {...bound("better")} />
      </div>
      {arms.map(({ weight }, index) => (
        <div key={index} class="columns">
          <Field
            label={index === 0 ? "Control" : `Arm ${index + 1}`}
            options={choices}
            value={chosen[index] ?? ""}
            onValue={(serves) => setArm(index, { serves })}
          />
          <Field
            label={`Share of ${index === 0 ? "the control" : `arm ${index + 1}`} (%)`}
            type="number"
            step="any"
            placeholder="Equal"
            value={weight}
            onValue={(value) => setArm(index, { weight: value })}
          />
        </div>
      ))}
      <div class="row additions">
        {arms.length < choices.length && (
          <Button kind="quiet" icon="plus" onClick={() => setArms([...arms, { weight: "" }])}>
            Add an arm
          </Button>
        )}
        {arms.length > 2 && (
          <Button kind="quiet" icon="close" onClick={() => setArms(arms.slice(0, -1))}>
            Remove the last arm
          </Button>
        )}
      </div>
    </StepDialog>
  );
}
