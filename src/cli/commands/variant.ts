import type { Command } from "commander";
import { plural } from "../../core/printable.ts";
import { planVariant } from "../../migrate/variant.ts";
import { type Flags, promptName, type WriteFlags, withFlags, withWriteFlags } from "../flags.ts";
import { runPlan } from "../run-plan.ts";
import { openWorkspace } from "../workspace.ts";

export default function define(command: Command): void {
  withWriteFlags(withFlags(command, "prompt"))
    .argument("<tenant>", "whose patches become the variant")
    .requiredOption("--name <variant>", "the variant's name")
    .action(async (tenant: string, flags: Flags & WriteFlags & { name: string }) => {
      const { name } = flags;
      const workspace = await openWorkspace();
      const { plan, prompt, parent, patches } = planVariant(workspace.snapshot, {
        tenant,
        prompt: promptName(flags),
        name,
      });
      const text = [
        `${name} extends ${parent} with ${plural(patches, "patch", "patches")}, and ${tenant} follows it with the same text.`,
        `Another tenant follows it with \`base_prompt: ${name}@v1\`.`,
      ].join("\n");
      await runPlan(workspace, plan, flags, {
        text,
        json: { tenant, prompt, variant: name, extends: parent, patches },
      });
    });
}
