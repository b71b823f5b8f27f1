/** What the shell may offer for the word under the cursor. */
import type { Command, Option } from "commander";
import { rootPrompts } from "../core/lineage.ts";
import { openSnapshot, type Snapshot } from "../load/snapshot.ts";
import { findRoot, folderSource } from "../source/folder.ts";
import { buildProgram } from "./program.ts";

/** `words` are those after the program's name, up to the one being typed. None leaves it to the shell, which offers files. */
export async function completions(words: readonly string[]): Promise<string[]> {
  const typed = words.at(-1) ?? "";
  const before = words.slice(0, -1);
  const folder = before.includes("-C") ? before[before.lastIndexOf("-C") + 1] : undefined;
  const first = before.find((word, index) => !word.startsWith("-") && before[index - 1] !== "-C");
  let command = await buildProgram((name) => name === first);
  let pending: Option | undefined;
  const operands: string[] = [];
  for (const word of before) {
    if (pending) pending = undefined;
    else if (word.startsWith("-")) {
      pending = command.options.find(({ short, long, required }) => required && [short, long].includes(word));
    } else {
      const inner = command.commands.find((each) => each.name() === word);
      if (inner) command = inner;
      else operands.push(word);
    }
  }
  const registry = (): Snapshot | undefined => {
    const root = findRoot(folder ?? ".");
    return root === undefined ? undefined : openSnapshot(folderSource(root));
  };
  const offered = pending
    ? (pending.argChoices ?? namesFor(pending.name(), registry(), operands))
    : typed.startsWith("-")
      ? [...command.options.flatMap(({ hidden, long, short }) => (hidden ? [] : (long ?? short ?? []))), "--help"]
      : operandsFor(command, operands, registry);
  return [...new Set(offered)].filter((each) => each.startsWith(typed));
}

function operandsFor(
  command: Command,
  given: readonly string[],
  registry: () => Snapshot | undefined,
): readonly string[] {
  if (command.commands.length > 0) return given.length > 0 ? [] : command.commands.map((each) => each.name());
  const last = command.registeredArguments.at(-1);
  const argument = command.registeredArguments[given.length] ?? (last?.variadic ? last : undefined);
  return argument ? (argument.argChoices ?? namesFor(argument.name(), registry(), given)) : [];
}

/** Goes by what the flag or argument is called. Names in a registry need no quoting in any shell. */
function namesFor(kind: string, snapshot: Snapshot | undefined, operands: readonly string[]): readonly string[] {
  if (!snapshot) return [];
  if (/^(?:tenants?|other)$/.test(kind)) return snapshot.tenantNames();
  if (/^prompts?$/.test(kind)) return snapshot.promptNames();
  const layers =
    kind === "feature"
      ? rootPrompts(snapshot).flatMap((name) => snapshot.prompt(name)?.features ?? [])
      : kind === "agent"
        ? (snapshot.tenant(operands[0] ?? "")?.folders.flatMap(({ agents }) => agents) ?? [])
        : [];
  return layers.map(({ name }) => name);
}
