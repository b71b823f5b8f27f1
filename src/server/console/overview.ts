/** One row for each tenant: what it customises, whether it is behind, and how near it is to a fork. */
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Overview, TenantRow, Touch } from "../../console/view-types.ts";
import { isError } from "../../core/diagnostic.ts";
import { PromptpatchError } from "../../core/errors.ts";
import type { Patch } from "../../core/model.ts";
import { isWholeReplace } from "../../core/model.ts";
import { type Effective, resolvePrompt, subjectOf, tryResolve } from "../../core/resolve.ts";
import { listTargets } from "../../core/targets.ts";
import { isOlder } from "../../diff/left-behind.ts";
import { DEFAULT_THRESHOLDS, forkInDisguise } from "../../lint/audit/tenants.ts";
import { inheritedShare } from "../../lint/index.ts";
import type { Repo } from "../../source/git.ts";
import type { Part, Tree } from "../registry/tree.ts";
import { noticesFor, type Rewrite, rewritesOf } from "./behind.ts";

const TOUCHES: readonly Touch[] = ["adds", "edits", "replaces"];
/** So many tenants are resolved before other requests get a turn. */
const BATCH = 200;

/** By the shared files, the prompt and the tenant's files: a row is worked out again only when one of them changes. */
const kept = new WeakMap<Part, Map<string, WeakMap<Part, TenantRow>>>();

export async function overviewOf(
  tree: Tree,
  repo: Repo | undefined,
  prompt: string,
  settings: Partial<typeof DEFAULT_THRESHOLDS> = {},
): Promise<Overview> {
  const { snapshot } = tree;
  const base = resolvePrompt(snapshot, { prompt });
  const byPrompt = kept.get(tree.shared) ?? new Map<string, WeakMap<Part, TenantRow>>();
  const known = byPrompt.get(prompt) ?? new WeakMap<Part, TenantRow>();
  kept.set(tree.shared, byPrompt.set(prompt, known));

  const fresh = new Map<string, TenantRow>();
  const rewrites: Rewrite[] = [];
  const tenants: TenantRow[] = [];
  for (const { tenant } of listTargets(snapshot, { prompt })) {
    const part = tree.tenants.get(tenant);
    const old = part && known.get(part);
    const row = old ?? rowOf(tree, tenant, base, { ...DEFAULT_THRESHOLDS, ...settings }, rewrites);
    tenants.push(row);
    if (!old && fresh.set(tenant, row).size % BATCH === 0) await nextTurn();
  }
  for (const [{ tenant }, { section }] of await noticesFor(tree, repo, rewrites)) {
    const row = fresh.get(tenant) as TenantRow;
    row.behind = [...(row.behind ?? []), section];
  }
  for (const [tenant, row] of fresh) {
    const part = tree.tenants.get(tenant);
    if (part) known.set(part, row);
  }
  const sections = base.compiled.bodies.map(({ section, lockedBy }) => ({
    id: section.id,
    locked: section.ops.length === 0 || lockedBy !== undefined,
  }));
  return { sections, tenants };
}

function touchOf(patch: Patch): number {
  if (isWholeReplace(patch)) return 2;
  return patch.op === "replace" || patch.op === "redact" ? 1 : 0;
}

/** Adds the tenant's rewrites to `rewrites`, so that the history is asked about all of them at once. */
function rowOf(
  { snapshot }: Tree,
  tenant: string,
  base: Effective,
  limits: typeof DEFAULT_THRESHOLDS,
  rewrites: Rewrite[],
): TenantRow {
  const request = { tenant, prompt: base.prompt };
  const broken = (error: string): TenantRow => ({ tenant, sections: {}, inherited: 0, patches: 0, error });
  try {
    const { effective, diagnostics } = tryResolve(snapshot, request);
    const fault = diagnostics.find(isError);
    if (fault || !effective) return broken(fault?.code ?? "invalid");
    const subject = subjectOf(snapshot, request);
    const own = effective.patches.filter(({ layer }) => layer === "tenant");
    const touches = new Map<string, number>();
    for (const { section, patch } of own) touches.set(section, Math.max(touches.get(section) ?? 0, touchOf(patch)));
    rewrites.push(...rewritesOf(snapshot, effective));
    const { version, compiled } = effective;
    const isClose = forkInDisguise(subject, effective, limits).length > 0;
    return {
      tenant,
      follows: compiled.variants.at(-1)?.name ?? (version === base.version ? undefined : version),
      outdated: isOlder(version, base.version) || undefined,
      sections: Object.fromEntries([...touches].map(([id, touch]) => [id, TOUCHES[touch] as Touch])),
      inherited: Math.round(100 * inheritedShare(effective)) / 100,
      patches: own.length,
      fork: subject.binding?.patches?.value?.forkedFrom ? "forked" : isClose ? "close" : undefined,
    };
  } catch (thrown) {
    if (thrown instanceof PromptpatchError) return broken(thrown.code);
    throw thrown;
  }
}
