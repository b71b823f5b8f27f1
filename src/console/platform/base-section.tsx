import type { VNode } from "preact";
import { OPS, type Op } from "../../core/model.ts";
import type { Finding } from "../api-types.ts";
import { titleOf } from "../lib/words.ts";
import { Findings } from "../save/report.tsx";
import { Check, Field } from "../ui/controls.tsx";
import { Badge } from "../ui/marks.tsx";
import type { SectionForm } from "./base-draft.ts";

const ALLOWED: Record<Op, string> = {
  append: "Add at the end",
  prepend: "Add at the start",
  replace: "Rewrite",
  redact: "Leave out phrases",
  inject: "Fill merge points",
};

interface BaseSectionProps {
  id: string;
  form: SectionForm;
  findings: readonly Finding[];
  readOnly: boolean;
  onChange(change: Partial<SectionForm>): void;
  onFocus(): void;
}

export function BaseSection({
  id,
  form: { text, description, ops },
  findings,
  readOnly,
  onChange,
  onFocus,
}: BaseSectionProps): VNode {
  return (
    <section class="card part stack" aria-label={titleOf(id)} onFocusIn={onFocus}>
      <header class="row spread">
        <div class="grow">
          <h2>{titleOf(id)}</h2>
          {description && <p class="soft small">{description}</p>}
        </div>
        {ops.length === 0 ? <Badge icon="lock">Locked</Badge> : <Badge tone="accent">Open to tenants</Badge>}
      </header>
      <Field
        label={`Text of ${titleOf(id)}`}
        labelUnseen
        multiline
        placeholder="Empty, until a tenant adds to it"
        readOnly={readOnly}
        invalid={findings.some(({ severity }) => severity === "error")}
        notes={findings.length > 0 && <Findings findings={findings} />}
        value={text}
        onValue={(value) => onChange({ text: value })}
      />
      <details>
        <summary>What tenants see and may do</summary>
        <fieldset class="stack" disabled={readOnly}>
          <legend class="unseen">What tenants see and may do</legend>
          <Field
            label="What the section is for"
            value={description}
            onValue={(value) => onChange({ description: value })}
          />
          <div class="row checks">
            {OPS.map((op) => (
              <Check
                key={op}
                label={ALLOWED[op]}
                checked={ops.includes(op)}
                onValue={(on) => onChange({ ops: OPS.filter((each) => (each === op ? on : ops.includes(each))) })}
              />
            ))}
          </div>
        </fieldset>
      </details>
    </section>
  );
}
