/** Cuts the registry down to what one call may see. */
import { quote } from "../../core/diagnostic.ts";
import { NotFoundError } from "../../core/errors.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import type { Principal } from "../access/roles.ts";
import { hiddenFrom } from "../access/visibility.ts";
import { narrowed, type Tree } from "../registry/tree.ts";

export function viewOf(tree: Tree, principal: Principal, named?: string): Snapshot {
  const tenant = principal.tenant ?? named;
  if (tenant === undefined) return tree.snapshot;
  refuseTwin(tree, tenant, principal);
  const own = narrowed(tree, [tenant]);
  const hidden = principal.tenant === undefined ? undefined : hiddenFrom(own, tenant);
  return hidden?.size ? narrowed(tree, [tenant], hidden) : own;
}

/** A folder whose name differs from another's only in case would take both tenants out of service. */
export function refuseTwin(tree: Tree, tenant: string, principal: Principal): void {
  if (tree.tenants.has(tenant)) return;
  const lowerCase = tenant.toLowerCase();
  const twin = [...tree.tenants.keys()].find((entry) => entry.toLowerCase() === lowerCase);
  if (twin === undefined) return;
  const hint =
    principal.tenant === undefined ? `Did you mean "${twin}"? Names are case-sensitive.` : "Names are case-sensitive.";
  throw new NotFoundError("unknown-tenant", `There is no tenant ${quote(tenant)}.`, hint);
}
