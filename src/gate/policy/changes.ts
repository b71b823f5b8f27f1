/** Collects policy changes, each once however many tenants it concerns. */
import type { Place } from "../../core/diagnostic.ts";
import { locator } from "../../load/locate.ts";
import type { Source } from "../../source/source.ts";
import type { PolicyChange } from "../report.ts";

export interface Loosening extends Place {
  code: string;
  message: string;
  prompt?: string;
}

export interface PolicyLog {
  /** What was logged with no tenant holds for all, so it must come first. */
  add(found: readonly Loosening[], tenant?: string): void;
  changes(): PolicyChange[];
}

export function policyLog(source: Source): PolicyLog {
  const changes = new Map<string, PolicyChange>();
  const find = locator(source);
  return {
    add(found, tenant) {
      for (const { code, message, prompt, ...place } of found) {
        const key = `${code} ${prompt} ${message}`;
        const known = changes.get(key);
        if (known?.tenants && tenant !== undefined && known.tenants.at(-1) !== tenant) known.tenants.push(tenant);
        if (known) continue;
        const line = place.at ? (find(place)?.line ?? null) : null;
        const tenants = tenant === undefined ? undefined : [tenant];
        changes.set(key, { code, message, file: place.file ?? null, line, prompt, tenants });
      }
    },
    changes: () => [...changes.values()],
  };
}
