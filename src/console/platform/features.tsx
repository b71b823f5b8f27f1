/** A prompt's features, each edited as a tenant edits its own patches. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { isName, NAME_HINT } from "../../core/names.ts";
import type { PromptSummary } from "../api-types.ts";
import { LayerEditor } from "../editor/layer-editor.tsx";
import { go, href } from "../lib/router.ts";
import { can, useMe } from "../lib/session.ts";
import { Button, Field, Picker } from "../ui/controls.tsx";
import { Dialog } from "../ui/dialog.tsx";
import { Badge } from "../ui/marks.tsx";
import { Blank } from "../ui/states.tsx";

interface FeaturesProps {
  summary: PromptSummary;
  chosen: string | null;
  onSaved(): void;
}

export function Features({ summary: { name: prompt, features }, chosen, onSaved }: FeaturesProps): VNode {
  const [name, setName] = useState<string>();
  const feature = chosen ?? features[0];
  const open = (value: string): void => go(href(["prompts", prompt, "features"], { feature: value }));
  const create = (): void => {
    if (!name || !isName(name)) return;
    open(name);
    setName(undefined);
  };
  const add = can(useMe(), "write_features") && (
    <Button icon="plus" onClick={() => setName("")}>
      New feature
    </Button>
  );
  const actions = (
    <Button type="submit" kind="primary">
      Start writing
    </Button>
  );
  return (
    <>
      {feature === undefined ? (
        <Blank icon="layers" title="This prompt has no features" action={add}>
          A feature is a set of changes that a caller switches on for one request, such as for replies that are read
          aloud.
        </Blank>
      ) : (
        <>
          <div class="row spread">
            <div class="row">
              <Picker
                label="Feature"
                value={feature}
                options={[...new Set([...features, feature])].map((each) => [each, each])}
                onValue={open}
              />
              {!features.includes(feature) && <Badge>Not saved yet</Badge>}
              <span class="soft small">It applies after a tenant's own changes, where a caller switches it on.</span>
            </div>
            {add}
          </div>
          <LayerEditor key={feature} target={{ prompt, feature }} onSaved={onSaved} />
        </>
      )}
      {name !== undefined && (
        <Dialog title="New feature" actions={actions} onClose={() => setName(undefined)} onSubmit={create}>
          <Field
            label="Name"
            help={NAME_HINT}
            required
            autofocus
            invalid={name !== "" && !isName(name)}
            value={name}
            onValue={setName}
          />
        </Dialog>
      )}
    </>
  );
}
