/** Someone else saved first. Both versions are shown, and nothing typed is dropped unless its writer says so. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { EditorView } from "../api-types.ts";
import { listOf, titleOf } from "../lib/words.ts";
import { Button, Check } from "../ui/controls.tsx";
import { Dialog } from "../ui/dialog.tsx";
import { TextDiff } from "../ui/diff.tsx";
import { Note } from "../ui/marks.tsx";
import { collisionOf, type Draft, includesPart, type Part, takeParts } from "./draft.ts";
import { partText } from "./local-text.ts";

interface ConflictProps {
  view: EditorView;
  start: Draft;
  mine: Draft;
  theirs: Draft;
  onClose(): void;
  onMerged(draft: Draft): void;
}

export function ConflictDialog({ view, start, mine, theirs, onClose, onMerged }: ConflictProps): VNode {
  const { sections, template } = view;
  const collision = collisionOf(start, mine, theirs, sections);
  const [yielded, setYielded] = useState<readonly Part[]>([]);
  const kept = [...collision.mine, ...collision.both.filter((part) => !includesPart(yielded, part))];
  const text = (draft: Draft, part: Part): string => partText(draft, part, sections, template);
  const actions = (
    <>
      <Button onClick={onClose}>Back</Button>
      <Button type="submit" kind="primary">
        Continue
      </Button>
    </>
  );
  return (
    <Dialog
      title="Someone else saved first"
      wide
      onClose={onClose}
      onSubmit={() => onMerged(takeParts(theirs, mine, kept, sections))}
      actions={actions}
    >
      <p class="soft">
        Nothing of yours is lost, and nothing is saved yet. You can edit the result before you save it.
      </p>
      {collision.both.map((part) => {
        const group = `${part.kind}-${part.id}`;
        const isYielded = includesPart(yielded, part);
        return (
          <fieldset key={group} class="stack tight">
            <legend>
              <h3>You both changed {titleOf(part.id)}</h3>
            </legend>
            <TextDiff before={text(theirs, part)} after={text(mine, part)} labels={["Theirs", "Yours"]} />
            <div class="halves">
              <Check
                group={group}
                label="Take theirs"
                checked={isYielded}
                onValue={() => setYielded([...yielded, part])}
              />
              <Check
                group={group}
                label="Keep mine"
                checked={!isYielded}
                onValue={() => setYielded(yielded.filter((each) => !includesPart([part], each)))}
              />
            </div>
          </fieldset>
        );
      })}
      {collision.theirs.map((part) => (
        <section key={part.kind + part.id} class="stack tight">
          <h3>Their change to {titleOf(part.id)} is kept</h3>
          <TextDiff before={text(start, part)} after={text(theirs, part)} labels={["Before", "Theirs"]} />
        </section>
      ))}
      {collision.mine.length > 0 && (
        <Note tone="good" title={`Your changes to ${listOf(collision.mine.map(({ id }) => titleOf(id)))} are kept.`} />
      )}
    </Dialog>
  );
}
