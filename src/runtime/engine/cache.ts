/** Resolved prompts in nested maps, so that a hit builds no key, with second-chance eviction. */
import { compact } from "../../core/data.ts";
import { PromptpatchError } from "../../core/errors.ts";
import type { Effective } from "../../core/resolve.ts";
import { pickRoute, type Route } from "../../core/routing.ts";
import type { CacheStats, ResolveRequest } from "../types.ts";
import { type Origin, Resolved } from "./results.ts";
import { type Layers, type Opened, open, type View, viewCatalog } from "./view.ts";

/** The result for one route and choice of layers, and the way to those with more layers. */
export class Entry {
  result: Resolved | undefined;
  /** The origin that `result` was made with. Under another, it is wrapped again. */
  origin: Origin | undefined;
  fault: PromptpatchError | undefined;
  features: Map<string, Entry> | undefined;
  agents: Map<string, Entry> | undefined;
}

/** All that is cached for one tenant and prompt under one view. Its own entry is the plainest request's. */
export class Slot extends Entry {
  view: View;
  readonly tenant: string | undefined;
  readonly prompt: string | undefined;
  readonly opened: Opened | PromptpatchError;
  /** Set only where traffic is split, so that other slots skip it. */
  readonly split: Opened["routing"] | undefined;
  /** The prompts that it was made from. */
  readonly consulted: readonly string[];
  routes: Map<Route, Entry> | undefined;
  /** The slots of earlier views, made when this one first fails. */
  lastResorts: Slot[] | undefined;
  weight = 0;
  isUsed = false;

  constructor(view: View, tenant: string | undefined, prompt: string | undefined) {
    super();
    this.view = view;
    this.tenant = tenant;
    this.prompt = prompt;
    const consulted: string[] = [];
    this.opened = open(viewCatalog(view, consulted), tenant, prompt);
    this.consulted = compact(consulted);
    const routing = this.opened instanceof PromptpatchError ? undefined : this.opened.routing;
    this.split = routing?.splits.length ? routing : undefined;
  }

  find({ key, features, agent }: ResolveRequest): Entry | undefined {
    let entry: Entry | undefined = this;
    if (key !== undefined && this.split) {
      if (typeof key !== "string") return undefined;
      const route = pickRoute(this.split, key);
      if (route !== this.split.otherwise) entry = this.routes?.get(route);
    }
    if (features !== undefined) {
      if (!Array.isArray(features)) return undefined;
      for (const name of features) entry = entry?.features?.get(name);
    }
    return agent === undefined ? entry : entry?.agents?.get(agent);
  }

  make(route: Route | undefined, { features = [], agent }: Layers): Entry {
    let entry: Entry = this;
    if (route && this.split && route !== this.split.otherwise) {
      this.routes ??= new Map();
      entry = childOf(this.routes, route);
    }
    for (const name of features) {
      entry.features ??= new Map();
      entry = childOf(entry.features, name);
    }
    if (agent === undefined) return entry;
    entry.agents ??= new Map();
    return childOf(entry.agents, agent);
  }

  /** Whether the files that it was made from are still the same in `view`. */
  holdsIn({ prompts, tenant }: View): boolean {
    const before = this.view.prompts;
    if (tenant !== this.view.tenant) return false;
    if (prompts === before) return true;
    // A new prompt can make a choice ambiguous, so only a slot that needed no choice outlives one.
    const needsAll = this.prompt === undefined || tenant?.folders.some(({ patches }) => !patches);
    if (needsAll && [...prompts.keys()].some((name) => !before.has(name))) return false;
    return this.consulted.every((name) => prompts.get(name) === before.get(name));
  }
}

function childOf<Key>(children: Map<Key, Entry>, key: Key): Entry {
  const child = children.get(key) ?? new Entry();
  children.set(key, child);
  return child;
}

export class Cache {
  hits = 0;
  misses = 0;
  #evictions = 0;
  #size = 0;
  readonly #maxSize: number;
  readonly #byPrompt = new Map<string | undefined, Map<string | undefined, Slot>>();
  /** Oldest first. */
  readonly #order = new Set<Slot>();
  /** Kept between evictions: a new iterator would step over every deleted slot again. */
  #hand: Iterator<Slot> | undefined;

  constructor(maxSize: number) {
    this.#maxSize = maxSize;
  }

  get(tenant: string | undefined, prompt: string | undefined): Slot | undefined {
    return this.#byPrompt.get(prompt)?.get(tenant);
  }

  /** For a request that names no prompt: what is cached, as by prewarming, for the same request with the name. */
  underItsName({ tenant, prompt, opened }: Slot, request: ResolveRequest): Effective | undefined {
    if (prompt !== undefined || opened instanceof PromptpatchError) return undefined;
    const result = this.get(tenant, opened.subject.prompt)?.find(request)?.result;
    return result && Resolved.effectiveOf(result);
  }

  slotsOf(tenant: string): Slot[] {
    return [...this.#byPrompt.values()].flatMap((tenants) => tenants.get(tenant) ?? []);
  }

  /** Counts one more result in the slot, which joins the cache with its first. */
  grow(slot: Slot): void {
    if (!this.#order.has(slot)) {
      const tenants = this.#byPrompt.get(slot.prompt) ?? new Map<string | undefined, Slot>();
      this.#byPrompt.set(slot.prompt, tenants.set(slot.tenant, slot));
      this.#order.add(slot);
      slot.weight = 0;
    }
    slot.weight++;
    this.#size++;
    while (this.#size > this.#maxSize) this.#evictOne();
  }

  #evictOne(): void {
    this.#hand ??= this.#order.values();
    const oldest: Slot | undefined = this.#hand.next().value;
    if (!oldest) {
      this.#hand = undefined;
    } else if (oldest.isUsed) {
      oldest.isUsed = false;
      this.#order.delete(oldest);
      this.#order.add(oldest);
    } else {
      this.#evictions += oldest.weight;
      this.remove(oldest);
    }
  }

  remove(slot: Slot): void {
    if (!this.#order.delete(slot)) return;
    this.#size -= slot.weight;
    const tenants = this.#byPrompt.get(slot.prompt);
    tenants?.delete(slot.tenant);
    if (tenants?.size === 0) this.#byPrompt.delete(slot.prompt);
  }

  /** Gives how many results went. */
  removeWhere(test: (slot: Slot) => boolean): number {
    const before = this.#size;
    // An idle iterator holds on to every table that the set has outgrown.
    this.#hand = undefined;
    for (const slot of this.#order) if (test(slot)) this.remove(slot);
    return before - this.#size;
  }

  stats(): CacheStats {
    const { hits, misses } = this;
    return { hits, misses, evictions: this.#evictions, size: this.#size, maxSize: this.#maxSize };
  }
}
