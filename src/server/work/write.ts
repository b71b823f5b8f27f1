/** Every change that the server makes: planned on the newest commit, permitted, checked, and then committed. */
import { createHash } from "node:crypto";
import { type FileChange, fileChanges, type Plan } from "../../change/plan.ts";
import type { CheckReport, WriteResult } from "../../console/api-types.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import { sameBytes, tenantOfPath } from "../../source/source.ts";
import { authorOf, type Principal } from "../access/roles.ts";
import { HttpError, readOnly } from "../problem.ts";
import { changedTenants, narrowed, type Tree } from "../registry/tree.ts";
import { newLanes } from "../timing.ts";
import { type CheckOptions, checkWrite, NOTHING_FOUND, refusalFor } from "./check.ts";
import { assertPermitted } from "./permit.ts";
import type { Site } from "./site.ts";
import { refuseTwin, viewOf } from "./view.ts";

/** `file` is the one whose ETag the answer carries. */
export type Planner = (snapshot: Snapshot) => (Plan & { file?: string }) | Promise<Plan & { file?: string }>;

export interface WriteOptions extends CheckOptions {
  /** Goes ahead of the writes that are being checked, as a rollback must: their evals can take minutes. */
  urgent?: boolean;
}

export interface Writer {
  principal: Principal;
  /** The only tenant that the plan needs to see. */
  tenant?: string;
  comment?: string;
  dryRun?: boolean;
}

const MAX_PLANS = 10;
const CATCH_UP_ROUNDS = 3;
/** Writes to one tenant take turns, or each would void the other's checks. */
const lanes = newLanes();

export function etagOf(bytes: Uint8Array | undefined): string | null {
  return bytes ? `"${createHash("sha256").update(bytes).digest("hex").slice(0, 32)}"` : null;
}

/** Outside a route, call `site.follower.readyToWrite()` first. Throws 422 if the checks refuse, except in a dry run. */
export async function write(
  site: Site,
  writer: Writer,
  planner: Planner,
  options: WriteOptions = {},
): Promise<WriteResult & { created: boolean }> {
  if (site.options.readOnly) throw readOnly();
  const { principal, tenant = principal.tenant, dryRun = false } = writer;

  const attempt = async (): Promise<(WriteResult & { created: boolean }) | undefined> => {
    const { tree } = site.follower;
    const snapshot = viewOf(tree, principal, tenant);
    const plan = await planner(snapshot);
    const changes = fileChanges(snapshot.source, plan);
    assertPermitted(principal, snapshot, changes, options);
    const check = (before: Snapshot): Promise<CheckReport> => checkWrite(site, principal, before, changes, options);
    const report = changes.length > 0 ? await check(snapshot) : NOTHING_FOUND;
    if (!report.ok && !dryRun) throw refusalFor(report);

    let seen = tree;
    const holds = async (now: Tree): Promise<boolean> => {
      if (now.shared !== tree.shared) return false;
      if (tenant !== undefined) {
        refuseTwin(now, tenant, principal);
        return now.tenants.get(tenant) === tree.tenants.get(tenant);
      }
      const moved = changedTenants(seen, now);
      seen = now;
      if (moved.length === 0) return true;
      // Starting again would never end while tenants keep saving, so only those that did are checked again.
      if (!areSame(changes, fileChanges(now.snapshot.source, await planner(now.snapshot)))) return false;
      return (await check(narrowed(now, [...moved, ...changes.flatMap(({ path }) => tenantOfPath(path) ?? [])]))).ok;
    };
    const isMade = changes.length > 0 && !dryRun;
    // While a write lands all others wait, so most of the catching up is done beforehand.
    for (let round = 0; isMade && round < CATCH_UP_ROUNDS; round++)
      if (!(await holds(site.follower.tree))) return undefined;
    const proposal = { changes, author: authorOf(principal), message: writer.comment?.trim() || plan.message };
    const landed = isMade ? await site.follower.land(proposal, holds) : undefined;
    if (isMade && !landed) return undefined;

    const own = landed && !landed.branch ? changes.find(({ path }) => path === plan.file) : undefined;
    return {
      ...report,
      changed: changes.length > 0,
      dry_run: dryRun,
      commit: landed?.commit ?? null,
      branch: landed?.branch,
      files: changes.map(({ path }) => path),
      etag: plan.file === undefined ? undefined : etagOf(own ? own.after : snapshot.source.read(plan.file)),
      created: own !== undefined && !own.before,
    };
  };

  const attempts = async (): Promise<WriteResult & { created: boolean }> => {
    for (let count = 0; count < MAX_PLANS; count++) {
      const result = await site.pacer.run(tenant, attempt);
      if (result) return result;
    }
    throw new HttpError(503, "busy", "The files kept changing. Nothing was written.", "Try again shortly.", {
      retry_after: 5,
    });
  };
  return options.urgent ? attempts() : lanes(tenant ?? "", attempts);
}

function areSame(a: readonly FileChange[], b: readonly FileChange[]): boolean {
  const matches = ({ path, before, after }: FileChange, index: number): boolean =>
    path === b[index]?.path && sameBytes(before, b[index].before) && sameBytes(after, b[index].after);
  return a.length === b.length && a.every(matches);
}
