import type { CountTokens } from "../core/budget.ts";
import { PromptpatchError } from "../core/errors.ts";

let loaded: CountTokens | undefined;

/** Counts tokens with `promptpatch/tokenizer`, where the host can load a module in the middle of a call. */
export function countOnThisHost(text: string): number {
  try {
    const { createRequire } = globalThis.process.getBuiltinModule("module");
    loaded ??= (createRequire(import.meta.url)("promptpatch/tokenizer") as { countTokens: CountTokens }).countTokens;
  } catch {
    const message = "The prompt is near its budget, and this host cannot load the tokenizer by itself.";
    const hint = 'Import `countTokens` from "promptpatch/tokenizer", and pass it as an option.';
    throw new PromptpatchError("tokenizer-missing", message, hint);
  }
  return loaded(text);
}
