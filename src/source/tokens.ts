import { createRequire } from "node:module";
import type { CountTokens } from "../core/budget.ts";

let loaded: CountTokens | undefined;

/** Counts tokens, loading the tokenizer on first use. */
export function countTokens(text: string): number {
  loaded ??= (createRequire(import.meta.url)("promptpatch/tokenizer") as { countTokens: CountTokens }).countTokens;
  return loaded(text);
}
