/** The one path from a request to its route: who is asking, how often, whether they may, and whether it is valid. */
import type { AccessEvent } from "../../console/api-types.ts";
import { can, type Principal } from "../access/roles.ts";
import { shownDiagnostic } from "../access/visibility.ts";
import { type Answer, askedOf, replyOf, type Spec, unlessHeld } from "../api/route.ts";
import { newRouter } from "../api/router.ts";
import { readBody, readQuery } from "../api/validate.ts";
import { newBuckets } from "../buckets.ts";
import { reasonOf } from "../log.ts";
import { badRequest, forbidden, HttpError, isInternal, problemReply, readOnly, tooMany } from "../problem.ts";
import { atMost } from "../timing.ts";
import { authenticate, secretOf } from "./authenticate.ts";
import type { Front, FrontCall, FrontRoute, Request } from "./call.ts";

/** A tenant-admin of no tenant has no ability. */
const NOBODY: Principal = { id: "", name: "", role: "tenant-admin" };
const NOTHING: Record<string, unknown> = Object.freeze({});
const BURST_SECONDS = 5;
const REFUSED = new Set([401, 403, 429]);
const LOCAL_HOSTS = ["localhost", "127.0.0.1", "[::1]"];

export function dispatcher(front: Front): Pick<Front, "answer" | "answerAgain"> {
  const match = newRouter(front.routes);
  const [reads, others] = [newBuckets(), newBuckets()];
  const { served, keyring, link } = front;

  const takeTurn = (principal: Principal, hot: boolean | undefined): boolean => {
    const perSecond = rateOf(principal, hot);
    const bucket = (hot ? reads : others)(principal.id, perSecond, perSecond * BURST_SECONDS);
    return bucket.level >= 1 && --bucket.level >= 0;
  };
  const rateOf = ({ rateLimit }: Principal, hot: boolean | undefined): number =>
    rateLimit ?? (hot ? served.limits.reads_per_second : served.limits.requests_per_second);

  // It refuses nothing itself: whatever is not plainly allowed takes the full path.
  const answerAgain: Front["answerAgain"] = (url, headers) => {
    const known = served.repeats.get(url);
    if (!known || !headers.authorization?.startsWith("Bearer ") || front.options.logLevel === "debug") return undefined;
    const started = performance.now();
    const principal = keyring.known(headers.authorization.slice(7))?.principal;
    if (!principal || !can(principal, "read") || !mayName(principal, known.tenant)) return undefined;
    if (!isOurHost(served.settings.allowed_hosts, headers.host) || !takeTurn(principal, true)) return undefined;
    const reply = unlessHeld({ ifNoneMatch: headers["if-none-match"] }, known.reply);
    served.repeats.hits++;
    front.metrics.observe("getTenantPrompt", reply.status, performance.now() - started);
    return reply;
  };

  const answerInFull: Front["answer"] = async (request) => {
    const started = performance.now();
    const { method, url, headers } = request;
    const mark = url.indexOf("?");
    const path = mark === -1 ? url : url.slice(0, mark);
    const call = newCall(front, request);
    let route: Spec | undefined;
    let answer: Answer;
    try {
      ({ route, params: call.params } = match(method, path));
      if (request.http) checkHost(served.settings.allowed_hosts, headers.host, path);
      if (route.needs !== "nothing") {
        const secret = secretOf(request, route);
        call.credential = request.credential ?? keyring.known(secret ?? "") ?? (await authenticate(front, secret));
        call.principal = call.credential.principal;
        if (!takeTurn(call.principal, route.hot)) {
          throw tooMany(
            "rate-limited",
            `This token may make ${rateOf(call.principal, route.hot)} such requests a second.`,
            1,
          );
        }
        if (!can(call.principal, route.needs)) throw lacksAbility(call.principal, route);
      }
      call.tenant = tenantFor(call.principal, call.params.tenant);
      if (route.writes && front.options.readOnly) throw readOnly();
      const query = mark === -1 ? NOTHING : readQuery(route, url.slice(mark + 1));
      const body = route.method === "GET" ? NOTHING : Object(readBody(route, await request.body()));
      Object.assign(call, { query, body, prompt: named("prompt", call.params, query, body) });
      call.tenant = tenantFor(call.principal, named("tenant", call.params, query, body));

      if ("inFront" in route) {
        const result = (route as FrontRoute).handle(call as FrontCall<never, never>);
        answer = replyOf(result instanceof Promise ? await result : result);
      } else {
        if (route.needs === "read_audit") await atMost(1000, front.access.flush());
        answer = await link.call(route, askedOf(call));
      }
    } catch (thrown) {
      if (isInternal(thrown)) front.log("error", "request-failed", { route: route?.id, reason: reasonOf(thrown) });
      answer = problemReply(thrown, (found) =>
        found.map((each) => shownDiagnostic(served.catalog, call.principal, each)),
      );
    }
    const ms = performance.now() - started;
    front.metrics.observe(route?.id ?? "none", answer.status, ms);
    if (answer.note || call.note || !route?.hot || front.options.logLevel === "debug")
      record(call, route, path, answer, ms);
    return answer;
  };
  return { answer: answerInFull, answerAgain };
}

function newCall(front: Front, request: Request): FrontCall {
  const call: FrontCall = {
    front,
    request,
    credential: undefined,
    note: undefined,
    principal: NOBODY,
    params: NOTHING as FrontCall["params"],
    query: NOTHING,
    body: NOTHING,
    tenant: undefined,
    prompt: undefined,
    ifMatch: request.headers["if-match"],
    ifNoneMatch: request.headers["if-none-match"],
    resolve({ tenant, prompt, features, agent, key, sha }) {
      call.tenant = tenantFor(call.principal, tenant);
      const found = front.served.resolve(call.principal, { tenant: call.tenant, prompt, features, agent, key, sha });
      if (found.isSensitive) call.note = { action: "sensitive-read", prompt: found.effective.prompt };
      return found;
    },
  };
  return call;
}

function mayName({ tenant: bound }: Principal, tenant: string): boolean {
  return bound === undefined || bound === tenant;
}

/** The answer is the same whether or not the other tenant exists. */
function tenantFor(principal: Principal, asked: string | undefined): string | undefined {
  const bound = principal.tenant;
  if (asked === undefined || mayName(principal, asked)) return bound ?? asked;
  throw forbidden(`This token is bound to the tenant "${bound}".`, "Name that tenant, or none.");
}

/** Two that differ would let the checks see one, and the route the other. */
function named(key: string, ...parts: Readonly<Record<string, unknown>>[]): string | undefined {
  let found: string | undefined;
  for (const part of parts) {
    const value = part[key];
    if (typeof value !== "string") continue;
    if (found !== undefined && found !== value) throw badRequest(`The request names more than one ${key}.`);
    found = value;
  }
  return found;
}

function lacksAbility({ role, tenant }: Principal, { needs }: Spec): HttpError {
  return forbidden(
    `The role ${role}${tenant === undefined ? "" : ", bound to one tenant,"} may not ${needs.replace("_", " ")}.`,
  );
}

function isOurHost(allowed: readonly string[] | undefined, header: string | undefined): boolean {
  if (!allowed) return true;
  const host = header?.replace(/:\d+$/, "").toLowerCase();
  return [...LOCAL_HOSTS, ...allowed].some((each) => each.toLowerCase() === host);
}

function checkHost(allowed: readonly string[] | undefined, header: string | undefined, path: string): void {
  // Probes and scrapers come by the machine's address.
  if (isOurHost(allowed, header) || /^\/(?:healthz|readyz|metrics)$/.test(path)) return;
  throw new HttpError(
    421,
    "unknown-host",
    "The server does not answer to that host name.",
    "Add it to `server.allowed_hosts`.",
  );
}

function record(call: FrontCall, route: Spec | undefined, fullPath: string, answer: Answer, ms: number): void {
  const { front, request, principal } = call;
  const { status } = answer;
  const note = { ...call.note, ...answer.note };
  const isKnown = principal !== NOBODY;
  const event: Omit<AccessEvent, "id" | "at" | "action"> = {
    actor: isKnown ? principal.name : null,
    role: isKnown ? principal.role : null,
    bound_to: principal.tenant ?? null,
    tenant: call.params.tenant ?? call.tenant ?? null,
    prompt: (note.prompt ?? call.prompt ?? call.params.prompt)?.slice(0, 128) ?? null,
    method: request.method,
    path: fullPath.slice(0, 400),
    status,
    code: note.code,
    address: request.address ?? null,
    user_agent: request.headers["user-agent"]?.slice(0, 300) ?? null,
    commit: note.commit,
  };
  // The console asks this whenever it opens, to learn whether to show its sign-in page.
  const isKnock = route?.id === "getMe" && status === 401 && !secretOf(request, route);
  const isRefusal = (REFUSED.has(status) && !isKnock) || (route?.writes && status >= 400);
  const action = isRefusal ? "refusal" : status < 400 ? note.action : undefined;
  if (action) front.access.record(principal.id || String(request.address), { action, ...event });
  const isRoutine = status === 429 || (status < 400 && (route?.hot || route?.needs === "nothing"));
  front.log(status >= 500 ? "error" : isRoutine ? "debug" : "info", "request", {
    ...event,
    ms: Math.round(ms * 10) / 10,
  });
}
