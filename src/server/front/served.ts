/** The front's copy of the registry, and the one way to a prompt in it. */
import type { ServedPrompt } from "../../console/api-types.ts";
import { NotFoundError, PromptpatchError } from "../../core/errors.ts";
import { findPrompt, rootPrompts } from "../../core/lineage.ts";
import type { Catalog } from "../../core/model.ts";
import type { Effective } from "../../core/resolve.ts";
import { DEFAULT_LIMITS, type ServerLimits, type ServerPart } from "../../load/settings/server.ts";
import { catalogOf } from "../../runtime/engine/contents.ts";
import { Engine } from "../../runtime/engine/engine.ts";
import { Resolved } from "../../runtime/engine/results.ts";
import type { CacheStats, ResolveRequest } from "../../runtime/types.ts";
import { countTokens } from "../../source/tokens.ts";
import type { Principal } from "../access/roles.ts";
import { hiddenFrom, isSensitive, sensitiveRefusal } from "../access/visibility.ts";
import type { Log } from "../log.ts";
import type { Contents } from "../messages.ts";
import { newRepeats, type Repeats } from "./repeats.ts";

export interface Found {
  effective: Effective;
  source: ServedPrompt["source"];
  isSensitive: boolean;
  /** Neither sensitive nor a variant, so every token that may read the tenant may read this. */
  isOpen: boolean;
}

export interface Served {
  engine: Engine;
  repeats: Repeats;
  catalog: Catalog;
  settings: NonNullable<ServerPart["server"]>;
  limits: ServerLimits;
  sync: { ok: boolean; at: number };
  /** Each is called after a change has been taken in. */
  listeners: Set<(change: Contents) => void>;
  contents(change: Contents): void;
  synced(ok: boolean): void;
  stats(): CacheStats;
  resolve(principal: Principal, request: ResolveRequest): Found;
}

const CACHE_SIZE = 50_000;
const OUTAGE = new PromptpatchError("sync-failed", "The server cannot read its branch.", "See its log.");

export function newServed(log: Log): Served {
  const onError = ({ code, message }: PromptpatchError): void =>
    log("warn", "registry-fault", { code, reason: message });
  const engine = new Engine({ countTokens, onError, cacheSize: CACHE_SIZE });
  let roots = new Set<string>();
  let hasSensitive = false;

  /** To a bound token, a variant that it does not follow is as unknown as a name that nobody has. */
  const assertVisible = (tenant: string, prompt: string): void => {
    const { catalog } = served;
    const hidden = hiddenFrom(catalog, tenant);
    const promptNames = (): string[] => catalog.promptNames().filter((name) => !hidden.has(name));
    findPrompt(
      { ...catalog, promptNames, prompt: (name) => (hidden.has(name) ? undefined : catalog.prompt(name)) },
      prompt,
    );
  };
  const resolved = (isBound: boolean, request: ResolveRequest): Resolved => {
    try {
      return engine.resolve(request);
    } catch (thrown) {
      if (!isBound || !(thrown instanceof NotFoundError) || thrown.code !== "unknown-tenant") throw thrown;
      throw new NotFoundError(thrown.code, thrown.message, "Names are case-sensitive.");
    }
  };

  const swap = ({ shared, commit, whole, tenants: changed }: Contents): void => {
    const tenants = new Map(whole ? [] : engine.contents.tenants);
    for (const [name, tenant] of changed) {
      if (tenant) tenants.set(name, tenant);
      else tenants.delete(name);
    }
    engine.swap({ prompts: shared?.prompts ?? engine.contents.prompts, tenants, commit });
    served.repeats.clear();
    // The last commit that was fetched is no sign that the remote is back.
    if (!served.sync.ok) engine.setOutage(OUTAGE);
  };

  const served: Served = {
    engine,
    repeats: newRepeats(CACHE_SIZE),
    catalog: catalogOf(engine.contents),
    settings: {},
    limits: DEFAULT_LIMITS,
    sync: { ok: true, at: Date.now() },
    listeners: new Set(),
    contents(change) {
      const { shared, commit } = change;
      const isEdit = ([name, tenant]: [string, unknown]): boolean =>
        engine.contents.tenants.has(name) === Boolean(tenant);
      if (shared || ![...change.tenants].every(isEdit)) swap(change);
      else {
        const edited = new Map([...change.tenants].flatMap(([name, tenant]) => (tenant ? [[name, tenant]] : [])));
        engine.replaceTenants(edited, commit);
        for (const tenant of edited.keys()) served.repeats.forget(tenant, roots);
      }
      served.catalog = catalogOf(engine.contents);
      if (shared) {
        served.settings = shared.settings ?? {};
        served.limits = { ...DEFAULT_LIMITS, ...shared.settings?.limits };
        roots = new Set(rootPrompts(served.catalog));
        hasSensitive = served.catalog.promptNames().some((name) => isSensitive(served.catalog, name));
      }
      for (const listener of served.listeners) listener(change);
    },
    synced(ok) {
      if (ok !== served.sync.ok) {
        engine.setOutage(ok ? undefined : OUTAGE);
        served.repeats.clear();
      }
      served.sync = { ok, at: ok ? Date.now() : served.sync.at };
    },
    stats() {
      const stats = engine.stats();
      return { ...stats, hits: stats.hits + served.repeats.hits };
    },
    resolve(principal, request) {
      const { tenant, prompt } = request;
      const bound = principal.tenant;
      if (bound !== undefined && prompt !== undefined && !roots.has(prompt)) assertVisible(bound, prompt);
      const result = resolved(bound !== undefined, request);
      const effective = Resolved.effectiveOf(result);
      // A last good copy may be of a prompt that was marked only then, or is marked only now.
      const isMarked =
        effective.compiled.base.sensitive || (hasSensitive && isSensitive(served.catalog, effective.prompt, tenant));
      if (isMarked && !principal.sensitive) throw sensitiveRefusal(effective.prompt);
      return {
        effective,
        source: result.source as Found["source"],
        isSensitive: isMarked,
        isOpen: !isMarked && roots.has(effective.prompt),
      };
    },
  };
  return served;
}
