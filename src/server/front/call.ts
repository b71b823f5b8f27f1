/** What a route that runs in the front is given. Nothing here may be slow: every read waits for it. */
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from "node:http";
import type { ResolveRequest } from "../../runtime/types.ts";
import type { Credential, Keyring } from "../access/keyring.ts";
import { type Answer, type Asked, type Note, Reply, type Spec } from "../api/route.ts";
import type { Log } from "../log.ts";
import type { ApiOptions } from "../options.ts";
import type { AccessLog } from "./access-log.ts";
import type { Link } from "./link.ts";
import type { Metrics } from "./metrics.ts";
import type { Found, Served } from "./served.ts";

export interface Request {
  method: string;
  /** The path and the query. */
  url: string;
  headers: IncomingHttpHeaders;
  address?: string;
  body(): Promise<Uint8Array>;
  /** Set for a call from inside the process, in place of a token. */
  credential?: Credential;
  http?: { request: IncomingMessage; response: ServerResponse };
}

export interface Front {
  options: ApiOptions;
  log: Log;
  served: Served;
  keyring: Keyring;
  link: Link;
  access: AccessLog;
  metrics: Metrics;
  routes: readonly Spec[];
  /** Aborted when the server begins to stop. */
  stopping: AbortSignal;
  /** Takes a request through every check to its route. It never rejects. */
  answer(request: Request): Promise<Answer>;
  /** The same for a GET that has been answered before, if it needs no more than that. */
  answerAgain(url: string, headers: IncomingHttpHeaders): Answer | undefined;
}

export interface FrontCall<Body = unknown, Query = unknown> extends Asked<Body, Query> {
  front: Front;
  request: Request;
  /** Not set on a route that needs nothing, whose `principal` may do nothing. */
  credential: Credential | undefined;
  /** Set it to have the request recorded in the access log. */
  note: Note | undefined;
  /** An effective prompt from the cache, if the caller may see it. With no tenant named, a bound token gets its own. */
  resolve(request: ResolveRequest): Found;
}

export interface FrontRoute<Body = never, Query = never> extends Spec {
  inFront: true;
  handle(call: FrontCall<Body, Query>): unknown;
}

export function frontRoute<Body = object, Query = object>(
  definition: Omit<FrontRoute<Body, Query>, "inFront">,
): FrontRoute {
  return { ...definition, inFront: true };
}

/** What a route returns once it has taken `request.http.response` over. */
export const STREAMED: Reply = new Reply(200, "");
