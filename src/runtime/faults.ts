import { quote } from "../core/diagnostic.ts";
import { PromptpatchError } from "../core/errors.ts";
import { suggest } from "../core/names.ts";
import { printable } from "../core/printable.ts";
import type { RegistryOptions } from "./types.ts";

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

/** What `typeof` may give for each option. */
type Kinds = Readonly<Record<string, string>>;

const SHARED_OPTIONS: Record<keyof RegistryOptions, string> = {
  fallback: "object or string",
  cacheSize: "number",
  onError: "function",
  onChange: "function",
  countTokens: "function",
  onOutcomes: "function",
  onInputs: "function",
};

/** A misspelt option is refused: `branch` in place of `ref` would serve the work tree in silence. */
export function checkOptions(options: unknown, own: Kinds, example: string): void {
  const refuse = (message: string, hint = `Write ${example}.`): never => {
    throw new PromptpatchError("invalid-option", message, hint);
  };
  if (typeof options !== "object" || options === null) refuse("The options must be an object.");
  const kinds = new Map(Object.entries({ ...own, ...SHARED_OPTIONS }));
  for (const [name, value] of Object.entries(options as object)) {
    const kind = kinds.get(name);
    if (!kind) refuse(`There is no option ${quote(name)}.`, suggest(name, [...kinds.keys()], "options"));
    else if (value !== undefined && (value === null || !kind.includes(typeof value))) {
      refuse(`The option \`${name}\` must be of type ${kind}.`);
    }
  }
}
