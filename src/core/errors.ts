import { type Diagnostic, isError } from "./diagnostic.ts";

/** Every error that promptpatch throws on purpose. Match on `code`, which never changes. */
export class PromptpatchError extends Error {
  override name = "PromptpatchError";
  readonly code: string;
  /** The remedy. */
  readonly hint: string;

  constructor(code: string, message: string, hint: string) {
    super(message);
    this.code = code;
    this.hint = hint;
  }
}

/** A tenant, prompt, version, feature, agent, ref or hash that does not exist. */
export class NotFoundError extends PromptpatchError {
  override name = "NotFoundError";
}

/** Someone else changed the same thing first. Nothing was written. */
export class ConflictError extends PromptpatchError {
  override name = "ConflictError";
}

/** A variable that the caller left out, or that does not fit its schema. */
export class VariableError extends PromptpatchError {
  override name = "VariableError";
}

/** Findings in the registry's own files. `code` is that of the first error among them. */
export class InvalidError extends PromptpatchError {
  override name = "InvalidError";
  readonly diagnostics: readonly Diagnostic[];

  constructor(diagnostics: readonly Diagnostic[]) {
    const first = diagnostics.find(isError) ?? diagnostics[0];
    const message = [first?.file, first?.message].filter(Boolean).join(": ");
    super(first?.code ?? "invalid", message, first?.hint ?? "");
    this.diagnostics = diagnostics;
  }
}
