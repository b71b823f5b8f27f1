/** `archive` and `activate`, which differ only in the status that they set. */
import type { Command } from "commander";
import { planStatus } from "../history/rollback.ts";
import { type WriteFlags, withWriteFlags } from "./flags.ts";
import { chosenPrompt, withPrompt } from "./release/shared.ts";
import { runPlan } from "./run-plan.ts";
import { openWorkspace } from "./workspace.ts";

export function defineStatusCommand(command: Command, status: "active" | "archived"): void {
  withPrompt(withWriteFlags(command), "the prompt, or one line of it (NAME@v23)").action(
    async (argument: string | undefined, flags: WriteFlags & { prompt?: string }) => {
      const workspace = await openWorkspace();
      const { prompt, version } = chosenPrompt(workspace, argument, flags);
      const plan = planStatus(workspace.snapshot, { name: prompt, version }, status);
      await runPlan(workspace, plan, flags, { json: { prompt, status } });
    },
  );
}
