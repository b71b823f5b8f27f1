import { type Command, Option } from "commander";
import { printableLine } from "../../core/printable.ts";
import { type Fork, planFork } from "../../migrate/fork.ts";
import { type Flags, promptName, type WriteFlags, withFlags, withWriteFlags } from "../flags.ts";
import { runPlan } from "../run-plan.ts";
import { openWorkspace } from "../workspace.ts";

interface ForkFlags extends Flags, WriteFlags {
  all?: boolean;
  category?: string;
  create?: boolean;
}

export default function define(command: Command): void {
  withWriteFlags(withFlags(command, "prompt"))
    .argument("<tenant>", "who gets a copy of its own")
    .addOption(new Option("--all", "fork every active prompt").conflicts(["prompt", "category"]))
    .addOption(new Option("--category <name>", "fork every active prompt of this category").conflicts("prompt"))
    .option("--create", "make the tenant if it does not exist; --all and --category do so anyway")
    .action(async (tenant: string, flags: ForkFlags) => {
      const { all, category } = flags;
      const workspace = await openWorkspace({ tenants: [tenant] });
      const create = flags.create || all || category !== undefined;
      const request = { tenant, prompt: promptName(flags), all, category, create };
      const { plan, forks, skipped } = planFork(workspace.snapshot, request);
      const lines = [...forks.flatMap(linesOf), ...skipped.map(({ prompt, reason }) => `Skipped ${prompt}. ${reason}`)];
      await runPlan(workspace, plan, flags, { text: lines.map(printableLine).join("\n"), json: { forks, skipped } });
    });
}

function linesOf({ tenant, prompt, version, copied, following }: Fork): string[] {
  return [
    `${tenant} has a fork of ${prompt}@${version}.`,
    `  Its own: ${copied.join(", ") || "no section"}`,
    ...(following.length > 0 ? [`  Still following the base: ${following.join(", ")}`] : []),
  ];
}
