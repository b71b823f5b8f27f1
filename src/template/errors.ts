type TemplateErrorCode =
  "template-syntax" | "template-unsupported" | "template-undefined" | "template-limit" | "template-error";

export class TemplateError extends Error {
  override readonly name = "TemplateError";
  readonly code: TemplateErrorCode;
  /** Where the fault is, as an index into the source text. */
  readonly offset: number;
  readonly hint: string;

  constructor(code: TemplateErrorCode, message: string, offset: number, hint: string) {
    super(message);
    this.code = code;
    this.offset = offset;
    this.hint = hint;
  }
}

const LITERAL_HINT = "Correct the tag. If the braces are meant as text, put them between {% raw %} and {% endraw %}.";

export function syntaxError(message: string, offset: number, hint: string = LITERAL_HINT): TemplateError {
  return new TemplateError("template-syntax", message, offset, hint);
}
