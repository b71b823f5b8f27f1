/** A tenant's patches become a named base that follows its parent. */
import { isMap, isScalar } from "yaml";
import { schemaComment } from "../change/editor-schemas.ts";
import { writeLayer } from "../change/patch-file.ts";
import { type Plan, readText } from "../change/plan.ts";
import { editYaml } from "../change/yaml-write.ts";
import { PromptpatchError } from "../core/errors.ts";
import { waysOf } from "../diff/routes.ts";
import { BASE } from "../load/base.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { assertPromptName } from "./prompt-name.ts";
import { type Customisation, customisationOf, sectionsChanged, textWouldChange } from "./tenant.ts";

interface VariantRequest {
  tenant: string;
  prompt?: string;
  name: string;
}

interface VariantPlan {
  plan: Plan;
  /** The root prompt's name, and what the variant extends. */
  prompt: string;
  parent: string;
  patches: number;
}

/** The tenant moves onto the variant, and gets the same text from every version that it is served. */
export function planVariant(snapshot: Snapshot, { tenant, prompt, name }: VariantRequest): VariantPlan {
  const own = customisationOf(snapshot, tenant, prompt);
  assertFree(snapshot, own, name);
  const patches = own.layer?.patches.length ?? 0;
  if (patches === 0) {
    const message = `Tenant "${tenant}" has no patches to ${own.prompt}, so a variant would be the same as its parent.`;
    throw new PromptpatchError("no-patches", message, "Name a tenant that has the patches which others should share.");
  }
  const path = `registry/${name}/v1.yaml`;
  const writes = [
    { path, text: variantYaml(snapshot, own, path) },
    writeLayer(snapshot, own.path, { base_prompt: `${name}@v1`, forked_from: undefined, patches: [] }),
  ];
  const versions = waysOf(snapshot, { tenant, prompt: own.prompt }).map(({ compiled }) => compiled?.version);
  const changed = sectionsChanged(snapshot, own, writes, [undefined, ...versions]);
  if (changed.length > 0) throw textWouldChange(own, changed);
  const plan = { message: `Make the patches of ${tenant} the variant ${name}`, writes };
  return { plan, prompt: own.prompt, parent: own.basePrompt, patches };
}

function assertFree(snapshot: Snapshot, { prompt, effective }: Customisation, name: string): void {
  assertPromptName(name, "--name");
  const isIt = (other: string): boolean => other.toLowerCase() === name.toLowerCase();
  const chain = [prompt, ...effective.compiled.variants.map((variant) => variant.name)].reverse();
  if (chain.some(isIt)) {
    const cycle = [name, ...chain.slice(0, chain.findIndex(isIt) + 1)].join(" -> ");
    throw new PromptpatchError("variant-cycle", `The variant would extend itself: ${cycle}.`, "Pass another --name.");
  }
  const taken = snapshot.promptNames().find(isIt);
  if (taken)
    throw new PromptpatchError("prompt-exists", `There is already a prompt "${taken}".`, "Pass another --name.");
}

/** The patch file itself under other keys, so that its comments and spelling move with it. */
function variantYaml(snapshot: Snapshot, own: Customisation, path: string): string {
  const text = (readText(snapshot.source, own.path) ?? "").replace(/^# yaml-language-server:.*\n/m, "");
  const edited = editYaml(text, own.path, (document) => {
    const pairs = isMap(document.contents) ? document.contents.items : [];
    const first = pairs[0]?.key;
    for (const key of ["tenant_id", "base_prompt", "forked_from"]) document.delete(key);
    const parent = document.createPair("extends", own.basePrompt);
    if (isScalar(first) && !pairs.some(({ key }) => key === first)) parent.key.commentBefore = first.commentBefore;
    pairs.unshift(parent);
  });
  return schemaComment(BASE, path) + edited;
}
