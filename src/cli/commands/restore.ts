import { type Command, Option } from "commander";
import { afterPlan } from "../../change/plan.ts";
import { plural } from "../../core/printable.ts";
import { tryResolve } from "../../core/resolve.ts";
import { diffPrompts } from "../../diff/prompts.ts";
import { attempt } from "../../diff/routes.ts";
import { planRestore } from "../../migrate/restore.ts";
import { diffLines, unified } from "../diff/text.ts";
import { type Flags, promptName, type WriteFlags, withFlags, withWriteFlags } from "../flags.ts";
import { runPlan } from "../run-plan.ts";
import { colours } from "../style.ts";
import { openWorkspace } from "../workspace.ts";

interface RestoreFlags extends Flags, WriteFlags {
  asPatches?: boolean;
  dropLag?: boolean;
  force?: boolean;
}

export default function define(command: Command): void {
  const dropLag = new Option(
    "--drop-lag",
    "as --as-patches, but sections that it never edited take the base's newer text",
  );
  withWriteFlags(withFlags(command, "prompt"))
    .argument("<tenant>", "whose fork ends")
    .option("--as-patches", "keep the tenant's text, as the smallest patches")
    .addOption(dropLag.implies({ asPatches: true }))
    .option("--force", "also where the tenant has patches but no fork")
    .action(async (tenant: string, flags: RestoreFlags) => {
      const workspace = await openWorkspace({ tenants: [tenant] });
      const { snapshot } = workspace;
      const { plan, ...result } = planRestore(snapshot, { ...flags, tenant, prompt: promptName(flags) });
      const { prompt, patches, lagging } = result;
      const [before, after] = [snapshot, afterPlan(snapshot, plan)].map(
        (each) => attempt(() => tryResolve(each, { tenant, prompt }))?.effective,
      );
      const { sections } = diffPrompts(before, before && after, { context: 1 });
      const lines = [
        ...diffLines({ sections, fields: [] }, { paint: colours("stdout"), layout: unified }),
        `${tenant} follows the base of ${prompt}, with ${plural(patches.after, "patch", "patches")} in place of ${patches.before}.`,
      ];
      if (lagging.length > 0 && !flags.dropLag) {
        lines.push(
          `It keeps the base's older text of ${lagging.join(", ")}, which it never edited. --drop-lag takes the newer.`,
        );
      }
      await runPlan(workspace, plan, flags, { text: lines.join("\n"), json: { ...result, sections } });
    });
}
