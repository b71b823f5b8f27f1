/** Lint speaks to someone with the files open. In a form, the field says whose patch it is, and there is no YAML. */
import type { DiagnosticJson } from "../api-types.ts";

type Words = Pick<DiagnosticJson, "message" | "hint">;

const REWORDED: Readonly<Record<string, (said: Words) => Partial<Words>>> = {
  "stale-patch": () => ({ hint: "The tenant's notices show the change." }),
  "tenant-variable-invalid": ({ message }) => ({
    message: `This value does not fit: ${message.replace(/^.*?schema: /, "").replace(/ \(see `\w+`\)/, "")}`,
    hint: "",
  }),
  "locked-section": () => ({ message: "This section is locked, so the text cannot be used.", hint: "Remove it." }),
  "op-not-allowed": () => ({ message: "This section does not allow that kind of change.", hint: "Remove it." }),
  "find-ambiguous": () => ({ message: "That phrase occurs more than once.", hint: "Give more of it." }),
  "find-no-match": () => ({
    message: "The phrase to change is not in the section.",
    hint: "Copy it exactly as it stands.",
  }),
  "redact-no-match": () => ({
    message: "The phrase to leave out is not in the section.",
    hint: "Copy it exactly as it stands.",
  }),
  "invalid-patch": ({ message }) =>
    message === "`find` is empty." ? { message: "Say which phrase to change.", hint: "" } : {},
};

export function atField<T extends DiagnosticJson>(finding: T): T {
  const message = finding.message.replace(/^The \w+ of \w+ "[^"]*" on "[^"]*" /, "This text ");
  const hint = finding.hint.replace(/waive the rule under .*/, "ask the platform's team to allow it.");
  return { ...finding, message, hint, ...REWORDED[finding.code]?.(finding) };
}
