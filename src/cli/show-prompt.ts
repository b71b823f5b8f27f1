/** How `resolve`, `render` and `show` print. */
import type { Diagnostic } from "../core/diagnostic.ts";
import { shortSha } from "../core/hash.ts";
import type { PromptJson } from "../core/json.ts";
import { printable } from "../core/printable.ts";
import type { Source } from "../source/source.ts";
import { isTerminal, note, print, printJson } from "./output.ts";

/** `acme: support@v23 5de068497004`. */
export function promptLabel({ tenant, prompt, version, effective_sha }: PromptJson): string {
  return `${tenant ?? "base"}: ${prompt}@${version} ${shortSha(effective_sha)}`;
}

/** A pipe gets the prompt's own bytes; a terminal gets them with control characters escaped. */
export function promptText(text: string): string {
  return isTerminal("stdout") ? printable(text) : text;
}

export function showPrompt(prompt: PromptJson, asJson: boolean | undefined): void {
  if (asJson) printJson(prompt);
  else {
    print(promptText(prompt.text));
    note(promptLabel(prompt));
  }
}

/** Shows findings on stderr. What formats them is loaded only if there are any. */
export async function noteDiagnostics(source: Source, diagnostics: readonly Diagnostic[]): Promise<void> {
  if (diagnostics.length === 0) return;
  const [{ locate }, { formatDiagnostics }] = await Promise.all([
    import("../load/locate.ts"),
    import("./diagnostics.ts"),
  ]);
  note(`${formatDiagnostics(locate(source, diagnostics), "stderr")}\n`);
}
