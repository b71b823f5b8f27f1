/** The answers to plain reads, by their address, so that asking again costs one look-up. */
import { API_ROOT, type Reply } from "../api/route.ts";

export interface Repeat {
  tenant: string;
  reply: Reply;
}

export interface Repeats {
  hits: number;
  get(url: string): Repeat | undefined;
  /** Only for an answer that every token that may read this tenant would get. */
  keep(url: string, tenant: string, prompt: string, reply: Reply): void;
  forget(tenant: string, prompts: Iterable<string>): void;
  clear(): void;
}

export function newRepeats(maxSize: number): Repeats {
  const all = new Map<string, Repeat>();
  const urlOf = (tenant: string, prompt: string): string => `${API_ROOT}/tenants/${tenant}/prompts/${prompt}`;
  return {
    hits: 0,
    get: (url) => all.get(url),
    keep(url, tenant, prompt, reply) {
      // Under another spelling, or with a query, `forget` would miss it.
      if (url !== urlOf(tenant, prompt)) return;
      if (all.size >= maxSize) all.clear();
      all.set(url, { tenant, reply });
    },
    forget(tenant, prompts) {
      for (const prompt of prompts) all.delete(urlOf(tenant, prompt));
    },
    clear: () => all.clear(),
  };
}
