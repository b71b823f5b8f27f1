import { isObject, parseJson } from "../../core/plain.ts";
import type { ProviderSettings } from "../../load/settings/evals.ts";
import { httpCall } from "./http.ts";
import { chooseModel, usageOf } from "./model.ts";
import type { Answer, Environment, Provider, ToolCall } from "./types.ts";

/** Chat completions, as OpenAI, Azure, Ollama, vLLM and OpenRouter serve them. */
export function openAiProvider(settings: ProviderSettings, env: Environment): Provider {
  return (request) => {
    const { id, parameters } = chooseModel(settings, request);
    const { messages, tools, outputSchema: schema } = request;
    const structured = schema !== undefined && settings.parameters?.response_format !== null;
    return httpCall(settings, env, {
      defaultBaseUrl: "https://api.openai.com/v1",
      defaultKeyEnv: "OPENAI_API_KEY",
      // Only Azure has dated versions, and those read a bearer token as an Entra ID token.
      keyHeader: settings.api_version ? "api-key" : "authorization",
      endpoint(url) {
        url.pathname = url.pathname.replace(/(\/chat\/completions)?\/*$/, "/chat/completions");
        if (settings.api_version) url.searchParams.set("api-version", settings.api_version);
        return url;
      },
      headers: {},
      body: {
        ...(structured && { response_format: { type: "json_schema", json_schema: { name: "output", schema } } }),
        ...parameters,
        model: id,
        messages,
        ...(tools?.length && { tools: tools.map((tool) => ({ type: "function", function: tool })) }),
      },
      read,
    });
  };
}

function read(body: Record<string, unknown>): Answer | undefined {
  const choice: unknown = Array.isArray(body.choices) ? body.choices[0] : undefined;
  if (!isObject(choice) || !isObject(choice.message) || choice.error || choice.finish_reason === "error") return;
  const { content, refusal, tool_calls: calls } = choice.message;
  const usage = isObject(body.usage) ? body.usage : {};
  return {
    text: textOf(content) || textOf(refusal),
    tool_calls: Array.isArray(calls) && calls.length > 0 ? calls.map(toolCall) : undefined,
    finish_reason: typeof choice.finish_reason === "string" ? choice.finish_reason : undefined,
    refused: Boolean(refusal) || choice.finish_reason === "content_filter" || undefined,
    usage: usageOf(usage.prompt_tokens, usage.completion_tokens),
  };
}

function textOf(content: unknown): string {
  if (Array.isArray(content)) return content.map((part) => (part?.type === "text" ? textOf(part.text) : "")).join("");
  return typeof content === "string" ? content : "";
}

function toolCall(call: unknown): ToolCall {
  const { name, arguments: given } = isObject(call) && isObject(call.function) ? call.function : ({} as ToolCall);
  return { name: String(name), arguments: typeof given === "string" ? (parseJson(given || "{}") ?? given) : given };
}
