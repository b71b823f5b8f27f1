import { Command } from "commander";
import manifest from "../../package.json" with { type: "json" };
import { COMMANDS, type CommandEntry } from "./catalogue.ts";

/** What each file in `commands/` exports as its default: it adds the arguments, flags and action. */
type Define = (command: Command) => void;

const DIRECTORY = ["-C <dir>", "run as if started in that folder"] as const;

/** The program, with the commands that `wanted` accepts defined in full and the others by name only. */
export async function buildProgram(wanted: (name: string) => boolean): Promise<Command> {
  const program = new Command("prompt")
    .description("One base prompt in git, and a small patch file per tenant.")
    .version(manifest.version)
    .option(...DIRECTORY)
    .enablePositionalOptions()
    .exitOverride()
    .helpCommand(false)
    .showHelpAfterError("(add --help for the usage)")
    .configureHelp({ subcommandTerm: (command) => (command.parent?.parent ? usageOf(command) : command.name()) })
    .addHelpText("after", "\nExit codes: 0 fine, 1 findings, 2 could not run.");
  const named = COMMANDS.filter(({ name }) => wanted(name));
  for (const entry of named.length > 0 ? named : COMMANDS) {
    const command = addCommand(program, entry);
    if (named.length === 0) continue;
    const { default: define } = (await import(`./commands/${entry.name}.ts`)) as { default: Define };
    define(command);
    addDirectoryFlag(command);
  }
  return program;
}

function addCommand(program: Command, { name, group, summary, example }: CommandEntry): Command {
  return program
    .command(name)
    .description(`${summary}.`)
    .summary(`${summary}\n  ${example}`)
    .helpGroup(`${group}:`)
    .addHelpText("after", `\nExample:\n  ${example}`);
}

function usageOf(command: Command): string {
  const names = command.registeredArguments.map((each) => (each.required ? `<${each.name()}>` : `[${each.name()}]`));
  return [command.name(), ...names].join(" ");
}

function addDirectoryFlag(command: Command): void {
  command.option(...DIRECTORY).on("option:C", (folder: string) => process.chdir(folder));
  for (const inner of command.commands) addDirectoryFlag(inner);
}
