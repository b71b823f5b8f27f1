/** The file being imported, and findings that point into it. */
import { type Diagnostic, error, type Severity } from "../../core/diagnostic.ts";
import { InvalidError } from "../../core/errors.ts";
import { parseYaml, positionAt } from "../../load/yaml.ts";
import type { Draft } from "./draft.ts";

export interface Original {
  /** As the user named it. */
  file: string;
  text: string;
  /** Reads a file in the imported file's folder or below it, and nowhere else. */
  beside(name: string): Original | undefined;
}

/** There is no draft if any finding is an error. */
export interface Conversion {
  draft?: Draft;
  diagnostics: Diagnostic[];
}

const MAX_FINDINGS = 100;

export function findingAt({ file, text }: Original, offset: number, finding: Diagnostic): Diagnostic {
  const { line, column } = positionAt(text, offset);
  const excerpt = text.slice(offset - column + 1, offset - column + 201).split("\n", 1)[0];
  return { ...finding, file, line, column, excerpt };
}

export function finding(severity: Severity, code: string, message: string, hint: string): Diagnostic {
  return { ...error(code, {}, message, hint), severity };
}

/** Why the file holds no prompt: it is empty, or, unless it is `literal`, in the middle of a merge. */
export function unfitFile({ file, text }: Original, literal: boolean | undefined): Diagnostic | undefined {
  if (text.trim() === "")
    return error("empty-file", { file }, "The file is empty.", "Give a file that holds a prompt.");
  const conflict = !literal && text.includes("<<<<<<<") ? parseYaml(text, file).diagnostics[0] : undefined;
  if (conflict?.code !== "merge-conflict") return undefined;
  return { ...conflict, hint: `${conflict.hint} If they are meant as text, pass --literal.` };
}

/** Something that a base cannot hold, and that would change what the model gets if it were left out. */
export function refusal(original: Original, offset: number, what: string, hint: string): Diagnostic {
  return findingAt(original, offset, finding("error", "import-unsupported", `Cannot carry over ${what}.`, hint));
}

/** Adds a refusal to the findings, and gives up on a file that has too many to be worth listing. */
export function collect(diagnostics: Diagnostic[], refused: Diagnostic): void {
  if (diagnostics.push(refused) >= MAX_FINDINGS) throw new InvalidError(diagnostics);
}
