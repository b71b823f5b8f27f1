/** What the application ships for when the registry cannot give a prompt. */
import type { CountTokens } from "../core/budget.ts";
import { InvalidError, PromptpatchError } from "../core/errors.ts";
import { templateFault } from "../core/template-guard.ts";
import { decodePrompt } from "./bundle/decode.ts";
import { isBundle, readBundle } from "./bundle/read.ts";
import type { Contents } from "./engine/contents.ts";
import { Engine, type EngineOptions } from "./engine/engine.ts";
import { attempt } from "./engine/view.ts";
import type { RegistryOptions } from "./types.ts";

/** The version in the traces and outcomes of a fallback that is only a text. */
const TEXT_VERSION = "v0";

function contentsOfTexts(texts: Readonly<Record<string, string>>): Contents {
  const prompts = Object.entries(texts).map(([name, text]) => {
    const fault = templateFault(text, { file: `fallback.${name}` });
    if (fault) throw new InvalidError([fault]);
    const lines = [{ version: TEXT_VERSION, sections: [{ id: "fallback", text }] }];
    return [name, decodePrompt({ name, lines })] as const;
  });
  return { prompts: new Map(prompts), tenants: new Map() };
}

/** A fault in the fallback is thrown now, not during the outage that it is for. */
export function openFallback(options: RegistryOptions, countTokens: CountTokens): EngineOptions["fallback"] {
  const { fallback, cacheSize, onError } = options;
  if (!fallback) return undefined;
  const hasLayers = isBundle(fallback);
  const engine = new Engine({ countTokens, cacheSize, onError, isFallback: true });
  engine.swap(hasLayers ? readBundle(fallback) : contentsOfTexts(fallback as Record<string, string>));
  return (request) => {
    const { tenant, prompt } = request;
    const result = attempt(() => engine.resolve(hasLayers ? { ...request, sha: undefined } : { tenant, prompt }));
    if (!(result instanceof PromptpatchError)) return result;
    if (result.code === "unknown-prompt") return undefined;
    throw result;
  };
}
