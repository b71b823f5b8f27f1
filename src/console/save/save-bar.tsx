import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { listOf, plural } from "../lib/words.ts";
import { Button } from "../ui/controls.tsx";
import { Badge } from "../ui/marks.tsx";

interface SaveBarProps {
  /** What has been changed. */
  names: readonly string[];
  errors: number;
  onDiscard(): void;
  onSave(): void;
}

/** On a narrow screen it stands under the form. */
function showPreview(): void {
  document.querySelector(".preview")?.scrollIntoView();
  document.querySelector<HTMLElement>(".preview-text")?.focus({ preventScroll: true });
}

export function SaveBar({ names, errors, onDiscard, onSave }: SaveBarProps): VNode {
  const [isAsking, setAsking] = useState(false);
  const what = names.length > 3 ? plural(names.length, "place") : listOf(names);
  return (
    <section class="save-bar row spread" aria-label="Unsaved changes">
      <p class="row">
        <span>
          <strong>{isAsking ? "Discard your changes" : "Unsaved changes"}</strong>
          <span class="soft"> in {what + (isAsking ? "?" : "")}</span>
        </span>
        {errors > 0 && <Badge tone="bad">{plural(errors, "problem")}</Badge>}
      </p>
      <div class="row">
        {!isAsking && (
          <Button class="to-preview" onClick={showPreview}>
            Preview
          </Button>
        )}
        <Button onClick={() => setAsking(!isAsking)}>{isAsking ? "Keep editing" : "Discard"}</Button>
        <Button kind={isAsking ? "danger" : "primary"} onClick={isAsking ? onDiscard : onSave}>
          {isAsking ? "Discard them" : "Review and save"}
        </Button>
      </div>
    </section>
  );
}
