/** Serves prompts from a registry that changes: the cache, the last good prompts and the fallback. It does no I/O. */
import type { CountTokens } from "../../core/budget.ts";
import { quote } from "../../core/diagnostic.ts";
import { InvalidError, NotFoundError, PromptpatchError } from "../../core/errors.ts";
import type { Catalog, Tenant } from "../../core/model.ts";
import { pickRoute } from "../../core/routing.ts";
import { listTargets } from "../../core/targets.ts";
import { positive, type Report, reporter } from "../faults.ts";
import { inSlices } from "../pace.ts";
import type { CacheStats, ResolveRequest } from "../types.ts";
import { Cache, Slot } from "./cache.ts";
import { type Contents, catalogOf, intern, readContents } from "./contents.ts";
import { findBySha, Held, isInService } from "./held.ts";
import { LastGood } from "./last-good.ts";
import { checkRequest, notARequest } from "./request.ts";
import { type Origin, Resolved } from "./results.ts";
import { attempt, faultOf, lastResorts, open, resolveOn, viewCatalog } from "./view.ts";

export interface EngineOptions {
  countTokens: CountTokens;
  cacheSize?: number;
  onError?: Report;
  /** Answers for a prompt that the registry cannot give, if it can. */
  fallback?: (request: ResolveRequest) => Resolved | undefined;
  /** Marks every result as the fallback's. */
  isFallback?: boolean;
}

const NOTHING: Contents = { prompts: new Map(), tenants: new Map() };
const NO_REQUEST: ResolveRequest = {};
/** Past this many distinct faults in one state of the registry, more would only flood the log. */
const MAX_REPORTS = 1000;

export class Engine {
  #contents = NOTHING;
  #origin: Origin;
  #outage: PromptpatchError | undefined;
  #byLowerCase: Map<string, string> | undefined;
  readonly #options: EngineOptions;
  readonly #cache: Cache;
  readonly #held: Held;
  readonly #lastGood: LastGood;
  readonly #reported = new Set<string>();
  readonly #onError: Report;

  constructor(options: EngineOptions) {
    const size = positive("cacheSize", options.cacheSize, 20_000);
    this.#options = options;
    this.#onError = reporter(options.onError);
    this.#cache = new Cache(size);
    this.#held = new Held(size);
    this.#lastGood = new LastGood(NOTHING, (fault) => this.report(fault));
    this.#origin = this.#newOrigin();
  }

  /** What is being served. Unchanged prompts and tenants keep their objects from one swap to the next. */
  get contents(): Contents {
    return this.#contents;
  }

  /** Why the registry could not be read the last time, if it could not. */
  get outage(): PromptpatchError | undefined {
    return this.#outage;
  }

  /** Reads the catalog in slices of time, then swaps it in. Wait for one load before starting the next. */
  async load(catalog: Catalog, commit?: string): Promise<boolean> {
    return this.swap(await readContents(catalog, commit));
  }

  /** Serves `next` from now on, all at once, and says whether any file differs. */
  swap(next: Contents): boolean {
    const before = this.#contents;
    const prompts = intern(next.prompts, before.prompts);
    const tenants = intern(next.tenants, before.tenants);
    const hasChanged = prompts !== before.prompts || tenants !== before.tenants;
    this.#contents = { ...next, prompts, tenants };
    if (hasChanged || this.#outage) this.#reported.clear();
    if (tenants !== before.tenants) this.#byLowerCase = undefined;
    this.#outage = undefined;
    this.#origin = this.#newOrigin();
    this.#lastGood.advance(this.#contents, before !== NOTHING);
    this.#cache.removeWhere((slot) => {
      const view = this.#lastGood.current(slot.tenant);
      const holds = !(hasChanged && slot.lastResorts) && slot.holdsIn(view) && !this.#refusal(slot);
      if (holds) slot.view = view;
      else this.#held.addAll(slot);
      return !holds;
    });
    this.#held.prune(before, this.#contents);
    return hasChanged;
  }

  /** For edits to tenants that exist: unlike a swap, it leaves the others' results, and their `commit`, as they are. */
  replaceTenants(edited: ReadonlyMap<string, Tenant>, commit: string | undefined): void {
    const tenants = new Map(this.#contents.tenants);
    this.#contents = { ...this.#contents, tenants, commit };
    for (const [name, tenant] of edited) {
      tenants.set(name, tenant);
      for (const slot of this.#cache.slotsOf(name)) {
        this.#held.addAll(slot);
        this.#cache.remove(slot);
      }
    }
    this.#reported.clear();
    this.#held.trim();
    this.#lastGood.advance(this.#contents, true, [...edited.keys()]);
  }

  /** Marks all results `stale` because the registry cannot be read, or with no error, ends that. So does a swap. */
  setOutage(error: PromptpatchError | undefined): void {
    const hasTurned = !this.#outage !== !error;
    // A failure of the very first look is for whoever opens the registry to throw or report.
    const isFirst = hasTurned && this.#contents === NOTHING;
    this.#outage = error;
    if (hasTurned) this.#origin = this.#newOrigin();
    if (error && !isFirst) this.report(error);
    if (!error && hasTurned) this.#reported.clear();
  }

  /** Passes a fault on, once for each state of the registry. */
  report(error: PromptpatchError): void {
    if (this.#reported.has(error.message) || this.#reported.size >= MAX_REPORTS) return;
    this.#reported.add(error.message);
    this.#onError(error);
  }

  resolve(request: ResolveRequest = NO_REQUEST): Resolved {
    if (typeof request !== "object" || request === null) throw notARequest();
    const slot = this.#cache.get(request.tenant, request.prompt);
    const entry = slot?.find(request);
    if (slot && entry?.result && entry.origin === this.#origin) {
      if (request.sha === undefined || request.sha === entry.result.effectiveSha) {
        this.#cache.hits++;
        slot.isUsed = true;
        return entry.result;
      }
    }
    return this.#resolveSlowly(request, slot);
  }

  /** Gives how many of the requests resolved. The others' faults are reported. */
  async prewarm(requests?: Iterable<ResolveRequest>): Promise<number> {
    let count = 0;
    const all = (): ResolveRequest[] => listTargets(catalogOf(this.#contents)).slice(0, this.stats().maxSize);
    await inSlices(requests ?? all(), (request) => {
      const { hits, misses } = this.#cache;
      const result = attempt(() => this.resolve(request));
      Object.assign(this.#cache, { hits, misses });
      if (result instanceof PromptpatchError) this.report(result);
      else count++;
    });
    return count;
  }

  /** With a tenant or a prompt, only their results go. Gives how many went. Last good prompts stay. */
  clearCache({ tenant, prompt }: Pick<ResolveRequest, "tenant" | "prompt"> = {}): number {
    return this.#cache.removeWhere(
      (slot) =>
        (tenant === undefined || slot.tenant === tenant) && (prompt === undefined || slot.consulted.includes(prompt)),
    );
  }

  stats(): CacheStats {
    return this.#cache.stats();
  }

  close(): void {
    this.#lastGood.stop();
  }

  #newOrigin(): Origin {
    const { isFallback, countTokens } = this.#options;
    const source = isFallback ? "fallback" : this.#outage && "stale";
    return { source, commit: this.#contents.commit, countTokens };
  }

  #refusal({ tenant, prompt }: Pick<ResolveRequest, "tenant" | "prompt">): PromptpatchError | undefined {
    const { tenants, refusal } = this.#contents;
    if (tenant !== undefined && !tenants.has(tenant)) {
      this.#byLowerCase ??= new Map([...tenants.keys()].map((name) => [name.toLowerCase(), name]));
      const twin = this.#byLowerCase.get(tenant.toLowerCase());
      const hint = `Did you mean "${twin}"? Names are case-sensitive.`;
      if (twin) return new NotFoundError("unknown-tenant", `There is no tenant ${quote(tenant)}.`, hint);
    }
    return refusal?.(tenant, prompt);
  }

  #resolveSlowly(request: ResolveRequest, cached: Slot | undefined): Resolved {
    checkRequest(request);
    const refusal = cached ? undefined : this.#refusal(request);
    if (refusal) throw refusal;
    const slot = cached ?? new Slot(this.#lastGood.current(request.tenant), request.tenant, request.prompt);
    const { misses } = this.#cache;
    if (cached) slot.isUsed = true;
    const result = request.sha === undefined ? this.#follow(slot, request) : this.#recall(slot, request, request.sha);
    if (this.#cache.misses === misses) this.#cache.hits++;
    return result;
  }

  /** The chain: today's files, else the last good ones, else the fallback. */
  #follow(slot: Slot, request: ResolveRequest): Resolved {
    const fault = this.#fill(slot, slot, request);
    if (fault instanceof Resolved) return fault;
    if (fault instanceof InvalidError) {
      this.report(fault);
      for (const earlier of this.#lastResorts(slot)) {
        const result = this.#fill(slot, earlier, request);
        if (result instanceof InvalidError) continue;
        if (result instanceof Resolved && isInService(this.#contents, result)) return result;
        break;
      }
    }
    const isUnread = this.#contents === NOTHING;
    const shipped = isUnread || this.#lacksBase(slot, fault) ? this.#options.fallback?.(request) : undefined;
    if (!shipped) throw (isUnread && this.#outage) || fault;
    if (!isUnread) this.report(fault);
    return shipped;
  }

  /** The fallback stands in for a base that is gone or broken, never for a tenant's own broken files. */
  #lacksBase({ view, prompt }: Slot, fault: PromptpatchError): boolean {
    if (!(fault instanceof InvalidError))
      return ["unknown-prompt", "prompt-inactive", "not-served"].includes(fault.code);
    return (
      this.#options.fallback !== undefined && faultOf(open(viewCatalog(view), undefined, prompt), {}) !== undefined
    );
  }

  #lastResorts(slot: Slot): Slot[] {
    const { view, tenant, prompt } = slot;
    slot.lastResorts ??= lastResorts(view, this.#lastGood.earlier(tenant)).map((old) => new Slot(old, tenant, prompt));
    return slot.lastResorts;
  }

  /** The request's result under `slot`, which is `owner` or one of its last resorts. */
  #fill(owner: Slot, slot: Slot, request: ResolveRequest): Resolved | PromptpatchError {
    const known = slot.find(request);
    if (known?.fault) return known.fault;
    if (known?.result) {
      // The files are the same, but the commit or the outage is not.
      if (slot === owner && known.origin !== this.#origin) {
        known.result = new Resolved(Resolved.effectiveOf(known.result), this.#origin);
        known.origin = this.#origin;
      }
      return known.result;
    }
    const shared = slot === owner ? this.#cache.underItsName(slot, request) : undefined;
    if (slot === owner && !shared) this.#cache.misses++;
    const { opened } = slot;
    const route = opened instanceof PromptpatchError ? undefined : pickRoute(opened.routing, request.key);
    const made =
      opened instanceof PromptpatchError
        ? opened
        : (shared ?? resolveOn(opened.subject, route ?? opened.routing.otherwise, request));
    // Callers can make up any number of unknown names, so those take no room.
    if (made instanceof PromptpatchError && !(made instanceof InvalidError)) return made;

    const entry = slot.make(route, request);
    if (made instanceof PromptpatchError) entry.fault = made;
    else {
      entry.origin = slot === owner ? this.#origin : { ...this.#origin, source: "stale", commit: slot.view.commit };
      entry.result = new Resolved(made, entry.origin);
    }
    this.#cache.grow(owner);
    return entry.result ?? (made as PromptpatchError);
  }

  #recall(slot: Slot, request: ResolveRequest, sha: string): Resolved {
    const today = attempt(() => this.#follow(slot, request));
    if (today instanceof Resolved && today.effectiveSha === sha) return today;
    const prompt = request.prompt ?? (today instanceof Resolved ? today.prompt : undefined);
    const held = prompt === undefined ? undefined : this.#held.get(request.tenant, prompt, sha);
    if (held) return held;
    const effective = findBySha(slot, request);
    if (effective) {
      const result = new Resolved(effective, this.#origin);
      this.#held.add(result);
      this.#held.trim();
      return result;
    }
    if (today instanceof PromptpatchError) throw today;
    const message = `The registry no longer holds, or never held, ${quote(sha.slice(0, 12))} for this tenant and prompt.`;
    throw new NotFoundError("unknown-sha", message, "Pass all 64 characters, or resolve again without `sha`.");
  }
}
