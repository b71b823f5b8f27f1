import { relative } from "node:path";
import type { Command } from "commander";
import { printableLine } from "../../core/printable.ts";
import { installHook, uninstallHook } from "../../lint/hook/install.ts";
import { requireRoot } from "../../source/folder.ts";
import { requireRepo } from "../../source/git.ts";
import { type WriteFlags, withFlags } from "../flags.ts";
import { note, printJson } from "../output.ts";

const ACTIONS = [
  {
    name: "install",
    description: "Run `prompt lint --staged` before each commit, beside any hook that is there.",
    run: installHook,
    says: { done: "Installed the check in", planned: "would add the check to", idle: "The check is already in" },
  },
  {
    name: "uninstall",
    description: "Take the check out, and leave the rest of the hook.",
    run: uninstallHook,
    says: { done: "Removed the check from", planned: "would remove the check from", idle: "The check is not in" },
  },
];

export default function define(command: Command): void {
  for (const { name, description, run, says } of ACTIONS) {
    withFlags(command.command(name).description(description), "json")
      .option("--dry-run", "say what would change, and change nothing")
      .action(async ({ dryRun = false, json }: WriteFlags) => {
        const result = await run(requireRepo(requireRoot(".")), dryRun);
        if (json) return printJson({ ...result, dry_run: dryRun });
        const outcome = result.changed ? (dryRun ? `Dry run: ${says.planned}` : says.done) : says.idle;
        note([`${outcome} ${printableLine(relative(".", result.path))}.`, ...result.notes].join("\n"));
      });
  }
}
