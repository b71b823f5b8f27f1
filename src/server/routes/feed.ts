/** What `connect` follows: the bundle, and word of when it changes. */
import type { ServerResponse } from "node:http";
import { LRUCache } from "lru-cache";
import { makeBundle } from "../../runtime/bundle/write.ts";
import { isSensitive } from "../access/visibility.ts";
import { anyObject } from "../api/answers.ts";
import { askedOf, Reply, unlessHeld } from "../api/route.ts";
import { secretOf } from "../front/authenticate.ts";
import { type FrontCall, frontRoute, STREAMED } from "../front/call.ts";
import type { Contents } from "../messages.ts";
import { badRequest, tooMany } from "../problem.ts";
import { coalesced, newQueue } from "../timing.ts";
import { route } from "../work/call.ts";

const bundles = new LRUCache<string, { revision: string; reply: Reply }>({
  maxSize: 256 * 1024 * 1024,
  sizeCalculation: ({ reply }) => reply.body.length + 1000,
});

export const bundleRoute = route({
  id: "getBundle",
  method: "GET",
  path: "/bundle",
  summary: "All that the token may read, as `prompt build` writes it.",
  needs: "read",
  returns: anyObject("A bundle."),
  handle(call) {
    const { tenant, sensitive = false } = call.principal;
    const { revision, commit } = call.site.follower.tree;
    const key = `${sensitive} ${tenant ?? ""}`;
    let known = bundles.get(key);
    if (known?.revision !== revision) {
      // With the commit in it, a bound token's ETag would move whenever another tenant saved.
      const scope = tenant === undefined ? { commit } : { tenants: [tenant] };
      const { text, checksum, prompts } = makeBundle(call.snapshot, { ...scope, withoutSensitive: !sensitive });
      const note = prompts.some((prompt) => isSensitive(call.snapshot, prompt))
        ? ({ action: "sensitive-read" } as const)
        : undefined;
      known = {
        revision,
        reply: new Reply(200, Buffer.from(text), { "content-type": "application/json", etag: `"${checksum}"` }, note),
      };
      bundles.set(key, known);
    }
    return unlessHeld(call, known.reply);
  },
});

const PING_MS = 15_000;
const MAX_STREAMS = { all: 20_000, bound: 200 };
const open = new Map<string | undefined, number>();

function stream(call: FrontCall, response: ServerResponse): void {
  const { front, request } = call;
  const { tenant } = call.principal;
  const write = (text: string): void => {
    // A client that has stopped reading must not cost memory. It will connect again.
    if (!response.writableEnded && !response.write(text)) response.destroy();
  };
  const secret = secretOf(request, eventsRoute) ?? "";
  const writeIfLive = async (text: string): Promise<void> => {
    if (await front.keyring.check(secret).catch(() => undefined)) write(text);
    else end();
  };
  const tell = (): void => void writeIfLive("event: change\ndata: {}\n\n");
  // A shared file may have changed for another tenant's sake alone, and then this one must hear nothing.
  let etag: unknown;
  const tellIfChanged = coalesced(newQueue(), async () => {
    const answer = await front.link.call(bundleRoute, { ...askedOf(call), ifNoneMatch: "*" }).catch(() => undefined);
    if (answer?.status !== 304) return end();
    if (etag === undefined) write(": connected\n\n");
    else if (answer.headers.etag !== etag) tell();
    etag = answer.headers.etag;
  });
  const onChange = ({ shared, tenants }: Contents): void => {
    if (tenant === undefined) tell();
    else if (shared || tenants.has(tenant)) void tellIfChanged();
  };
  const end = (): void => void response.end();
  const pings = setInterval(() => writeIfLive(": ping\n\n"), PING_MS);

  open.set(tenant, (open.get(tenant) ?? 0) + 1);
  front.served.listeners.add(onChange);
  front.stopping.addEventListener("abort", end);
  response.once("close", () => {
    clearInterval(pings);
    open.set(tenant, (open.get(tenant) as number) - 1);
    front.served.listeners.delete(onChange);
    front.stopping.removeEventListener("abort", end);
  });
  response.writeHead(200, {
    "content-type": "text/event-stream",
    "cache-control": "no-store",
    "x-accel-buffering": "no",
  });
  if (front.stopping.aborted || request.method === "HEAD") end();
  else if (tenant === undefined) write(": connected\n\n");
  else void tellIfChanged();
}

export const eventsRoute = frontRoute({
  id: "getEvents",
  method: "GET",
  path: "/events",
  summary: "Server-sent events: `change` means that /bundle has changed.",
  needs: "read",
  returns: { type: "string", contentMediaType: "text/event-stream" },
  handle(call) {
    const { tenant } = call.principal;
    const response = call.request.http?.response;
    if (!response || response.destroyed) throw badRequest("Events need an open connection.");
    if ((open.get(tenant) ?? 0) >= (tenant === undefined ? MAX_STREAMS.all : MAX_STREAMS.bound)) {
      throw tooMany("rate-limited", "Too many event streams are open.", 60);
    }
    stream(call, response);
    return STREAMED;
  },
});
