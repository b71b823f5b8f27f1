import { quote } from "../core/diagnostic.ts";
import { PromptpatchError } from "../core/errors.ts";
import { isName, NAME_HINT, RESERVED_PROMPT_NAMES } from "../core/names.ts";

/** Throws unless a new prompt may have the name, which the user gave with `flag`. */
export function assertPromptName(name: string, flag: string): void {
  if (isName(name) && !RESERVED_PROMPT_NAMES.includes(name.toLowerCase())) return;
  const hint = isName(name) ? `These names are taken: ${RESERVED_PROMPT_NAMES.join(", ")}.` : NAME_HINT;
  throw new PromptpatchError(
    "invalid-name",
    `A prompt cannot be named ${quote(name)}.`,
    `Pass another ${flag}. ${hint}`,
  );
}
