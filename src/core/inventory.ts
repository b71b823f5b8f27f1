/** What a registry holds, and who customises what. No patch is applied, so this is cheap. */
import { type Binding, bindingsOf } from "./bindings.ts";
import { type Diagnostic, withoutRepeats } from "./diagnostic.ts";
import { findPrompt, leadingLine } from "./lineage.ts";
import type { Catalog, Op, Status } from "./model.ts";
import { formatRef } from "./names.ts";
import { findTenant } from "./resolve.ts";

export interface PromptSummary {
  prompt: string;
  /** `null` where its base cannot be read. */
  status: Status | null;
  description: string | null;
  extends: string | null;
  lines: string[];
  versions: string[];
  features: string[];
  sections: { id: string; patchable: boolean; ops: readonly Op[] }[];
  /** How many have files for it. */
  tenants: number;
}

export interface TenantSummary {
  tenant: string;
  /** `null` for a tenant with no patches or agents. */
  prompt: string | null;
  base_prompt: string | null;
  fork: boolean;
  patches: { section: string; op: Op }[];
  agents: string[];
}

interface Inventory {
  prompts: PromptSummary[];
  tenants: TenantSummary[];
  /** Of the files that were read for it. */
  diagnostics: Diagnostic[];
}

export function inventoryOf(catalog: Catalog, only?: string): Inventory {
  const diagnostics: Diagnostic[] = [];
  const users = new Map<string, number>();
  const tenants = catalog.tenantNames().flatMap((name) => {
    const tenant = findTenant(catalog, name);
    const { prompts, unplaced } = bindingsOf(catalog, tenant);
    diagnostics.push(...tenant.problems, ...unplaced);
    for (const { prompt, ref, problems, patches } of prompts) {
      diagnostics.push(...problems, ...(patches?.diagnostics ?? []));
      for (const used of new Set([prompt, ref.name])) users.set(used, (users.get(used) ?? 0) + 1);
    }
    if (only === undefined && prompts.length === 0) return [tenantSummary(name)];
    const wanted = prompts.filter(({ prompt, ref }) => [undefined, prompt, ref.name].includes(only));
    return wanted.map((binding) => tenantSummary(name, binding));
  });
  const prompts = (only === undefined ? catalog.promptNames() : [only]).map((name): PromptSummary => {
    const prompt = findPrompt(catalog, name);
    const file = leadingLine(prompt)?.file;
    const base = file?.value;
    diagnostics.push(...prompt.problems, ...(file?.diagnostics ?? []));
    return {
      prompt: name,
      status: base?.status ?? null,
      description: base?.description ?? null,
      extends: base?.extends ? formatRef(base.extends) : null,
      lines: namesOf(prompt.lines),
      versions: namesOf(prompt.versions),
      features: namesOf(prompt.features),
      sections: base?.sections.map(({ id, ops }) => ({ id, patchable: ops.length > 0, ops })) ?? [],
      tenants: users.get(name) ?? 0,
    };
  });
  return { prompts, tenants, diagnostics: withoutRepeats(diagnostics) };
}

function tenantSummary(tenant: string, binding?: Binding): TenantSummary {
  const layer = binding?.patches?.value;
  return {
    tenant,
    prompt: binding?.prompt ?? null,
    base_prompt: binding ? formatRef(binding.ref) : null,
    fork: layer?.forkedFrom !== undefined,
    patches: layer?.patches.map(({ section, op }) => ({ section, op })) ?? [],
    agents: namesOf(binding?.agents ?? []),
  };
}

function namesOf(items: readonly { name: string }[]): string[] {
  return items.map(({ name }) => name);
}
