/** Every save: it is checked first, asks for a comment, and lands only once its checks are seen to pass. */
import type { ComponentChildren, VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { WriteResult } from "../api-types.ts";
import { problemOf } from "../lib/api.ts";
import { useAction, useLoad } from "../lib/async.ts";
import { can, useMe } from "../lib/session.ts";
import { Button, Check, Field } from "../ui/controls.tsx";
import { Dialog } from "../ui/dialog.tsx";
import { toast } from "../ui/toast.tsx";
import { Refusal, Report } from "./report.tsx";

/** Makes the change, or with `dryRun` only checks it. */
export type Writer = (
  keys: { comment?: string; accept_policy_changes?: true },
  dryRun: boolean,
) => Promise<WriteResult>;

export interface Saving {
  title: string;
  /** What the comment starts as. */
  comment?: string;
  write: Writer;
}

interface SaveProps extends Saving {
  /** Shows whom the change reaches, for a base or a feature. */
  isShared?: boolean;
  onComment?(comment: string): void;
  onClose(): void;
  onSaved(result: WriteResult): void;
  /** Someone else has saved first. */
  onConflict?(): void;
  children?: ComponentChildren;
}

export function announce(result: Pick<WriteResult, "branch" | "changed">, done: string): void {
  if (result.branch) toast(`Sent for review, on the branch ${result.branch}.`);
  else toast(result.changed === false ? "Nothing had changed, so there is no new version." : done);
}

export function SaveDialog(props: SaveProps): VNode {
  const { title, write, isShared, onComment, onClose, onSaved, onConflict, children } = props;
  const me = useMe();
  const [comment, setComment] = useState(props.comment ?? "");
  const [accepts, setAccepts] = useState(false);
  const keys = accepts ? { accept_policy_changes: true as const } : {};
  const check = useLoad(keys, () => write(keys, true));
  const mayAccept = can(me, "write_bases") && (check.last?.policy_changes.length ?? 0) > 0;
  const action = useAction();
  const error = action.error ?? check.error;
  const isConflict = [412, 428].includes(problemOf(error)?.status ?? 0);
  useEffect(() => {
    if (isConflict) onConflict?.();
  }, [isConflict]);
  const save = (): void => {
    if (!check.value?.ok) return;
    action.run(async () => {
      const result = await write({ ...keys, comment: comment.trim() }, false);
      announce(result, "Saved.");
      onClose();
      onSaved(result);
    });
  };
  const type = (value: string): void => {
    setComment(value);
    onComment?.(value);
  };
  const actions = (
    <>
      <Button disabled={action.busy} onClick={onClose}>
        Back
      </Button>
      {check.error && !isConflict && <Button onClick={check.reload}>Check again</Button>}
      <Button type="submit" kind="primary" busy={action.busy} disabled={!check.value?.ok}>
        {me.writes === "review" ? "Send for review" : "Save"}
      </Button>
    </>
  );
  return (
    <Dialog title={title} wide busy={action.busy} onClose={onClose} onSubmit={save} actions={actions}>
      <Field
        label="Comment"
        help="Say why. It is kept in the history, with your name."
        required
        autofocus
        maxLength={500}
        value={comment}
        onValue={type}
      />
      <div class="stack" aria-live="polite">
        {error ? (
          <Refusal error={error} isShared={isShared} />
        ) : check.value ? (
          <Report report={check.value} isShared={isShared} />
        ) : (
          <p class="row soft">
            <span class="spinner" />
            Running the checks…
          </p>
        )}
      </div>
      {mayAccept && <Check label="I mean to loosen these rules" checked={accepts} onValue={setAccepts} />}
      {children}
    </Dialog>
  );
}
