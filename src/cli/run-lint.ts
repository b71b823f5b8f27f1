/** Lints an opened registry for `prompt lint`, and shows the result. */
import { NotFoundError, PromptpatchError } from "../core/errors.ts";
import { plural } from "../core/printable.ts";
import { findTenant } from "../core/resolve.ts";
import { levelOf, MODEL_RULE } from "../lint/policy.ts";
import { type LintOptions, lintRegistry } from "../lint/registry.ts";
import type { Earlier } from "../lint/releases.ts";
import { usableSettings } from "../lint/report.ts";
import { openSnapshot } from "../load/snapshot.ts";
import { commitSource } from "../source/commit.ts";
import { findRepo } from "../source/git.ts";
import { type FindingsFlags, showFindings } from "./findings.ts";
import type { Flags } from "./flags.ts";
import { note } from "./output.ts";
import type { Workspace } from "./workspace.ts";

export interface LintFlags extends Flags, FindingsFlags {
  staged?: boolean;
  promptOnly?: boolean;
}

type Scope = Workspace & { tenants?: readonly string[] };

export async function runLint(scope: Scope, flags: LintFlags): Promise<void> {
  const { root, snapshot, tenants } = scope;
  // A staged change may be a tenant's removal.
  if (!flags.staged) for (const name of tenants ?? []) findTenant(snapshot, name);
  const earlier = flags.ref === undefined ? atHead(root) : undefined;
  const skipped: string[] = [];
  const diagnostics = await lintRegistry(snapshot, { tenants, earlier, askModel: modelAsker(scope, flags, skipped) });
  const prompts = snapshot.promptNames().length;
  const count = tenants?.filter((name) => snapshot.tenant(name)).length ?? snapshot.tenantNames().length;
  const checked = `Checked ${plural(prompts, "prompt")} and ${plural(count, "tenant")}`;
  await showFindings(root, diagnostics, flags, { checked, json: { checked: { prompts, tenants: count }, skipped } });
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
      import("../evals/index.ts"),
      import("./eval-options.ts"),
    ]);
    const { session } = runOptionsFrom({}, root, settings);
    if (session.provider("judge")) return findContradictions(snapshot, requests, session);
    const hint = "Set `providers.judge` or `providers.default` in promptpatch.yaml, or pass --prompt-only.";
    throw new PromptpatchError("no-provider", `The rule ${MODEL_RULE} is on, and there is no model to ask.`, hint);
  };
}
