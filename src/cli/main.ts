import { CommanderError } from "commander";
import { buildProgram } from "./program.ts";

const TAKES_A_VALUE = new Set(["-C", "-p", "--prompt", "--ref", "--feature", "--agent", "--key"]);

/** Shared flags may stand before the command; this moves them behind it, where it defines them. */
function commandFirst(args: readonly string[]): string[] {
  let count = 0;
  while (args[count]?.startsWith("-")) count += TAKES_A_VALUE.has(args[count] as string) ? 2 : 1;
  if (count >= args.length) return [...args];
  const rest = args.slice(count);
  const end = rest.includes("--") ? rest.indexOf("--") : rest.length;
  const reordered = [...rest.slice(0, end), ...args.slice(0, count), ...rest.slice(end)];
  return reordered[0] === "help" ? [...reordered.slice(1), "--help"] : reordered;
}

export async function main(argv: readonly string[]): Promise<void> {
  const args = commandFirst(argv);
  try {
    const program = await buildProgram((name) => name === args[0]);
    await program.parseAsync(args.length > 0 ? args : ["--help"], { from: "user" });
  } catch (thrown) {
    if (thrown instanceof CommanderError && thrown.exitCode === 0) return;
    const { reportFailure, reportUsage } = await import("./failure.ts");
    if (thrown instanceof CommanderError) reportUsage(thrown, args.includes("--json"));
    else reportFailure(thrown, args.includes("--json"));
  }
}
