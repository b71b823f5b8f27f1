/** The tools that change nothing. */
import type { EditorView, Preview, RawPatch, SectionView, TenantSummary } from "../console/api-types.ts";
import { patchesSchema } from "../load/patches.ts";
import { ask, get, tenantPath } from "./api.ts";
import { PROMPT, type Tool } from "./tool.ts";

const annotations = { readOnlyHint: true, openWorldHint: false };

const listOrgPrompts: Tool<object> = {
  name: "list_org_prompts",
  title: "List an organisation's prompts",
  description: "Lists the active prompts, and for each whether the organisation has patches or a fork of its own.",
  annotations,
  arguments: {},
  async run(caller, { tenant }) {
    const { prompts } = await get<TenantSummary>(caller, tenantPath(tenant));
    return { tenant, prompts };
  },
};

const getOrgPrompt: Tool<{ prompt: string }> = {
  name: "get_org_prompt",
  title: "Read an organisation's prompt",
  description:
    "Gives the prompt as the organisation gets it, with its Jinja tags in place: the whole text, each section with the operations that it allows, the organisation's patches, and the `etag` that a change needs. Call it before any change.",
  annotations,
  arguments: { prompt: PROMPT },
  required: ["prompt"],
  async run(caller, { tenant, prompt }) {
    const view = await get<EditorView>(caller, `${tenantPath(tenant, prompt)}/sections`);
    const { file, etag, sections, variables, tenant_variables } = view;
    return {
      tenant,
      prompt,
      ...outcomeOf(view),
      etag,
      forked: file?.forked_from !== undefined,
      patches: file?.patches ?? [],
      sections: sections.map(sectionOf),
      variables,
      tenant_variables,
    };
  },
};

const previewPrompt: Tool<{ prompt: string; patches: RawPatch[] }> = {
  name: "preview_prompt",
  title: "Preview patches",
  description:
    "Shows the text that a list of patches would give, and what lint finds in them. It saves nothing and runs no evals; for those, call update_prompt with `dry_run`.",
  annotations,
  arguments: {
    prompt: PROMPT,
    patches: { ...patchesSchema, description: "The whole list, in place of the stored one." },
  },
  required: ["prompt", "patches"],
  async run(caller, { tenant, prompt, patches }) {
    const body = { tenant, prompt, patches };
    const preview = await ask<Preview>(caller, { method: "POST", path: "/prompts/validate", body });
    return { tenant, prompt, ...outcomeOf(preview), warnings: preview.warnings };
  },
};

/** Where a patch is at fault the API gives the text without it, which an agent would take for the result. */
function outcomeOf({ ok, diagnostics, effective, tokens, budget }: Preview): object {
  const { version = null, effective_sha = null, text: whole = null } = (ok && effective) || {};
  return { ok, diagnostics, version, effective_sha, text: whole, tokens, budget };
}

/** Only what differs from the usual, since all of it takes room in the agent's context. */
function sectionOf(section: SectionView): object {
  const { id, description, ops, locked, merge_points: points, base_text: base, based_on, messages_from } = section;
  return {
    id,
    description: description ?? undefined,
    locked,
    ops,
    merge_points: points.length > 0 ? points : undefined,
    messages_from,
    text: section.text,
    base_text: base === section.text ? undefined : base,
    based_on: ops.includes("replace") ? based_on : undefined,
  };
}

export const READ_TOOLS: readonly Tool[] = [listOrgPrompts, getOrgPrompt, previewPrompt];
