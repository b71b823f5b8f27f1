/** What the front needs to know of a change. It is parsed here, so that no file's size can hold up a read. */

import { findPrompt } from "../../core/lineage.ts";
import type { ServerPart } from "../../load/settings/server.ts";
import { plainPrompt, plainTenant } from "../../runtime/engine/contents.ts";
import type { Contents } from "../messages.ts";
import { changedTenants, type Tree } from "./tree.ts";

export function contentsBetween(from: Tree | undefined, to: Tree, settings: ServerPart["server"]): Contents {
  const { snapshot, commit } = to;
  const tenants = (from ? affectedNames(from, to) : snapshot.tenantNames()).map((name) => {
    const tenant = snapshot.tenant(name);
    return [name, tenant && plainTenant(tenant)] as const;
  });
  const prompts =
    from?.shared === to.shared
      ? undefined
      : snapshot.promptNames().map((name) => [name, plainPrompt(findPrompt(snapshot, name))] as const);
  return {
    type: "contents",
    commit,
    shared: prompts && { prompts: new Map(prompts), settings },
    tenants: new Map(tenants),
    whole: !from,
  };
}

/** A stray `acme.yaml` puts acme at fault, and so does a new folder `Acme`. */
function affectedNames(from: Tree, to: Tree): string[] {
  const changed = changedTenants(from, to);
  const cameOrWent = changed.filter((entry) => from.tenants.has(entry) !== to.tenants.has(entry));
  const lowerCase = new Set(cameOrWent.map((entry) => entry.toLowerCase()));
  const twins = lowerCase.size > 0 ? [...to.tenants.keys()].filter((entry) => lowerCase.has(entry.toLowerCase())) : [];
  return [...changed, ...changed.map((entry) => entry.replace(/\.ya?ml$/, "")), ...twins];
}
