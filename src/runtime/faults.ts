import { PromptpatchError } from "../core/errors.ts";
import { printable } from "../core/printable.ts";

export type Report = (error: PromptpatchError) => void;

/** `thrown` if it is one of ours; else an error of the given code that has it as its cause. */
export function asOurs(thrown: unknown, code: string, doing: string, hint: string): PromptpatchError {
  if (thrown instanceof PromptpatchError) return thrown;
  const said = thrown instanceof Error ? thrown.message : String(thrown);
  return Object.assign(new PromptpatchError(code, `${doing}: ${said}`, hint), { cause: thrown });
}

function warn({ message, code, hint }: PromptpatchError): void {
  console.warn(printable(`promptpatch: ${message} [${code}] ${hint}`));
}

/** Calls the application's listener, whose own failure must reach neither a request nor a timer. */
export function safely(listener: () => unknown): void {
  const failed = (thrown: unknown): void => warn(asOurs(thrown, "listener-failed", "A listener threw", "Mend it."));
  try {
    Promise.resolve(listener()).catch(failed);
  } catch (thrown) {
    failed(thrown);
  }
}

export function reporter(onError: Report = warn): Report {
  return (error) => safely(() => onError(error));
}

export function positive(name: string, value: number | undefined, otherwise: number): number {
  if (value === undefined) return otherwise;
  if (typeof value === "number" && value > 0) return value;
  throw new PromptpatchError("invalid-option", `\`${name}\` must be a number above 0.`, `The default is ${otherwise}.`);
}

export function checkOptions(options: unknown, example: string): void {
  if (typeof options === "object" && options !== null) return;
  throw new PromptpatchError("invalid-option", "The options must be an object.", `Write ${example}.`);
}
