/** The server about itself: health, metrics, its cache, its routes, and who is asking. */
import type { Me } from "../../console/api-types.ts";
import { choice, flag, name, text, whole } from "../../load/schema.ts";
import { abilitiesOf } from "../access/roles.ts";
import { having, orNull, texts } from "../api/answers.ts";
import { openApiDocument } from "../api/openapi.ts";
import { json, Reply } from "../api/route.ts";
import { type Front, frontRoute } from "../front/call.ts";
import { family } from "../front/metrics.ts";
import { route } from "../work/call.ts";

function healthOf({ served, keyring, link }: Front): object {
  const checks = { sync: served.sync.ok, store: keyring.state.ok, worker: link.state.up };
  const words = Object.entries(checks).map(([check, ok]) => [check, ok ? "ok" : "failing"]);
  return { status: Object.values(checks).every(Boolean) ? "ok" : "degraded", ...Object.fromEntries(words) };
}

function metricsOf({ metrics, served, keyring, link, access }: Front): string {
  const { hits, misses, evictions, size } = served.stats();
  const singles: [name: string, value: number | boolean, help: string][] = [
    ["cache_hits_total", hits, "Prompts served from the cache."],
    ["cache_misses_total", misses, "Prompts that had to be resolved."],
    ["cache_evictions_total", evictions, "Prompts dropped for room."],
    ["cache_entries", size, "Prompts in the cache."],
    ["tenants", served.engine.contents.tenants.size, "Tenants that have a folder."],
    ["sync_up", served.sync.ok, "Whether the last look at the branch worked."],
    ["sync_last_success_timestamp_seconds", served.sync.at / 1000, "When one last did."],
    ["store_up", keyring.state.ok, "Whether the store answers."],
    ["worker_restarts_total", link.state.restarts, "Times that the worker had to be started again."],
    ["access_events_waiting", access.state.waiting, "Access events that are not stored yet."],
    ["access_events_dropped_total", access.state.dropped, "Access events that were not kept."],
    ["process_resident_memory_bytes", process.memoryUsage.rss(), "Memory of the process that answers reads."],
  ];
  const lines = singles.map(([key, value, help]) =>
    family(key, key.endsWith("_total") ? "counter" : "gauge", help, [` ${Number(value)}`]),
  );
  return metrics.text() + lines.join("");
}

const documents = new WeakMap<Front, Reply>();
const OPEN = { method: "GET", needs: "nothing" } as const;

export const operationRoutes = [
  frontRoute({
    ...OPEN,
    id: "health",
    path: "/healthz",
    outside: true,
    summary: "Whether the process lives, and what fails.",
    handle: ({ front }) => healthOf(front),
  }),
  frontRoute({
    ...OPEN,
    id: "ready",
    path: "/readyz",
    outside: true,
    summary: "Whether it can answer reads.",
    // An outage of the remote or the store hits every replica, and must not take them all out of service.
    handle: ({ front }) => json(healthOf(front), front.keyring.state.loaded && !front.stopping.aborted ? 200 : 503),
  }),
  frontRoute({
    id: "metrics",
    method: "GET",
    path: "/metrics",
    outside: true,
    summary: "Prometheus metrics.",
    needs: "read_platform",
    handle: ({ front }) =>
      new Reply(200, metricsOf(front), { "content-type": "text/plain; version=0.0.4; charset=utf-8" }),
  }),
  frontRoute({
    ...OPEN,
    id: "getOpenApi",
    path: "/openapi.json",
    summary: "This document.",
    handle({ front }) {
      if (!documents.has(front)) documents.set(front, json(openApiDocument(front.routes)));
      return documents.get(front);
    },
  }),
  frontRoute({
    id: "getCacheStats",
    method: "GET",
    path: "/prompts/cache/stats",
    summary: "This replica's cache figures.",
    needs: "read_platform",
    returns: having("Since the server started.", {
      hits: whole("Hits.", 0),
      misses: whole("Misses.", 0),
      hit_rate: orNull({ type: "number" }),
      size: whole("Entries.", 0),
    }),
    handle({ front }) {
      const { maxSize, ...stats } = front.served.stats();
      return {
        ...stats,
        max_size: maxSize,
        hit_rate: stats.hits + stats.misses > 0 ? stats.hits / (stats.hits + stats.misses) : null,
      };
    },
  }),
  frontRoute({
    id: "flushCache",
    method: "DELETE",
    path: "/prompts/cache",
    summary: "Empty this replica's cache. No change ever needs it.",
    needs: "flush_cache",
    query: { tenant: name("Only this tenant's entries."), prompt: name("Only this prompt's entries.") },
    returns: having("What went.", { flushed: whole("Entries.", 0) }),
    handle(call) {
      call.note = { action: "flush" };
      call.front.served.repeats.clear();
      return { flushed: call.front.served.engine.clearCache(call) };
    },
  }),
];

export const meRoute = route({
  id: "getMe",
  method: "GET",
  path: "/me",
  summary: "Who the token is, and what it may do.",
  needs: "read",
  returns: having("The caller.", {
    name: text("The author of its commits."),
    role: text("Its role."),
    tenant: orNull(text("The tenant that it is bound to.")),
    sensitive: flag("Whether it may see sensitive prompts."),
    abilities: texts("What it may do."),
    writes: choice("What becomes of a write.", ["commit", "review", "refused"]),
  }),
  handle({ principal, site }): Me {
    const { name, email = null, role, tenant = null, sensitive = false } = principal;
    const writes = site.options.readOnly ? "refused" : site.options.review ? "review" : "commit";
    return {
      name,
      email,
      role,
      tenant,
      sensitive,
      abilities: abilitiesOf(principal),
      writes,
      provider: site.settings().providers?.default !== undefined,
    };
  },
});
