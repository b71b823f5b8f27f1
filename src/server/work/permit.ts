/** Judges what a plan would really do, so that no route, a rollback included, is a way round a role's bounds. */
import type { FileChange } from "../../change/plan.ts";
import { bindingsOf } from "../../core/bindings.ts";
import { formatRef, majorOf } from "../../core/names.ts";
import { tryResolve } from "../../core/resolve.ts";
import { unlessBroken } from "../../history/candidates.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import { tenantOfPath } from "../../source/source.ts";
import { can, type Principal } from "../access/roles.ts";
import { mayBeSensitive, promptsOfFile, sensitiveRefusal } from "../access/visibility.ts";
import { forbidden, HttpError } from "../problem.ts";
import { afterChanges, type CheckOptions } from "./check.ts";

export function assertPermitted(
  principal: Principal,
  before: Snapshot,
  changes: readonly FileChange[],
  options: CheckOptions,
): void {
  const after = afterChanges(before, changes);
  const isPlatform = can(principal, "write_bases");
  if (options.acceptPolicyChanges && !isPlatform) throw forbidden("Only a platform admin may accept policy changes.");
  for (const { path, before: old, after: now } of changes) {
    if (!mayWrite(principal, path)) throw forbidden("This token may not change those files.");
    const tenant = tenantOfPath(path);
    if (tenant === undefined || principal.sensitive) continue;
    const prompts = [
      ...(old ? promptsOfFile(before, tenant, path) : []),
      ...(now ? promptsOfFile(after, tenant, path) : []),
    ];
    const closed = prompts.find((prompt) => mayBeSensitive(before, prompt, tenant));
    if (closed !== undefined) throw sensitiveRefusal(closed);
  }
  if (isPlatform) return;
  for (const tenant of new Set(changes.flatMap(({ path }) => tenantOfPath(path) ?? []))) {
    if (followsSameBases(before, after, tenant)) continue;
    const message = "Only a platform admin may change which base a tenant follows.";
    throw new HttpError(403, "base-change-forbidden", message, "Leave `base_prompt` as it is.");
  }
}

function mayWrite(principal: Principal, path: string): boolean {
  const owner = tenantOfPath(path);
  if (path.split("/").some((name) => /^(?:\.{0,2}|\.git)$/i.test(name))) return false;
  if (owner !== undefined) {
    const ability = /\/agents\/[^/]+$/.test(path) ? "write_agents" : "write_tenants";
    return (principal.tenant ?? owner) === owner && can(principal, ability);
  }
  if (/^registry\/[^/]+\/features\//.test(path)) return can(principal, "write_features");
  if (/^registry\/[^/]+\/release\.ya?ml$/.test(path)) return can(principal, "write_experiments");
  return path.startsWith("registry/") && can(principal, "write_bases");
}

/** A file that comes or goes may name only what a tenant without one gets. */
export function followsSameBases(before: Snapshot, after: Snapshot, tenant: string): boolean {
  const refsIn = (snapshot: Snapshot): Map<string, string> => {
    const found = snapshot.tenant(tenant);
    const bindings = found ? bindingsOf(snapshot, found).prompts : [];
    // A prompt's bare name asks for just that.
    return new Map(
      bindings.flatMap(({ prompt, ref }) => (formatRef(ref) === prompt ? [] : [[prompt, formatRef(ref)]])),
    );
  };
  const [was, is] = [refsIn(before), refsIn(after)];
  return [...new Set([...was.keys(), ...is.keys()])].every((prompt) => {
    const [old, now] = [was.get(prompt), is.get(prompt)];
    return old && now ? old === now : (old ?? now) === defaultRef(before, prompt);
  });
}

/** The line that a tenant with no patch file is served. */
export function defaultRef(snapshot: Snapshot, prompt: string): string {
  const version = unlessBroken(() => tryResolve(snapshot, { prompt }))?.effective?.version;
  return version === undefined ? prompt : `${prompt}@v${majorOf(version)}`;
}
