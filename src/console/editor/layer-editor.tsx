/** Edits one layer of patches, from loading it to saving it. */
import type { VNode } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import type { EditorView } from "../api-types.ts";
import { useAction, useLoad } from "../lib/async.ts";
import { can, useMe } from "../lib/session.ts";
import { useUnsaved } from "../lib/unsaved.ts";
import { titleOf } from "../lib/words.ts";
import { Findings } from "../save/report.tsx";
import { SaveBar } from "../save/save-bar.tsx";
import { SaveDialog, type Writer } from "../save/save-dialog.tsx";
import { TextDiff } from "../ui/diff.tsx";
import { Blank, Failure, Loaded } from "../ui/states.tsx";
import { ConflictDialog } from "./conflict.tsx";
import { changedParts, type Draft, draftOf, patchesOf } from "./draft.ts";
import { layerWriter, loadLayer, type Target } from "./layer-api.ts";
import { partText } from "./local-text.ts";
import { Workbench } from "./workbench.tsx";

interface EditorProps {
  target: Target;
  /** The section to start at. */
  section?: string | null;
  onSaved(): void;
}

/** Edits are saved against the version that they were made on, however often the view has been loaded since. */
interface Work {
  view: EditorView;
  start: Draft;
  draft: Draft;
  comment?: string;
}

function workOn(view: EditorView): Work {
  const start = draftOf(view);
  return { view, start, draft: start };
}

export function LayerEditor({ target, section, onSaved }: EditorProps): VNode {
  const [round, setRound] = useState(0);
  const stored = useLoad([target, round], () => loadLayer(target));
  const reload = (): void => {
    setRound(round + 1);
    onSaved();
  };
  return (
    <Loaded from={stored}>
      {(view) =>
        view.effective ? (
          <Editing target={target} stored={view} section={section} onSaved={reload} />
        ) : (
          <>
            <Blank icon="alert" tone="bad" title="This prompt's files are at fault">
              Roll back in the history, or have the files mended in git.
            </Blank>
            <Findings findings={view.diagnostics} />
          </>
        )
      }
    </Loaded>
  );
}

function Editing({ target, stored, section, onSaved }: EditorProps & { stored: EditorView }): VNode {
  const ability = target.feature ? "write_features" : target.agent ? "write_agents" : "write_tenants";
  const readOnly = !can(useMe(), ability);
  const [unsaved, setUnsaved] = useUnsaved<Work>(target);
  const [clean, setClean] = useState(useMemo(() => workOn(stored), []));
  const [isSaving, setSaving] = useState(false);
  const [theirs, setTheirs] = useState<Work>();
  const fetching = useAction();
  const work = unsaved ?? clean;
  const { view, start, draft } = work;
  const changed = changedParts(start, draft, view.sections);
  useEffect(() => document.getElementById(`section-${section}`)?.focus(), [section]);

  const update = (next: Work): void => {
    const isChanged = changedParts(next.start, next.draft, next.view.sections).length > 0;
    if (!isChanged) setClean(next);
    setUnsaved(isChanged ? next : undefined);
  };
  const onConflict = (): void => {
    setSaving(false);
    fetching.run(async () => setTheirs(workOn(await loadLayer(target))));
  };
  const saved = (): void => {
    setUnsaved(undefined);
    onSaved();
  };
  return (
    <Workbench
      target={target}
      view={view}
      draft={draft}
      readOnly={readOnly}
      onDraft={(next) => update({ ...work, draft: next })}
    >
      {(errors) => (
        <>
          <Failure error={fetching.error} />
          {changed.length > 0 && (
            <SaveBar
              names={changed.map(({ id }) => titleOf(id))}
              errors={errors}
              onDiscard={() => update({ view, start, draft: start })}
              onSave={() => setSaving(true)}
            />
          )}
          {isSaving && (
            <SaveDialog
              title="Review and save"
              comment={work.comment}
              write={writerFor(target, work)}
              isShared={target.tenant === undefined}
              onComment={(comment) => update({ ...work, comment })}
              onClose={() => setSaving(false)}
              onSaved={saved}
              onConflict={onConflict}
            >
              {changed.map((part) => (
                <section key={part.kind + part.id} class="stack tight">
                  <h3>The change to {titleOf(part.id)}</h3>
                  <TextDiff
                    before={partText(start, part, view.sections, view.template)}
                    after={partText(draft, part, view.sections, view.template)}
                    labels={["Now", "After saving"]}
                  />
                </section>
              ))}
            </SaveDialog>
          )}
          {theirs && (
            <ConflictDialog
              view={theirs.view}
              start={start}
              mine={draft}
              theirs={theirs.start}
              onClose={() => setTheirs(undefined)}
              onMerged={(merged) => {
                update({ ...theirs, draft: merged, comment: work.comment });
                setTheirs(undefined);
                setSaving(changedParts(theirs.start, merged, theirs.view.sections).length > 0);
              }}
            />
          )}
        </>
      )}
    </Workbench>
  );
}

function writerFor(target: Target, { view, start, draft }: Work): Writer {
  const file = { ...view.file, patches: patchesOf(draft.edits) };
  const isSame = JSON.stringify(start.variables) === JSON.stringify(draft.variables);
  if (isSame) return layerWriter(target, file, view.etag);
  if (target.agent) return layerWriter(target, { ...file, variables: draft.variables }, view.etag);
  return layerWriter(target, file, view.etag, {
    tenant_variables: draft.variables,
    variables_etag: view.variables_etag,
  });
}
