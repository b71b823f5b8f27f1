import { PromptpatchError } from "../core/errors.ts";

/** Why an assertion could not run. It never counts as a pass or as a failure. The message holds the remedy. */
export class RunError extends PromptpatchError {
  override name = "RunError";
  /** Another attempt may work. */
  readonly transient: boolean;
  /** No later call to this provider can work. */
  readonly fatal: boolean;
  readonly retryAfterMs: number | undefined;

  constructor(
    code: string,
    message: string,
    how: { transient?: boolean; fatal?: boolean; retryAfterMs?: number } = {},
  ) {
    super(code, message, "");
    this.transient = how.transient ?? false;
    this.fatal = how.fatal ?? false;
    this.retryAfterMs = how.retryAfterMs;
  }
}
