/** Works out which of a tenant's files belong to which prompt. */
import { type Diagnostic, error, inside, isError, type Place } from "./diagnostic.ts";
import { InvalidError } from "./errors.ts";
import { leadingLine, lineageOf, rootPrompts, sound } from "./lineage.ts";
import type { Catalog, Layer, Named, Parsed, Tenant, TenantFolder } from "./model.ts";
import type { PromptRef } from "./names.ts";

/** All that one tenant keeps for one prompt and its variants. */
export interface Binding {
  /** The root prompt's name. */
  prompt: string;
  /** What the tenant follows, and where it says so. */
  ref: PromptRef;
  place: Place;
  patches?: Parsed<Layer>;
  agents: Named<Layer>[];
  /** The folders whose `evals.yaml` is for this prompt. One with no patch file beside it is not among them. */
  folders: TenantFolder[];
  problems: Diagnostic[];
}

interface Bindings {
  prompts: readonly Binding[];
  /** Faults of files whose prompt cannot be told. They stop each prompt that has no patch file of its own. */
  unplaced: readonly Diagnostic[];
}

export function bindingsOf(catalog: Catalog, tenant: Tenant): Bindings {
  const prompts: Binding[] = [];
  const unplaced: Diagnostic[] = [];

  const rootOrFault = (ref: PromptRef, place: Place, faults: Diagnostic[]): string | undefined => {
    try {
      return rootNameOf(catalog, ref, place);
    } catch (thrown) {
      if (!(thrown instanceof InvalidError)) throw thrown;
      faults.push(...thrown.diagnostics);
      return undefined;
    }
  };
  const bind = (ref: PromptRef, place: Place): Binding | undefined => {
    const prompt = rootOrFault(ref, place, unplaced);
    const known = prompts.find((binding) => binding.prompt === prompt);
    if (known || prompt === undefined) return known;
    prompts.push({ prompt, ref: { name: ref.name }, place, agents: [], folders: [], problems: [] });
    return prompts.at(-1);
  };
  /** The binding for a layer file: its folder's, which its own `base_prompt` must then agree with. */
  const bindLayer = (file: Parsed<Layer>, around: Binding | undefined): Binding | undefined => {
    const ref = file.value?.basePrompt;
    const place = inside({ file: file.path }, "base_prompt");
    if (!ref || !around) return around ?? (ref && bind(ref, place));
    if (rootOrFault(ref, place, around.problems) !== around.prompt) {
      const message = `The file is among those for "${around.prompt}" but names "${ref.name}".`;
      around.problems.push(error("prompt-mismatch", place, message, "Correct `base_prompt`, or move the file."));
    }
    return around;
  };

  for (const folder of tenant.folders) {
    const file = folder.patches?.path ?? folder.evalsPath ?? folder.agents[0]?.file.path;
    let binding = folder.prompt === undefined ? undefined : bind({ name: folder.prompt }, { file });
    if (folder.prompt !== undefined && !binding) continue;

    if (folder.patches) {
      binding = bindLayer(folder.patches, binding);
      if (binding) addPatches(binding, folder.patches);
      else unplaced.push(...folder.patches.diagnostics);
    }
    if (binding) binding.folders = binding.folders.concat(folder);

    for (const agent of folder.agents) {
      const only = binding || agent.file.value?.basePrompt ? undefined : onlyPrompt(catalog);
      const target = bindLayer(agent.file, only ? bind(only, { file: agent.file.path }) : binding);
      if (target) addAgent(target, agent);
      else if (!agent.file.value?.basePrompt && !unplaced.some(isError)) unplaced.push(...homeless(agent));
    }
  }
  return { prompts, unplaced };
}

/** The root's name. A base that cannot be read might be a variant, so the tenant's prompt is then unknown. */
function rootNameOf(catalog: Catalog, ref: PromptRef, place: Place): string {
  const { root } = lineageOf(catalog, ref, place);
  const isReadable = root.release || root.lines.some(({ file }) => file.value);
  const line = isReadable ? undefined : leadingLine(root);
  if (line) sound(line.file);
  return root.name;
}

function onlyPrompt(catalog: Catalog): PromptRef | undefined {
  const [name, other] = rootPrompts(catalog);
  return name !== undefined && other === undefined ? { name } : undefined;
}

function addPatches(binding: Binding, file: Parsed<Layer>): void {
  if (binding.patches) {
    const message = `${binding.patches.path} already holds this tenant's patches to "${binding.prompt}".`;
    binding.problems.push(error("duplicate-file", { file: file.path }, message, "Merge the two files into one."));
    return;
  }
  binding.patches = file;
  if (!file.value?.basePrompt) return;
  binding.ref = file.value.basePrompt;
  binding.place = inside(file.value.place, "base_prompt");
}

function addAgent(binding: Binding, agent: Named<Layer>): void {
  const twin = binding.agents.find(({ name }) => name.toLowerCase() === agent.name.toLowerCase());
  if (!twin) {
    binding.agents.push(agent);
    return;
  }
  const message = `${twin.file.path} already holds agent "${twin.name}" for "${binding.prompt}".`;
  binding.problems.push(error("duplicate-file", { file: agent.file.path }, message, "Merge the two files into one."));
}

function homeless({ name, file }: Named<Layer>): readonly Diagnostic[] {
  if (!file.value) return file.diagnostics;
  const hint = "Add `base_prompt: <prompt>` to it, or move it to tenants/<tenant>/<prompt>/agents/.";
  return [error("missing-key", { file: file.path }, `Nothing says which prompt agent "${name}" is for.`, hint)];
}
