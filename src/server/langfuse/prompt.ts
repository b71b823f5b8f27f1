/** An effective prompt as Langfuse's API gives one. */
import type { Effective } from "../../core/resolve.ts";
import { type LangfuseTemplate, langfuseTemplate } from "./template.ts";

export type LangfusePrompt = LangfuseTemplate & {
  name: string;
  version: number;
  config: Record<string, unknown>;
  tags: readonly string[];
  commitMessage: string;
};

const converted = new WeakMap<Effective, LangfusePrompt>();

export function langfusePrompt(effective: Effective): LangfusePrompt {
  const prompt = converted.get(effective) ?? convert(effective);
  converted.set(effective, prompt);
  return prompt;
}

function convert(effective: Effective): LangfusePrompt {
  return {
    ...langfuseTemplate(effective),
    name: effective.prompt,
    // It must be a whole number: 23 for both `v23` and `23.1.0`.
    version: Number(/\d+/.exec(effective.version)?.[0]),
    config: configOf(effective),
    tags: effective.compiled.base.tags,
    commitMessage: effective.sha,
  };
}

/** Applications spread `config` into an OpenAI call, so it has that shape and nothing of ours. */
function configOf({ compiled: { model = {}, tools, outputSchema: schema } }: Effective): Record<string, unknown> {
  const { id, ...parameters } = model;
  return {
    model: id,
    response_format: schema && { type: "json_schema", json_schema: { name: "output", schema } },
    ...parameters,
    tools: tools?.length ? tools.map((tool) => ({ type: "function", function: tool })) : undefined,
  };
}
