/** Turns whatever a command threw into a message and an exit code. */
import type { CommanderError } from "commander";
import { InvalidError, PromptpatchError } from "../core/errors.ts";
import { diagnosticJson } from "../core/json.ts";
import { printable } from "../core/printable.ts";
import { locate } from "../load/locate.ts";
import { memorySource } from "../source/memory.ts";
import { formatDiagnostics } from "./diagnostics.ts";
import { note, printJson } from "./output.ts";
import { colours } from "./style.ts";
import { lastOpened } from "./workspace.ts";

const SYSTEM_HINTS: Readonly<Record<string, string>> = {
  ENOENT: "Check the path.",
  ENOTDIR: "Check the path.",
  EISDIR: "Name a file, not a folder.",
  EACCES: "Check its permissions.",
  EPERM: "Check its permissions.",
  EROFS: "The disk is read-only; write somewhere else.",
  ENOSPC: "Free some room on the disk, and run the command again.",
  EDQUOT: "Free some room on the disk, and run the command again.",
};

export function reportFailure(thrown: unknown, asJson: boolean): void {
  const failure = explained(thrown);
  const { code, message, hint } = failure;
  const source = lastOpened()?.source ?? memorySource({});
  const diagnostics = failure instanceof InvalidError ? locate(source, failure.diagnostics) : [];
  process.exitCode = failure instanceof InvalidError ? 1 : 2;
  const paint = colours("stderr");
  const plain = `${paint.red.bold("error")} ${printable(message)} ${paint.dim(`[${code}]`)}\n  ${paint.cyan(printable(hint))}`;
  note(diagnostics.length > 0 ? formatDiagnostics(diagnostics, "stderr") : plain);
  if (asJson) printJson({ error: { code, message, hint }, diagnostics: diagnostics.map(diagnosticJson) });
}

/** Commander has already told the person what is wrong. */
export function reportUsage({ code, message }: CommanderError, asJson: boolean): void {
  process.exitCode = 2;
  if (!asJson) return;
  const said = code === "commander.help" ? "A command is missing." : message.replace(/^error: /, "");
  printJson({ error: { code: "usage", message: said, hint: "Add --help for the usage." }, diagnostics: [] });
}

function explained(thrown: unknown): PromptpatchError {
  if (thrown instanceof PromptpatchError) return thrown;
  const { code = "", message, stack, syscall } = thrown as NodeJS.ErrnoException;
  if (syscall) return new PromptpatchError("system-error", message, SYSTEM_HINTS[code] ?? "Mend that, and try again.");
  return new PromptpatchError(
    "internal-error",
    stack ?? String(thrown),
    "This is a fault in promptpatch. Please report it.",
  );
}
