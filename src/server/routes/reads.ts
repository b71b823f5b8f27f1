/** Effective prompts, from the front's cache. */
import { createHash } from "node:crypto";
import type { ServedPrompt } from "../../console/api-types.ts";
import { promptJson } from "../../core/json.ts";
import type { Effective } from "../../core/resolve.ts";
import { list, matching, name, text } from "../../load/schema.ts";
import type { ResolveRequest } from "../../runtime/types.ts";
import { SERVED_PROMPT } from "../api/answers.ts";
import { Reply, unlessHeld } from "../api/route.ts";
import { type FrontCall, frontRoute } from "../front/call.ts";
import type { Found } from "../front/served.ts";

export const FEATURES = { ...list("Features to switch on.", name("A feature.")), maxItems: 256 };
export const LAYERS = {
  agent: name("One of the tenant's agents."),
  key: { ...text("The sticky key of a canary or an experiment."), maxLength: 1000 },
  sha: matching(
    "An earlier answer's `effective_sha`, to get that prompt again.",
    "[0-9a-f]{64}",
    "Give all 64 hex digits.",
  ),
};

type ReadQuery = Pick<ResolveRequest, "agent" | "key" | "sha"> & { feature?: string[] };

/** An answer's bytes live as long as the cache keeps its prompt. */
const replies = new WeakMap<Effective, { source: Found["source"]; reply: Reply }>();

function read(call: FrontCall<object, ReadQuery>): Reply {
  const { feature: features, agent, key, sha } = call.query;
  const { effective, source, isOpen } = call.resolve({
    tenant: call.tenant,
    prompt: call.prompt,
    features,
    agent,
    key,
    sha,
  });
  let known = replies.get(effective);
  if (known?.source !== source) {
    const body = Buffer.from(JSON.stringify({ ...promptJson(effective), source } satisfies ServedPrompt));
    // Of the bytes, since the version, the arm and the source can change while the effective SHA stays.
    const etag = `"${createHash("sha256").update(body).digest("hex").slice(0, 32)}"`;
    known = { source, reply: new Reply(200, body, { "content-type": "application/json", etag }) };
    replies.set(effective, known);
  }
  if (isOpen && call.tenant !== undefined)
    call.front.served.repeats.keep(call.request.url, call.tenant, effective.prompt, known.reply);
  return unlessHeld(call, known.reply);
}

const READ = {
  method: "GET",
  needs: "read",
  hot: true,
  query: { feature: FEATURES, ...LAYERS },
  returns: SERVED_PROMPT,
  handle: read,
} as const;

export const readRoutes = [
  frontRoute({
    ...READ,
    id: "getTenantPrompt",
    path: "/tenants/{tenant}/prompts/{prompt}",
    summary: "A tenant's effective prompt, with its template tags in place.",
  }),
  frontRoute({
    ...READ,
    id: "getEffectivePrompt",
    path: "/prompts/{prompt}/effective",
    summary: "The same with no tenant; a bound token gets its own tenant's.",
  }),
];
