import type { PromptSummary } from "../api-types.ts";
import { get } from "../lib/api.ts";
import { type Loading, useLoad } from "../lib/async.ts";

export function usePrompts(): Loading<PromptSummary[]> {
  return useLoad(null, async () => (await get<{ prompts: PromptSummary[] }>(["prompts"])).prompts);
}

/** Those that tenants are found under: no variant, and nothing out of service. */
export function isServedRoot(prompt: PromptSummary): boolean {
  return prompt.extends === null && prompt.status === "active";
}
