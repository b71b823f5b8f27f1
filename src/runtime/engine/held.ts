/** Prompts by their hash, for conversations that keep the one that they began with. */
import { PromptpatchError } from "../../core/errors.ts";
import { named } from "../../core/model.ts";
import { isLine, majorOf } from "../../core/names.ts";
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

  /** Forgets what was deleted or archived between the two, and versions that were withdrawn. */
  prune(before: Contents, now: Contents): void {
    for (const [key, result] of this.#results) {
      const { tenant, prompt } = result;
      const isDeleted = tenant !== undefined && before.tenants.has(tenant) && !now.tenants.has(tenant);
      const isGone = isDeleted || !isInService(now, result) || isWithdrawn(now, result);
      if (isGone || now.refusal?.(tenant, prompt)) this.#results.delete(key);
    }
    this.trim();
  }
}

/** False once the result's prompt is deleted, or its line or variant is archived. */
export function isInService({ prompts }: Contents, { prompt, variant, version }: Resolved): boolean {
  const line = named(prompts.get(prompt)?.lines ?? [], `v${majorOf(version)}`);
  const variantLine = variant === undefined ? undefined : prompts.get(variant)?.lines.at(-1);
  return prompts.has(prompt) && [line, variantLine].every((each) => each?.file.value?.status !== "archived");
}

function isWithdrawn({ prompts }: Contents, { prompt: name, version }: Resolved): boolean {
  const prompt = prompts.get(name);
  const parent = prompt?.lines.at(-1)?.file.value?.extends?.name;
  const release = (prompt?.release ?? prompts.get(parent ?? name)?.release)?.value;
  if (!release || isLine(version)) return false;
  const entry = release.versions.find((each) => each.version === version);
  return entry?.state !== "default" && entry?.state !== "canary" && !entry?.last_known_good;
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
