/** Edits a base, as a form or as its file. The gate's report comes before the save. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Preview, PromptDetail } from "../api-types.ts";
import { validate } from "../editor/layer-api.ts";
import { PreviewPane } from "../editor/preview.tsx";
import { valuesOf } from "../editor/prose.tsx";
import { CHECK_DELAY_MS } from "../editor/workbench.tsx";
import { call, get } from "../lib/api.ts";
import { useAction, useLoad } from "../lib/async.ts";
import { can, useMe } from "../lib/session.ts";
import { useUnsaved } from "../lib/unsaved.ts";
import { titleOf } from "../lib/words.ts";
import { Findings } from "../save/report.tsx";
import { SaveBar } from "../save/save-bar.tsx";
import { SaveDialog, type Writer } from "../save/save-dialog.tsx";
import { Button, Field } from "../ui/controls.tsx";
import { Dialog } from "../ui/dialog.tsx";
import { TextDiff } from "../ui/diff.tsx";
import { Failure, Loaded } from "../ui/states.tsx";
import { editedBase, fitsForm, formOf, type SectionEdits, type SectionForm, withEdit } from "./base-draft.ts";
import { BaseSection } from "./base-section.tsx";

/** It has edits to the form or a `yaml`, never both. */
interface Work {
  stored: PromptDetail;
  edits: SectionEdits;
  yaml?: string;
  comment?: string;
}

export function BaseEditor({ prompt, line }: { prompt: string; line?: string }): VNode {
  const [round, setRound] = useState(0);
  const load = (): Promise<PromptDetail> => get(["prompts", prompt], { version: line });
  const stored = useLoad(round, load);
  return (
    <Loaded from={stored}>
      {(detail) => <Editing detail={detail} load={load} onSaved={() => setRound(round + 1)} />}
    </Loaded>
  );
}

function Editing({
  detail,
  load,
  onSaved,
}: {
  detail: PromptDetail;
  load(): Promise<PromptDetail>;
  onSaved(): void;
}): VNode {
  const { name: prompt, line: version } = detail;
  const readOnly = !can(useMe(), "write_bases");
  const [unsaved, setUnsaved] = useUnsaved<Work>([prompt, version]);
  const [latest, setLatest] = useState(detail);
  const work: Work = unsaved ?? { stored: latest, edits: new Map() };
  const { stored, edits, yaml } = work;
  const [wantsFile, setWantsFile] = useState(yaml !== undefined);
  const [active, setActive] = useState<string>();
  const [isSaving, setSaving] = useState(false);
  const [theirs, setTheirs] = useState<PromptDetail>();
  const fetching = useAction();

  const isFile = edits.size === 0 && (wantsFile || !fitsForm(stored));
  const content = editedBase(stored.content ?? {}, edits);
  const sent = edits.size > 0 ? { content } : { yaml: yaml ?? stored.yaml };
  const check = useLoad(
    sent,
    (signal) =>
      unsaved
        ? validate({ prompt, version, ...sent }, signal)
        : get<Preview>(["prompts", prompt, "sections"], { version }, signal),
    unsaved ? CHECK_DELAY_MS : 0,
  );
  const diagnostics = check.last?.diagnostics ?? [];
  const ids = isFile ? [] : Object.keys(content.sections ?? {});
  const formIn = (base: PromptDetail, id: string): SectionForm => formOf(base.content?.sections?.[id] ?? {});
  const update = (next: Work): void =>
    setUnsaved(next.edits.size > 0 || (next.yaml ?? next.stored.yaml) !== next.stored.yaml ? next : undefined);
  const write: Writer = (keys, dryRun) =>
    call("PUT", ["prompts", prompt], {
      body: { ...sent, ...keys },
      etag: stored.etag,
      query: { version, dry_run: dryRun || undefined },
    });
  const differences = (base: PromptDetail, labels: [string, string]): VNode[] =>
    yaml !== undefined
      ? [<TextDiff key="file" before={base.yaml} after={yaml} labels={labels} />]
      : [...edits].map(([id, edit]) => (
          <section key={id} class="stack tight">
            <h3>The change to {titleOf(id)}</h3>
            <TextDiff
              before={formText(formIn(base, id), edit)}
              after={formText({ ...formIn(base, id), ...edit }, edit)}
              labels={labels}
            />
          </section>
        ));

  return (
    <div class="workbench">
      <div class="stack">
        <div class="row spread">
          <p class="soft small grow">
            {stored.versions.length > 0
              ? `This is the draft of ${version}. Tenants get it once it is published and rolled out.`
              : `Tenants on ${version} get a change as soon as it is saved.`}
          </p>
          {fitsForm(stored) && (
            <Button
              kind="quiet"
              disabled={unsaved !== undefined}
              title={unsaved && "Save or discard your changes first"}
              onClick={() => setWantsFile(!isFile)}
            >
              {isFile ? "Show as a form" : "Show the whole file"}
            </Button>
          )}
        </div>
        <Findings findings={diagnostics.filter(({ section }) => !ids.includes(section ?? ""))} />
        {isFile && (
          <div class="source">
            <Field
              label={stored.path}
              multiline
              readOnly={readOnly}
              value={yaml ?? stored.yaml}
              onValue={(text) => update({ ...work, yaml: text })}
            />
          </div>
        )}
        {ids.map((id) => (
          <BaseSection
            key={id}
            id={id}
            form={{ ...formIn(stored, id), ...edits.get(id) }}
            findings={diagnostics.filter(({ section }) => section === id)}
            readOnly={readOnly}
            onChange={(change) => update({ ...work, edits: withEdit(edits, id, formIn(stored, id), change) })}
            onFocus={() => setActive(id)}
          />
        ))}
      </div>
      <div class="aside">
        <Loaded from={{ ...check, value: check.last }}>
          {(checked) => {
            const parts = checked.sections.map((section) => {
              const typed = edits.get(section.id)?.text;
              return { section, runs: [{ text: typed ?? section.text, isOwn: false }] };
            });
            return (
              <PreviewPane
                parts={parts}
                values={valuesOf(checked, {})}
                checked={checked}
                check={check}
                active={active}
              />
            );
          }}
        </Loaded>
      </div>
      <Failure error={fetching.error} />
      {unsaved && (
        <SaveBar
          names={isFile ? ["the file"] : [...edits.keys()].map(titleOf)}
          errors={diagnostics.filter(({ severity }) => severity === "error").length}
          onDiscard={() => setUnsaved(undefined)}
          onSave={() => setSaving(true)}
        />
      )}
      {isSaving && (
        <SaveDialog
          title="The gate's report"
          isShared
          comment={work.comment}
          write={write}
          onComment={(comment) => update({ ...work, comment })}
          onClose={() => setSaving(false)}
          onSaved={() => {
            setUnsaved(undefined);
            onSaved();
          }}
          onConflict={() => {
            setSaving(false);
            fetching.run(async () => setTheirs(await load()));
          }}
        >
          {differences(stored, ["Now", "After saving"])}
        </SaveDialog>
      )}
      {theirs && (
        <Dialog
          title="Someone else saved first"
          wide
          onClose={() => setTheirs(undefined)}
          onSubmit={() => {
            setLatest(theirs);
            update({ ...work, stored: theirs });
            setTheirs(undefined);
          }}
          actions={
            <Button type="submit" kind="primary">
              Go on editing mine
            </Button>
          }
        >
          <p class="soft">
            Nothing of yours is lost, and nothing is saved yet.{" "}
            {isFile
              ? "Your file would take the place of theirs, so copy in what should stay."
              : "Their changes are kept, except in the fields that you have changed too."}
          </p>
          <h3>What they changed</h3>
          <TextDiff before={stored.yaml} after={theirs.yaml} labels={["Before", "Theirs"]} />
          {differences(theirs, ["Theirs", "Yours"])}
        </Dialog>
      )}
    </div>
  );
}

/** The fields that `edit` touches, as text. */
function formText({ text, description, ops }: SectionForm, edit: Partial<SectionForm>): string {
  const lines = [
    "text" in edit && text,
    "description" in edit && `Description: ${description}`,
    "ops" in edit && `Tenants may: ${ops.join(", ") || "nothing"}`,
  ];
  return lines.filter(Boolean).join("\n");
}
