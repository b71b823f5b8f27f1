/** The tools that make a commit. Each reaches only routes under /tenants, so none can change a base. */
import type { CheckReport, RawPatch, WriteResult } from "../console/api-types.ts";
import { patchesSchema } from "../load/patches.ts";
import { dictionary, flag, list, text } from "../load/schema.ts";
import { type ApiRequest, ask, type Caller, invalidArguments, tenantPath } from "./api.ts";
import { PROMPT, type Tool } from "./tool.ts";

interface WriteInput {
  comment?: string;
  dry_run?: boolean;
  etag?: string | null;
}

const WRITE = {
  comment: text("Why the change is made. It becomes the commit's message."),
  dry_run: flag("Run every check, and save nothing."),
};
const ETAG = {
  type: ["string", "null"],
  description: "From get_org_prompt or the last change. The call is refused if the prompt has been changed since.",
};
const OVERWRITES = { readOnlyHint: false, destructiveHint: true, idempotentHint: true, openWorldHint: false };

const forkPrompt: Tool<WriteInput & { prompts?: string[]; category?: string; all?: boolean }> = {
  name: "fork_prompt",
  title: "Fork prompts",
  description:
    "Gives the organisation its own copy of one or many prompts, in one commit; the text stays as it is. A copied section stops getting the base's fixes, so prefer patches for a small change. Locked sections still follow the base. Give one of `prompts`, `category` and `all`.",
  annotations: { ...OVERWRITES, destructiveHint: false },
  arguments: {
    prompts: { ...list("These prompts.", { type: "string" }), minItems: 1 },
    category: text("Every active prompt of this category that is not forked yet."),
    all: flag("Every active prompt that is not forked yet."),
    ...WRITE,
  },
  run(caller, { tenant, prompts, category, all, ...input }) {
    if ([prompts !== undefined, category !== undefined, all].filter(Boolean).length !== 1) {
      throw invalidArguments(
        "The call does not say which prompts to fork.",
        "Give one of `prompts`, `category` and `all`.",
      );
    }
    return write(
      caller,
      { method: "POST", path: `${tenantPath(tenant)}/fork`, body: { prompts, category, all } },
      input,
    );
  },
};

const updatePrompt: Tool<WriteInput & { prompt: string; patches?: RawPatch[]; sections?: Record<string, string> }> = {
  name: "update_prompt",
  title: "Change an organisation's prompt",
  description:
    "Saves the organisation's patches, or new text for sections of its fork. The change is linted and run against the organisation's evals, and is refused if either fails. Give `patches` or `sections`.",
  annotations: OVERWRITES,
  arguments: {
    prompt: PROMPT,
    patches: {
      ...patchesSchema,
      description: "The whole list, in place of the stored one: include every patch that is to stay.",
    },
    sections: dictionary("For a fork: the whole new text of each section to change, by its id.", { type: "string" }),
    etag: ETAG,
    ...WRITE,
  },
  required: ["prompt"],
  run(caller, { tenant, prompt, patches, sections, ...input }) {
    if (!patches === !sections) {
      throw invalidArguments("The call needs one of `patches` and `sections`.", "`sections` is only for a fork.");
    }
    const path = `${tenantPath(tenant, prompt)}/${patches ? "patches" : "fork"}`;
    return write(caller, { method: "PUT", path, body: { patches, sections } }, input);
  },
};

const restorePrompt: Tool<WriteInput & { prompt: string; as_patches?: boolean }> = {
  name: "restore_prompt",
  title: "End a fork",
  description:
    "Drops the organisation's fork, so that it gets the base again. To remove patches that are not a fork, call update_prompt with an empty list.",
  annotations: OVERWRITES,
  arguments: {
    prompt: PROMPT,
    as_patches: flag("Keep the fork's text, as the smallest patches that give it."),
    etag: ETAG,
    ...WRITE,
  },
  required: ["prompt"],
  run: (caller, { tenant, prompt, as_patches, ...input }) =>
    write(caller, { method: "POST", path: `${tenantPath(tenant, prompt)}/restore`, body: { as_patches } }, input),
};

async function write(caller: Caller, request: ApiRequest, { comment, dry_run, etag }: WriteInput): Promise<object> {
  const result = await ask<WriteResult>(caller, {
    ...request,
    path: request.path + (dry_run ? "?dry_run=true" : ""),
    body: { ...request.body, comment },
    headers: { "if-match": etag ?? undefined },
  });
  return shortReport(result);
}

/** The cases that passed are only counted. */
export function shortReport<T extends CheckReport>(report: T): T {
  return { ...report, results: report.results.filter(({ status }) => status !== "passed") };
}

export const WRITE_TOOLS: readonly Tool[] = [forkPrompt, updatePrompt, restorePrompt];
