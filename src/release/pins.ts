/** Changing which exact version a tenant is pinned to. */
import { patchFilePath, writeLayer } from "../change/patch-file.ts";
import { afterPlan, type Write } from "../change/plan.ts";
import { someOf } from "../core/printable.ts";
import { resolvePrompt, subjectOf } from "../core/resolve.ts";
import { unlessBroken } from "../history/candidates.ts";
import { type Ledger, tenantsPinning } from "./state.ts";

export function pinTo({ snapshot, root }: Ledger, tenant: string, version: string): Write {
  const followed = subjectOf(snapshot, { tenant, prompt: root.name }).binding?.ref.name ?? root.name;
  return writeLayer(snapshot, patchFilePath(snapshot, tenant, root.name), { base_prompt: `${followed}@${version}` });
}

/** Moves the pins on `from` to `to`, where the tenant's patches fit it. Those that stay are named in the notes. */
export function releasePins(ledger: Ledger, from: string, to?: string): Write[] {
  const { snapshot, root, notes } = ledger;
  const pinned = tenantsPinning(ledger, (pin) => pin === from);
  const moves = (to === undefined ? [] : pinned).flatMap((tenant) => {
    const write = unlessBroken(() => pinTo(ledger, tenant, to as string));
    const after = write && afterPlan(snapshot, { writes: [write] });
    const served = after && unlessBroken(() => resolvePrompt(after, { tenant, prompt: root.name }));
    return write && served?.version === to ? [{ tenant, write }] : [];
  });
  const moved = moves.map(({ tenant }) => tenant);
  const left = pinned.filter((tenant) => !moved.includes(tenant));
  if (moved.length > 0) notes.push(`Pinned to ${from}, and now to ${to}: ${someOf(moved)}.`);
  if (left.length > 0) notes.push(`Still pinned to ${from}, and served it: ${someOf(left)}.`);
  return moves.map(({ write }) => write);
}
