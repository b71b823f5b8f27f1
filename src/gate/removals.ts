/** Gathers the structure that a change removes, once for the base and once for the tenants that lose it alone. */
import type { Effective } from "../core/resolve.ts";
import type { Scope } from "../diff/scope.ts";
import { removedStructure } from "../diff/structure.ts";
import type { StructureWarning } from "./report.ts";

export interface StructureWatch {
  /** The bases must come before the tenants. */
  compare(before: Effective, after: Effective): void;
  warnings(): StructureWarning[];
}

export function structureWatch({ edited }: Scope): StructureWatch {
  const found = new Map<string, StructureWarning>();
  return {
    compare(before, after) {
      const { tenant } = after;
      // What a tenant loses with no edit of its own, its base has lost.
      if (tenant !== undefined && !edited.has(tenant)) return;
      const { prompt, base } = after.compiled;
      for (const removed of removedStructure(before.text, after.text)) {
        const key = `${prompt} ${removed.kind} ${removed.text}`;
        const tenants = found.get(key)?.tenants;
        if (tenants?.length && tenant !== undefined && tenants.at(-1) !== tenant) tenants.push(tenant);
        if (tenants) continue;
        const isHidden = base.sensitive || before.compiled.base.sensitive;
        const hidden = isHidden && { text: "", message: `A sensitive prompt loses a ${removed.kind}.` };
        const file = (after.patches.at(-1) ?? after.compiled.variantPatches.at(-1) ?? base).place.file ?? null;
        found.set(key, { ...removed, ...hidden, prompt, file, tenants: tenant === undefined ? [] : [tenant] });
      }
    },
    warnings: () => [...found.values()],
  };
}
