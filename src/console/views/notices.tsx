/** The base has changed under text that the tenant owns: keep it, edit it, or go back to the base. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { EditorView, Notice, RawPatch } from "../api-types.ts";
import { layerWriter } from "../editor/layer-api.ts";
import { get, promptPath } from "../lib/api.ts";
import { type Loading, useAction } from "../lib/async.ts";
import { href } from "../lib/router.ts";
import { can, useMe } from "../lib/session.ts";
import { titleOf } from "../lib/words.ts";
import { SaveDialog, type Saving } from "../save/save-dialog.tsx";
import { Button } from "../ui/controls.tsx";
import { TextDiff } from "../ui/diff.tsx";
import { Badge } from "../ui/marks.tsx";
import { Blank, Failure, Loaded } from "../ui/states.tsx";

export function Notices({ tenant, notices }: { tenant: string; notices: Loading<Notice[]> }): VNode {
  return (
    <Loaded from={notices}>
      {(all) =>
        all.length === 0 ? (
          <Blank icon="check" tone="good" title="Nothing to review">
            When the standard text changes in a section that you have rewritten, you will see the change here.
          </Blank>
        ) : (
          all.map((notice) => (
            <NoticeCard
              key={`${notice.prompt}/${notice.section}`}
              tenant={tenant}
              notice={notice}
              onDone={notices.reload}
            />
          ))
        )
      }
    </Loaded>
  );
}

function NoticeCard({ tenant, notice, onDone }: { tenant: string; notice: Notice; onDone(): void }): VNode {
  const { prompt, section, base_before, base_now, yours } = notice;
  const mayWrite = can(useMe(), "write_tenants");
  const [saving, setSaving] = useState<Saving>();
  const action = useAction();
  const name = titleOf(section);
  const propose = (title: string, change: (patch: RawPatch) => RawPatch[]): void =>
    action.run(async () => {
      const { file, etag } = await get<EditorView>([...promptPath(prompt, tenant), "sections"]);
      const stored = file?.patches ?? [];
      // The notice knows its patch by position, which means nothing once someone else has saved.
      if (stored[notice.patch]?.value.replace(/\n+$/, "") !== yours) {
        onDone();
        throw new Error("Someone has changed this section since. Look at it again.");
      }
      const patches = stored.flatMap((patch, index) => (index === notice.patch ? change(patch) : patch));
      setSaving({ title, comment: title, write: layerWriter({ tenant, prompt }, { ...file, patches }, etag) });
    });
  return (
    <section class="card stack" aria-label={name}>
      <header class="row spread">
        <div>
          <h2>{name}</h2>
          <p class="soft small">
            The standard text has changed, but {notice.reason === "fork" ? "your own copy" : "your rewrite"} takes its
            place, so you do not get the change.
          </p>
        </div>
        <Badge>{titleOf(prompt)}</Badge>
      </header>
      {base_before !== null && (
        <TextDiff before={base_before} after={base_now} labels={["Standard text before", "Standard text now"]} />
      )}
      <TextDiff before={yours} after={base_now} labels={["Your text", "Standard text now"]} />
      <Failure error={action.error} />
      {mayWrite && (
        <div class="row">
          <Button
            icon="check"
            onClick={() => propose(`Keep our text for ${name}`, (patch) => [{ ...patch, based_on: notice.based_on }])}
          >
            Keep mine
          </Button>
          <a class="button" href={href(["tenants", tenant], { prompt, section })}>
            Edit mine
          </a>
          <Button icon="undo" onClick={() => propose(`Restore the standard text for ${name}`, () => [])}>
            Restore the standard text
          </Button>
        </div>
      )}
      {saving && <SaveDialog {...saving} onClose={() => setSaving(undefined)} onSaved={onDone} />}
    </section>
  );
}
