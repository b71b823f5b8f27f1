/** Prompts by their hash, for conversations that keep the one that they began with. */
import { PromptpatchError } from "../../core/errors.ts";
import { isLine } from "../../core/names.ts";
import type { Effective } from "../../core/resolve.ts";
import { allRoutes } from "../../core/routing.ts";
import type { ResolveRequest } from "../types.ts";
import type { Entry, Slot } from "./cache.ts";
import type { Contents } from "./contents.ts";
import type { Resolved } from "./results.ts";
import { layerChoices, resolveOn } from "./view.ts";

/** Results that a change has replaced. The least recently asked for go first. */
export class Held {
  readonly #results = new Map<string, Resolved>();
  readonly #maxSize: number;

  constructor(maxSize: number) {
    this.#maxSize = maxSize;
  }

  add(result: Resolved): void {
    const key = `${result.tenant ?? ""}/${result.effectiveSha}/${result.prompt}`;
    this.#results.delete(key);
    this.#results.set(key, result);
  }

  addAll(slot: Slot): void {
    const visit = ({ result, features, agents }: Entry): void => {
      if (result) this.add(result);
      for (const entry of [...(features?.values() ?? []), ...(agents?.values() ?? [])]) visit(entry);
    };
    for (const entry of [slot, ...(slot.routes?.values() ?? [])]) visit(entry);
    for (const earlier of slot.lastResorts ?? []) this.addAll(earlier);
  }

  get(tenant: string | undefined, prompt: string, sha: string): Resolved | undefined {
    const result = this.#results.get(`${tenant ?? ""}/${sha}/${prompt}`);
    if (result) this.add(result);
    return result;
  }

  trim(): void {
    for (const key of this.#results.keys()) {
      if (this.#results.size <= this.#maxSize) return;
      this.#results.delete(key);
    }
  }

  /** Forgets what was deleted between the two, and versions that were withdrawn. */
  prune(before: Contents, now: Contents): void {
    for (const [key, { tenant, prompt, version }] of this.#results) {
      const isDeleted = tenant !== undefined && before.tenants.has(tenant) && !now.tenants.has(tenant);
      if (isDeleted || !isStanding(now, prompt, version) || now.refusal?.(tenant, prompt)) this.#results.delete(key);
    }
    this.trim();
  }
}

function isStanding({ prompts }: Contents, name: string, version: string): boolean {
  const prompt = prompts.get(name);
  if (!prompt || isLine(version)) return prompt !== undefined;
  const parent = prompt.lines.at(-1)?.file.value?.extends?.name;
  const release = (prompt.release ?? prompts.get(parent ?? name)?.release)?.value;
  const entry = release?.versions.find((each) => each.version === version);
  return !release || entry?.state === "default" || entry?.state === "canary" || entry?.last_known_good === true;
}

/** The prompt with that hash among those that the slot's files give, under any key. */
export function findBySha({ opened }: Slot, request: ResolveRequest): Effective | undefined {
  if (opened instanceof PromptpatchError) return undefined;
  for (const route of allRoutes(opened.routing)) {
    for (const layers of [request, { features: request.features }, ...layerChoices(opened.subject, route)]) {
      const effective = resolveOn(opened.subject, route, layers);
      if (!(effective instanceof PromptpatchError) && effective.sha === request.sha) return effective;
    }
  }
  return undefined;
}
