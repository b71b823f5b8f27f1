/** The form and the live preview, side by side. */
import type { ComponentChildren, VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { EditorView, Finding, SectionView } from "../api-types.ts";
import { useLoad } from "../lib/async.ts";
import { atField } from "../lib/plain-words.ts";
import { can, useMe } from "../lib/session.ts";
import { titleOf } from "../lib/words.ts";
import { Findings } from "../save/report.tsx";
import { Note } from "../ui/marks.tsx";
import {
  type Draft,
  draftOf,
  type Edit,
  editsOn,
  isFilledIn,
  patchesOf,
  sectionOf,
  variableIn,
  withEdits,
  withVariable,
} from "./draft.ts";
import { type Target, validate } from "./layer-api.ts";
import { localRuns, type Run } from "./local-text.ts";
import { PreviewPane } from "./preview.tsx";
import { valuesOf } from "./prose.tsx";
import { EditFields, SectionCard } from "./section-card.tsx";
import { TryMessage } from "./try-message.tsx";
import { VariableField } from "./variable-field.tsx";

/** The text follows each keystroke at once. The server is asked for findings when the typing pauses. */
export const CHECK_DELAY_MS = 150;

interface WorkbenchProps {
  target: Target;
  view: EditorView;
  draft: Draft;
  readOnly: boolean;
  onDraft(draft: Draft): void;
  /** What stands under the form. It is told how many errors there are. */
  children(errors: number): ComponentChildren;
}

export function Workbench({ target, view, draft, readOnly, onDraft, children }: WorkbenchProps): VNode {
  const me = useMe();
  const [active, setActive] = useState<string>();
  const { sections, template } = view;
  const { tenant, agent, feature } = target;
  const edited = {
    patches: patchesOf(draft.edits),
    tenant_variables: tenant === undefined ? undefined : draft.variables,
  };
  const keys = draft.edits.filter(isFilledIn).map(({ key }) => key);
  const isAsStored = useMemo(
    () =>
      JSON.stringify([edited.patches, draft.variables]) ===
      JSON.stringify([patchesOf(draftOf(view).edits), view.own_variables]),
    [draft, view],
  );
  const ask = async (signal: AbortSignal) => ({
    keys,
    preview: isAsStored ? view : await validate({ ...target, ...edited }, signal),
  });
  const check = useLoad([edited, keys], ask, isAsStored ? 0 : CHECK_DELAY_MS);
  const checked = check.last?.preview ?? view;
  const diagnostics = checked.diagnostics.map((finding) =>
    finding.patch === undefined && !finding.variable ? finding : atField(finding),
  );

  // A finding names its patch by position, in the list as it was when the server was asked.
  const keyOf = ({ patch }: Finding): number | undefined => (check.last?.keys ?? keys)[patch ?? -1];
  const onEdit = (edit: Edit): Finding[] => diagnostics.filter((finding) => keyOf(finding) === edit.key);
  const others = diagnostics.filter(({ patch }) => patch === undefined);
  const variables = tenant === undefined ? [] : view.tenant_variables;
  const hasField = ({ section, variable }: Finding): boolean =>
    sections.some(({ id }) => id === section) || variables.some(({ name }) => name === variable);
  const strays = draft.edits.filter((edit) => !sections.some(({ id }) => id === sectionOf(edit, sections)));

  const layer = feature ? "feature" : agent ? "agent" : "tenant";
  const runsOf = (section: SectionView): Run[] => {
    const { pieces } = checked.sections.find(({ id }) => id === section.id) ?? section;
    const theirs = pieces.map((piece) => ({
      text: piece.text,
      isOwn: piece.layer === layer && piece.name === target[layer],
    }));
    return (check.value ? undefined : localRuns(section, editsOn(draft, section.id, sections), template)) ?? theirs;
  };
  const parts = sections.map((section) => ({ section, runs: runsOf(section) }));
  const values = valuesOf(view, draft.variables);
  const plainValues = values && new Map([...values].map(([name, { text }]) => [name, { text, isOwn: false }]));

  return (
    <div class="workbench">
      <div class="stack">
        <Findings findings={others.filter((finding) => !hasField(finding))} />
        {variables.length > 0 && (
          <section class="card stack part" aria-label="Your details" onFocusIn={() => setActive(undefined)}>
            <h2>Your details</h2>
            <div class="columns">
              {variables.map((variable) => (
                <VariableField
                  key={variable.name}
                  variable={variable}
                  value={variableIn(draft, variable.name)}
                  findings={others.filter((finding) => finding.variable === variable.name)}
                  readOnly={readOnly}
                  onValue={(value) => onDraft(withVariable(draft, variable.name, value))}
                />
              ))}
            </div>
          </section>
        )}
        {sections.map((section) => (
          <SectionCard
            key={section.id}
            section={section}
            edits={editsOn(draft, section.id, sections)}
            isTemplate={template}
            values={plainValues}
            readOnly={readOnly}
            findingsOf={(edit) => (edit ? onEdit(edit) : others.filter((finding) => finding.section === section.id))}
            onEdits={(edits) => onDraft(withEdits(draft, section.id, edits, sections))}
            onFocus={() => setActive(section.id)}
          />
        ))}
        {strays.map((edit) => (
          <section key={edit.key} class="card stack part" aria-label={titleOf(edit.section)}>
            <h2>{titleOf(edit.section)}</h2>
            <Note tone="warn" title="This version of the prompt has no such section." />
            <EditFields
              edit={edit}
              readOnly={readOnly}
              findings={onEdit(edit)}
              onChange={(part) =>
                onDraft({ ...draft, edits: draft.edits.map((each) => (each === edit ? { ...edit, ...part } : each)) })
              }
              onRemove={() => onDraft({ ...draft, edits: draft.edits.filter((each) => each !== edit) })}
            />
          </section>
        ))}
      </div>
      <div class="aside">
        <PreviewPane
          parts={parts}
          values={values}
          checked={checked}
          check={check}
          active={active}
          ownLabel={feature ? "This feature" : agent ? "This agent" : "Yours"}
        />
        {tenant !== undefined && me.provider && can(me, "try_prompts") && (
          <TryMessage target={target} edited={edited} variables={view.variables} />
        )}
      </div>
      {children(diagnostics.filter(({ severity }) => severity === "error").length)}
    </div>
  );
}
