import { type Command, Option } from "commander";
import { NotFoundError, PromptpatchError } from "../../core/errors.ts";
import { plural } from "../../core/printable.ts";
import { findTenant } from "../../core/resolve.ts";
import { tenantsReached } from "../../lint/plan.ts";
import { levelOf, MODEL_RULE } from "../../lint/policy.ts";
import { type LintOptions, lintRegistry } from "../../lint/registry.ts";
import type { Earlier } from "../../lint/releases.ts";
import { usableSettings } from "../../lint/report.ts";
import { openSnapshot } from "../../load/snapshot.ts";
import { commitSource } from "../../source/commit.ts";
import { requireRoot } from "../../source/folder.ts";
import { findRepo, requireRepo } from "../../source/git.ts";
import { indexSource, isAnythingStaged, stagedPaths } from "../../source/staged.ts";
import { type FindingsFlags, showFindings, withFindingsFlags } from "../findings.ts";
import { type Flags, withFlags } from "../flags.ts";
import { note } from "../output.ts";
import { openWorkspace, savedCache, type Workspace } from "../workspace.ts";

interface LintFlags extends Flags, FindingsFlags {
  staged?: boolean;
  promptOnly?: boolean;
}

type Scope = Workspace & { tenants?: readonly string[] };

export default function define(command: Command): void {
  withFindingsFlags(withFlags(command, "ref", "json"))
    .argument("[tenants...]", "none checks every tenant; the bases are always checked")
    .addOption(new Option("--staged", "check what is staged, and the tenants that it reaches").conflicts("ref"))
    .option("--prompt-only", "skip the rule that asks a model")
    .action(async (named: string[], flags: LintFlags) => {
      if (flags.staged && named.length > 0) {
        throw new PromptpatchError("usage", "--staged takes no tenant.", "It finds the tenants by what is staged.");
      }
      const scope = flags.staged ? await openStaged() : await openNamed(named, flags);
      if (!scope) return showFindings(".", [], flags, { checked: "No file of the registry is staged" });
      const { root, snapshot, tenants } = scope;
      const earlier = flags.ref === undefined ? atHead(root) : undefined;
      const skipped: string[] = [];
      const diagnostics = await lintRegistry(snapshot, {
        tenants,
        earlier,
        askModel: modelAsker(scope, flags, skipped),
      });
      const prompts = snapshot.promptNames().length;
      const count = tenants?.filter((name) => snapshot.tenant(name)).length ?? snapshot.tenantNames().length;
      const checked = `Checked ${plural(prompts, "prompt")} and ${plural(count, "tenant")}`;
      await showFindings(root, diagnostics, flags, {
        checked,
        json: { checked: { prompts, tenants: count }, skipped },
      });
    });
}

async function openNamed(named: string[], { ref }: LintFlags): Promise<Scope> {
  const tenants = named.length > 0 ? [...new Set(named)] : undefined;
  const workspace = await openWorkspace({ ref, tenants });
  for (const name of named) findTenant(workspace.snapshot, name);
  return { ...workspace, tenants };
}

async function openStaged(): Promise<Scope | undefined> {
  const root = requireRoot(".");
  const repo = requireRepo(root);
  const paths = await stagedPaths(repo);
  // `pre-commit run --all-files` stages nothing, and must not pass for that.
  const isSweep = paths.length === 0 && process.env.PRE_COMMIT === "1" && !(await isAnythingStaged(repo));
  if (paths.length === 0 && !isSweep) return undefined;
  const tenants = isSweep ? undefined : tenantsReached(paths);
  const source = await indexSource(repo, { tenants });
  return { root, tenants, snapshot: openSnapshot(source, tenants ? undefined : await savedCache(root)) };
}

function atHead(root: string): Earlier {
  return async (tenants) => {
    const repo = findRepo(root);
    try {
      return repo && openSnapshot(await commitSource(repo, "HEAD", { tenants }));
    } catch (thrown) {
      // There is no commit yet.
      if (thrown instanceof NotFoundError) return undefined;
      throw thrown;
    }
  };
}

/** A commit must not wait for a model, or need its key. A rule that is left out is added to `skipped`. */
function modelAsker({ root, snapshot }: Scope, flags: LintFlags, skipped: string[]): LintOptions["askModel"] {
  const settings = usableSettings(snapshot);
  if (levelOf(settings, MODEL_RULE) === "off") return undefined;
  if (flags.staged || flags.promptOnly) {
    note(`The rule ${MODEL_RULE} asks a model, and is skipped under ${flags.staged ? "--staged" : "--prompt-only"}.`);
    skipped.push(MODEL_RULE);
    return undefined;
  }
  return async (requests) => {
    const [{ findContradictions }, { runOptionsFrom }] = await Promise.all([
      import("../../evals/index.ts"),
      import("../eval-options.ts"),
    ]);
    const { session } = runOptionsFrom({}, root, settings);
    if (session.provider("judge")) return findContradictions(snapshot, requests, session);
    const hint = "Set `providers.judge` or `providers.default` in promptpatch.yaml, or pass --prompt-only.";
    throw new PromptpatchError("no-provider", `The rule ${MODEL_RULE} is on, and there is no model to ask.`, hint);
  };
}
