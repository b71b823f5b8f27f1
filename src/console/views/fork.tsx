import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { call, promptPath } from "../lib/api.ts";
import { can, useMe } from "../lib/session.ts";
import { SaveDialog, type Writer } from "../save/save-dialog.tsx";
import { Button } from "../ui/controls.tsx";
import { Callout } from "../ui/marks.tsx";

const TITLE = "Return to the standard prompt";

/** Says what a fork means, and offers the way out of it. */
export function ForkNote({
  tenant,
  prompt,
  onRestored,
}: {
  tenant: string;
  prompt: string;
  onRestored(): void;
}): VNode {
  const [isAsking, setAsking] = useState(false);
  const write: Writer = (body, dryRun) =>
    call("POST", [...promptPath(prompt, tenant), "restore"], { body, query: { dry_run: dryRun || undefined } });
  const action = can(useMe(), "write_tenants") && <Button onClick={() => setAsking(true)}>{TITLE}</Button>;
  return (
    <>
      <Callout title="This is your own copy of the prompt." action={action}>
        Improvements to the standard text do not reach the sections that you have copied.
      </Callout>
      {isAsking && (
        <SaveDialog title={TITLE} comment={TITLE} write={write} onClose={() => setAsking(false)} onSaved={onRestored}>
          <p class="soft">All of your text for this prompt is removed. The history keeps it.</p>
        </SaveDialog>
      )}
    </>
  );
}
