/** What a route is. Validation, access checks and the OpenAPI document are all made from this one definition. */
import type { Ability, AccessEvent } from "../../console/api-types.ts";
import type { JsonSchema } from "../../core/data.ts";
import type { Principal } from "../access/roles.ts";

export const API_ROOT = "/api/v1";

export interface Spec {
  /** OpenAPI's `operationId`. */
  id: string;
  method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  /** Under /api/v1. Each `{name}` must be a valid name, and a last `{name*}` takes the rest of the path. */
  path: string;
  /** The path starts at the server's root, and is left out of the OpenAPI document. */
  outside?: boolean;
  summary: string;
  /** `nothing` needs no token, so the route must hold no registry data. */
  needs: Ability | "nothing";
  /** Any other parameter is refused. An array's may be repeated. */
  query?: Record<string, JsonSchema>;
  /** A request without a body counts as `{}`. */
  body?: JsonSchema;
  /** A body that fits. */
  example?: object;
  /** The answer's schema, for the document. */
  returns?: JsonSchema;
  /** Makes a commit: it takes `comment` and `?dry_run`, and a read-only server refuses it. */
  writes?: boolean;
  /** Takes `If-Match`. */
  conditional?: boolean;
  /** Neither shows nor changes a prompt's text, so a sensitive prompt needs no grant. */
  textless?: boolean;
  /** Counts against `reads_per_second`, not `requests_per_second`. */
  hot?: boolean;
  /** Also takes the token as the password of HTTP Basic. */
  basicAuth?: boolean;
}

/** A request that has passed validation and the access checks. It crosses to the worker as it is. */
export interface Asked<Body = unknown, Query = unknown> {
  principal: Principal;
  params: Readonly<Record<string, string>>;
  query: Query;
  body: Body;
  /** The `tenant` of the path, the query or the body. For a bound token it is always its own. */
  tenant: string | undefined;
  /** The `prompt` of the path, the query or the body. */
  prompt: string | undefined;
  ifMatch: string | undefined;
  ifNoneMatch: string | undefined;
}

export function askedOf({ principal, params, query, body, tenant, prompt, ifMatch, ifNoneMatch }: Asked): Asked {
  return { principal, params, query, body, tenant, prompt, ifMatch, ifNoneMatch };
}

/** What the access log is to say of a request. */
export type Note = Partial<Pick<AccessEvent, "action" | "code" | "commit" | "prompt">>;

export interface Answer {
  status: number;
  headers: Readonly<Record<string, string | number>>;
  body: string | Uint8Array;
  note?: Note;
}

/** A handler returns one of these, or else a value that is sent as JSON with 200. */
export class Reply implements Answer {
  readonly status: number;
  readonly headers: Answer["headers"];
  readonly body: Answer["body"];
  readonly note?: Note;

  constructor(status: number, body: Answer["body"], headers: Answer["headers"] = {}, note?: Note) {
    this.status = status;
    this.body = body;
    this.note = note;
    const length = status === 204 || status === 304 ? undefined : { "content-length": Buffer.byteLength(body) };
    this.headers = { "cache-control": "no-store", "x-content-type-options": "nosniff", ...length, ...headers };
  }
}

export function json(value: unknown, status = 200, headers?: Answer["headers"], note?: Note): Reply {
  return new Reply(status, JSON.stringify(value), { "content-type": "application/json", ...headers }, note);
}

export function replyOf(result: unknown): Reply {
  return result instanceof Reply ? result : json(result);
}

/** Whether an `If-Match` or `If-None-Match` names the tag. A proxy that compresses marks tags as weak, so that is ignored. */
export function namesTag(header: string | undefined, etag: string): boolean {
  return header?.split(",").some((each) => [etag, `W/${etag}`, etag.slice(1, -1), "*"].includes(each.trim())) ?? false;
}

/** `reply`, or "not modified" if the caller has it already. */
export function unlessHeld({ ifNoneMatch }: Pick<Asked, "ifNoneMatch">, reply: Reply): Reply {
  const etag = reply.headers.etag as string;
  return namesTag(ifNoneMatch, etag) ? new Reply(304, "", { etag }) : reply;
}
