/** One section in plain words, with only the edits that it allows. */
import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import type { Op } from "../../core/model.ts";
import { isWholeReplace } from "../../core/model.ts";
import type { Finding, RawPatch, SectionView } from "../api-types.ts";
import { titleOf } from "../lib/words.ts";
import { Findings } from "../save/report.tsx";
import { Button, Field } from "../ui/controls.tsx";
import { Badge, Scroller } from "../ui/marks.tsx";
import { type Edit, isFilledIn, newEdit } from "./draft.ts";
import { localText } from "./local-text.ts";
import { Prose, type Values } from "./prose.tsx";

interface SectionProps {
  section: SectionView;
  edits: readonly Edit[];
  isTemplate: boolean;
  values: Values;
  readOnly: boolean;
  /** Those of one edit, or with none those of the section as a whole. */
  findingsOf(edit?: Edit): Finding[];
  onEdits(edits: readonly Edit[]): void;
  onFocus(): void;
}

const LABELS: Record<Op, string> = {
  append: "Added at the end",
  prepend: "Added at the start",
  replace: "Your text",
  redact: "Phrase to leave out",
  inject: "Added at",
};

type Offer = [label: string, patch: Omit<RawPatch, "section" | "value">];

function offersOf({ ops, base_text, merge_points }: SectionView, edits: readonly Edit[]): Offer[] {
  const isRewritten = edits.some(isWholeReplace);
  const hasText = base_text !== "" && !isRewritten;
  const lacks = (op: Op, at?: string): boolean =>
    !isRewritten && !edits.some((edit) => edit.op === op && edit.at === at);
  const offers: (Offer | false)[] = [
    // In an empty section, adding does the same and goes on following the base.
    !isRewritten && (hasText || !ops.includes("append")) && [hasText ? "Rewrite" : "Write text", { op: "replace" }],
    lacks("append") && [hasText ? "Add at the end" : "Add text", { op: "append" }],
    lacks("prepend") && (hasText || !ops.includes("append")) && ["Add at the start", { op: "prepend" }],
    hasText && ["Change a phrase", { op: "replace", find: "" }],
    hasText && ["Leave out a phrase", { op: "redact" }],
    ...merge_points.map(
      (at): Offer | false => lacks("inject", at) && [`Add at “${titleOf(at)}”`, { op: "inject", at }],
    ),
  ];
  return offers.filter((offer): offer is Offer => offer && ops.includes(offer[1].op));
}

export function SectionCard({
  section,
  edits,
  isTemplate,
  values,
  readOnly,
  findingsOf,
  onEdits,
  onFocus,
}: SectionProps): VNode {
  const { id, description, locked, base_text, based_on } = section;
  const card = useRef<HTMLElement>(null);
  const [added, setAdded] = useState<number>();
  const name = titleOf(id);
  const add = (patch: Offer[1]): void => {
    const isWhole = patch.op === "replace" && patch.find === undefined;
    // A rewrite starts from the text as it stands, and so takes in the edits made so far.
    const text = isWhole && edits.some(isFilledIn) ? localText(section, edits, isTemplate) : undefined;
    const kept = text === undefined ? edits : [];
    const start = isWhole && { value: text ?? base_text, based_on, lock: edits.some(({ lock }) => lock) || undefined };
    const edit = newEdit({ section: id, value: "", ...patch, ...start });
    setAdded(edit.key);
    onEdits([...kept, edit]);
  };
  const remove = (edit: Edit): void => {
    onEdits(edits.filter((each) => each !== edit));
    card.current?.focus();
  };
  // Whoever changes a rewrite has today's standard text beside it.
  const change = (edit: Edit, part: Partial<Edit>): void =>
    onEdits(
      edits.map((each) => (each === edit ? { ...edit, ...part, ...(isWholeReplace(edit) && { based_on }) } : each)),
    );
  const offers = readOnly || locked ? [] : offersOf(section, edits);
  const standard = base_text && (
    <Scroller label={`Standard text of ${name}`} class="well capped inherited prose small">
      <Prose runs={[{ text: base_text, isOwn: false }]} values={values} />
    </Scroller>
  );
  return (
    <section
      ref={card}
      id={`section-${id}`}
      tabIndex={-1}
      class={`card part stack ${locked ? "locked" : ""}`}
      aria-label={name}
      onFocusIn={onFocus}
    >
      <header class="row spread">
        <div class="grow">
          <h2>{name}</h2>
          {description && <p class="soft small">{description}</p>}
        </div>
        {locked ? (
          <Badge icon="lock">Locked</Badge>
        ) : edits.some(isFilledIn) ? (
          <Badge tone="accent">Customised</Badge>
        ) : (
          <Badge>Standard</Badge>
        )}
      </header>
      {standard && (locked || edits.some(isWholeReplace)) ? (
        <details>
          <summary>{locked ? "Read the text" : "The standard text that yours replaces"}</summary>
          {standard}
        </details>
      ) : (
        standard
      )}
      {edits.map((edit) => (
        <EditFields
          key={edit.key}
          edit={edit}
          isNew={edit.key === added}
          readOnly={readOnly}
          findings={findingsOf(edit)}
          onChange={(part) => change(edit, part)}
          onRemove={() => remove(edit)}
        />
      ))}
      <Findings findings={findingsOf()} />
      {offers.length > 0 && (
        <div class="row additions">
          {offers.map(([label, patch]) => (
            <Button
              key={label}
              kind="quiet"
              icon={patch.op === "replace" ? "edit" : patch.op === "redact" ? "close" : "plus"}
              onClick={() => add(patch)}
            >
              {label}
            </Button>
          ))}
        </div>
      )}
    </section>
  );
}

interface EditProps {
  edit: Edit;
  isNew?: boolean;
  readOnly: boolean;
  findings: readonly Finding[];
  onChange(part: Partial<Edit>): void;
  onRemove(): void;
}

export function EditFields({ edit, isNew, readOnly, findings, onChange, onRemove }: EditProps): VNode {
  const { op, find, at, value, reason, versions } = edit;
  const label = find === undefined ? LABELS[op] + (at ? ` “${titleOf(at)}”` : "") : "Say this";
  const invalid = findings.some(({ severity }) => severity === "error");
  const isAboutFind = findings.some((finding) => finding.at?.at(-1) === "find");
  const focusOnce = useRef((box: HTMLElement | null) => void (isNew && box?.querySelector("textarea")?.focus()));
  return (
    <div class="edit" ref={focusOnce.current}>
      <div class="columns">
        {find !== undefined && (
          <Field
            label="Instead of"
            multiline
            readOnly={readOnly}
            invalid={invalid && isAboutFind}
            value={find}
            onValue={(text) => onChange({ find: text })}
          />
        )}
        <Field
          label={label}
          multiline
          readOnly={readOnly}
          invalid={invalid && !isAboutFind}
          value={value}
          onValue={(text) => onChange({ value: text })}
        />
      </div>
      {!readOnly && (
        <Button kind="quiet" class="remove" onClick={onRemove}>
          {isWholeReplace(edit) ? "Use the standard text" : "Remove"}
        </Button>
      )}
      {(reason || versions) && (
        <p class="soft small">{[reason, versions && `Only for versions ${versions}.`].filter(Boolean).join(" ")}</p>
      )}
      <div class="stack tight findings" aria-live="polite">
        <Findings findings={findings} />
      </div>
    </div>
  );
}
