/** Lists what there is to resolve, for commands that go through a whole registry. */
import { bindingsOf } from "./bindings.ts";
import { findPrompt, leadingLine, lineageOf, rootPrompts } from "./lineage.ts";
import type { Catalog } from "./model.ts";
import { findTenant } from "./resolve.ts";

interface Target {
  tenant: string;
  prompt: string;
}

/** The root prompts that are neither archived nor drafts. */
export function activePrompts(catalog: Catalog): string[] {
  const isActive = (name: string): boolean =>
    (leadingLine(findPrompt(catalog, name))?.file.value?.status ?? "active") === "active";
  return rootPrompts(catalog).filter(isActive);
}

/**
 * Each tenant with each active prompt that it has files for, or with all of them if it has files
 * for none. With `prompt`, each tenant with that one; for a variant, the tenants that follow it.
 */
export function listTargets(catalog: Catalog, only: { tenants?: readonly string[]; prompt?: string } = {}): Target[] {
  const { prompt, tenants = catalog.tenantNames() } = only;
  if (prompt !== undefined && lineageOf(catalog, { name: prompt }).root.name === prompt) {
    return tenants.map((tenant) => ({ tenant, prompt }));
  }
  const active = activePrompts(catalog);
  return tenants.flatMap((tenant) => {
    const { prompts, unplaced } = bindingsOf(catalog, findTenant(catalog, tenant));
    if (prompt !== undefined) {
      return only.tenants || prompts.some(({ ref }) => ref.name === prompt) ? [{ tenant, prompt }] : [];
    }
    // A file that cannot be placed could be for any prompt, and must not go unseen.
    const hasAll = prompts.length === 0 || unplaced.length > 0;
    const own = active.filter((name) => hasAll || prompts.some((binding) => binding.prompt === name));
    return own.map((name) => ({ tenant, prompt: name }));
  });
}
