import { type Command, Option } from "commander";
import { isLine } from "../../core/names.ts";
import { printableLine } from "../../core/printable.ts";
import { BUMPS, type Bump, planPublish } from "../../release/index.ts";
import { type WriteFlags, withWriteFlags } from "../flags.ts";
import { chosenPrompt, runReleasePlan, stampFor, withPrompt } from "../release/shared.ts";
import { openWorkspace } from "../workspace.ts";

interface PublishFlags extends WriteFlags {
  prompt?: string;
  bump?: Bump;
  changelog?: string;
}

export default function define(command: Command): void {
  withWriteFlags(withPrompt(command, "NAME; NAME@v23 for one line's draft; NAME@23.4.0 to choose the number"))
    .addOption(new Option("--bump <size>", "by default, the least that is honest").choices(BUMPS))
    .option("--changelog <text>", "what changed, and why; by default, the commit's message")
    .action(async (argument: string | undefined, flags: PublishFlags) => {
      const workspace = await openWorkspace();
      const { prompt, version } = chosenPrompt(workspace, argument, flags);
      const which = version !== undefined && isLine(version) ? { line: version } : { version };
      const request = { prompt, ...which, bump: flags.bump, changelog: flags.changelog ?? flags.message };
      const plan = planPublish(workspace.snapshot, request, await stampFor(workspace.root));
      const title = `${prompt} ${plan.version}${plan.parent ? `, a ${plan.bump} release after ${plan.parent}` : ""}`;
      const reasons = plan.reasons.map(({ bump, reason }) => `  ${bump}: ${printableLine(reason)}`);
      await runReleasePlan(workspace, plan, flags, [title, ...reasons].join("\n"));
    });
}
