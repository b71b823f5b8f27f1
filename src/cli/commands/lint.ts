import { type Command, Option } from "commander";
import { PromptpatchError } from "../../core/errors.ts";
import { requireRoot } from "../../source/folder.ts";
import { requireRepo } from "../../source/git.ts";
import { tenantsReached } from "../../source/source.ts";
import { indexSource, isAnythingStaged, stagedPaths } from "../../source/staged.ts";
import { showFindings, withFindingsFlags } from "../findings.ts";
import { withFlags } from "../flags.ts";
import type { LintFlags } from "../run-lint.ts";

export default function define(command: Command): void {
  withFindingsFlags(withFlags(command, "ref", "json"))
    .argument("[tenants...]", "none checks every tenant; the bases are always checked")
    .addOption(new Option("--staged", "check what is staged, and the tenants that it reaches").conflicts("ref"))
    .option("--prompt-only", "skip the rule that asks a model")
    .action(async (named: string[], flags: LintFlags) => {
      if (flags.staged && named.length > 0) {
        throw new PromptpatchError("usage", "--staged takes no tenant.", "It finds the tenants by what is staged.");
      }
      if (flags.staged) return lintStaged(flags);
      const [{ openWorkspace }, { runLint }] = await Promise.all([import("../workspace.ts"), import("../run-lint.ts")]);
      const tenants = named.length > 0 ? [...new Set(named)] : undefined;
      await runLint({ ...(await openWorkspace({ ref: flags.ref, tenants })), tenants }, flags);
    });
}

/** Every commit waits for this, so our code loads while git reads the index. */
async function lintStaged(flags: LintFlags): Promise<void> {
  const root = requireRoot(".");
  const repo = requireRepo(root);
  const [paths, { openSnapshot }] = await Promise.all([stagedPaths(repo), import("../../load/snapshot.ts")]);
  // `pre-commit run --all-files` stages nothing, and must not pass for that.
  const isSweep = paths.length === 0 && process.env.PRE_COMMIT === "1" && !(await isAnythingStaged(repo));
  if (paths.length === 0 && !isSweep) {
    const json = { checked: { prompts: 0, tenants: 0 }, skipped: [] };
    return showFindings(root, [], flags, { checked: "No file of the registry is staged", json });
  }
  const tenants = isSweep ? undefined : tenantsReached(paths);
  const [source, { runLint }] = await Promise.all([indexSource(repo, { tenants }), import("../run-lint.ts")]);
  const cache = tenants ? undefined : await (await import("../workspace.ts")).savedCache(root);
  await runLint({ root, tenants, snapshot: openSnapshot(source, cache) }, flags);
}
