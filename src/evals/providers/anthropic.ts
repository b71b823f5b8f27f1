import { isObject } from "../../core/plain.ts";
import type { ProviderSettings } from "../../load/settings/evals.ts";
import { httpCall } from "./http.ts";
import { chooseModel, usageOf } from "./model.ts";
import type { Answer, ChatMessage, Environment, Provider } from "./types.ts";

/** The API refuses a request without `max_tokens`, so this is the one parameter that is ever filled in. */
const DEFAULT_MAX_TOKENS = 4096;

const FINISH_REASONS = new Map([
  ["end_turn", "stop"],
  ["stop_sequence", "stop"],
  ["max_tokens", "length"],
  ["model_context_window_exceeded", "length"],
  ["tool_use", "tool_calls"],
  ["refusal", "content_filter"],
]);

export function anthropicProvider(settings: ProviderSettings, env: Environment): Provider {
  return (request) => {
    const { id, parameters: given } = chooseModel(settings, request);
    const { stop, ...parameters } = given;
    const { tools, outputSchema: schema } = request;
    // Version 2026-10-21 answers 400 to these three, and dropping them would test another set-up than the user's.
    const sampled = ["temperature", "top_p", "top_k"].some((name) => name in parameters);
    const structured = schema !== undefined && settings.parameters?.output_config !== null;
    const outputConfig = isObject(parameters.output_config) ? parameters.output_config : {};
    return httpCall(settings, env, {
      defaultBaseUrl: "https://api.anthropic.com",
      defaultKeyEnv: "ANTHROPIC_API_KEY",
      keyHeader: "x-api-key",
      endpoint(url) {
        url.pathname = url.pathname.replace(/(\/v1(\/messages)?)?\/*$/, "/v1/messages");
        return url;
      },
      headers: { "anthropic-version": settings.api_version ?? (sampled ? "2023-06-01" : "2026-10-21") },
      body: {
        max_tokens: DEFAULT_MAX_TOKENS,
        ...(stop !== undefined && { stop_sequences: [stop].flat() }),
        ...parameters,
        model: id,
        ...conversation(request.messages),
        ...(structured && { output_config: { format: { type: "json_schema", schema }, ...outputConfig } }),
        ...(tools?.length && {
          tools: tools.map(({ name, description, parameters }) => ({
            name,
            description,
            input_schema: parameters ?? { type: "object" },
          })),
        }),
      },
      read,
    });
  };
}

function conversation(all: readonly ChatMessage[]): { system?: string; messages: ChatMessage[] } {
  const system = all.flatMap(({ role, content }) => (role === "system" ? [content] : [])).join("\n\n");
  const messages = all.filter(({ role }) => role !== "system");
  // The API needs one turn, and a prompt that holds its own question has none.
  if (messages.length === 0) return { messages: [{ role: "user", content: system }] };
  return { system: system || undefined, messages };
}

function read(body: Record<string, unknown>): Answer | undefined {
  if (!Array.isArray(body.content)) return undefined;
  const blocks = body.content.filter(isObject);
  const calls = blocks.filter((block) => block.type === "tool_use");
  const usage = isObject(body.usage) ? body.usage : {};
  const stop = body.stop_reason;
  return {
    text: blocks.map((block) => (block.type === "text" ? block.text : "")).join(""),
    tool_calls:
      calls.length > 0 ? calls.map((call) => ({ name: String(call.name), arguments: call.input })) : undefined,
    finish_reason: typeof stop === "string" ? (FINISH_REASONS.get(stop) ?? stop) : undefined,
    refused: stop === "refusal" || undefined,
    usage: usageOf(usage.input_tokens, usage.output_tokens),
  };
}
