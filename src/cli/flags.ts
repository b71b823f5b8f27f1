/** The flags that commands share, so that each means the same everywhere. */
import { type Command, InvalidArgumentError, Option } from "commander";
import { PromptpatchError } from "../core/errors.ts";
import { parseRef } from "../core/names.ts";
import type { Request } from "../core/resolve.ts";

export interface Flags {
  /** `name` or `name@version`; `requestFrom` takes it apart. */
  prompt?: string;
  ref?: string;
  draft?: boolean;
  feature?: string[];
  agent?: string;
  key?: string;
  json?: boolean;
}

export interface WriteFlags {
  dryRun?: boolean;
  commit?: boolean;
  message?: string;
  json?: boolean;
}

export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** A parser for a flag that takes a whole number. */
export function wholeNumber(minimum: number, maximum = Number.MAX_SAFE_INTEGER): (value: string) => number {
  return (value) => {
    if (/^\d+$/.test(value) && Number(value) >= minimum && Number(value) <= maximum) return Number(value);
    const range = maximum === Number.MAX_SAFE_INTEGER ? `of at least ${minimum}` : `from ${minimum} to ${maximum}`;
    throw new InvalidArgumentError(`Give a whole number ${range}.`);
  };
}

export function promptRef(value: string): string {
  if (parseRef(value)) return value;
  throw new InvalidArgumentError("Write NAME, NAME@v23 or NAME@23.1.0.");
}

const SHARED = {
  prompt: () =>
    new Option("-p, --prompt <prompt[@version]>", "the prompt, where there is a choice").argParser(promptRef),
  ref: () => new Option("--ref <ref>", "read a commit, not the work tree"),
  draft: () => new Option("--draft", "use the editable base, whatever is being served"),
  feature: () => new Option("--feature <name>", "switch on a feature; may be repeated").argParser(collect),
  agent: () => new Option("--agent <name>", "add one of the tenant's agent layers"),
  key: () => new Option("--key <key>", "the sticky key of a traffic split"),
  json: () => new Option("--json", "print the result as JSON"),
} satisfies Record<keyof Flags, () => Option>;

export function withFlags(command: Command, ...names: (keyof Flags)[]): Command {
  for (const name of names) command.addOption(SHARED[name]());
  return command;
}

/** For a command that ends in `runPlan`. Includes `--json`. */
export function withWriteFlags(command: Command): Command {
  return withFlags(command, "json")
    .option("--dry-run", "show what would be written, and write nothing")
    .option("--commit", "also commit the files that it writes")
    .option("-m, --message <text>", "the commit's message");
}

/** `-p` for a command that has no use for a version, which must not be ignored in silence. */
export function promptName({ prompt }: Pick<Flags, "prompt">): string | undefined {
  const ref = parseRef(prompt ?? "");
  if (!ref?.version) return ref?.name;
  throw new PromptpatchError("usage", "This command takes a prompt with no version.", `Write ${ref.name}.`);
}

export function requestFrom(tenant: string | undefined, flags: Flags): Request {
  const ref = flags.prompt === undefined ? undefined : parseRef(flags.prompt);
  const { draft, feature: features, agent, key } = flags;
  return { tenant, prompt: ref?.name, version: ref?.version, draft, features, agent, key };
}
