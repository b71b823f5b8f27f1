/** Calls the API from inside the process, under the same checks as over HTTP. */
import type { IncomingHttpHeaders } from "node:http";
import type { Principal } from "../access/roles.ts";
import { API_ROOT } from "../api/route.ts";
import type { Front, Request } from "./call.ts";
import { bodyTooLarge, MAX_BODY_BYTES } from "./http.ts";

export interface InsideRequest {
  method: string;
  /** Under /api/v1, with any query. Put each name through `encodeURIComponent`. */
  path: string;
  body?: object;
  /** In lower case. */
  headers?: IncomingHttpHeaders;
}

export interface InsideAnswer {
  status: number;
  etag: string | undefined;
  /** The answer's JSON: from 400 on, a `Problem`. */
  body: unknown;
}

/** `from` is the HTTP request on whose behalf the call is made, for the access log. */
export async function callApi(
  front: Front,
  principal: Principal,
  inside: InsideRequest,
  from?: Request,
): Promise<InsideAnswer> {
  const bytes = Buffer.from(JSON.stringify(inside.body) ?? "");
  const { status, headers, body } = await front.answer({
    method: inside.method,
    url: API_ROOT + inside.path,
    headers: { "user-agent": from?.headers["user-agent"], ...inside.headers },
    address: from?.address,
    body: () => (bytes.length > MAX_BODY_BYTES ? Promise.reject(bodyTooLarge()) : Promise.resolve(bytes)),
    credential: { principal, end: Number.POSITIVE_INFINITY },
  });
  return {
    status,
    etag: headers.etag as string | undefined,
    body: body.length > 0 ? JSON.parse(Buffer.from(body).toString()) : undefined,
  };
}
