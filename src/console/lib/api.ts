/** Calls to the HTTP API. The session's cookie goes with each. */
import type { Problem } from "../api-types.ts";
import { type Query, queryString } from "./router.ts";

export class ApiError extends Error {
  readonly problem: Problem;

  constructor(problem: Problem) {
    super(problem.detail);
    this.problem = problem;
  }
}

export interface CallOptions {
  query?: Query;
  body?: unknown;
  /** The `If-Match` of a write. `null` is for a file that must not exist yet. */
  etag?: string | null;
  signal?: AbortSignal;
}

/** Sent to the window when the server no longer knows the session. */
export const SIGNED_OUT = "signed-out";

export function problemOf(error: unknown): Problem | undefined {
  return error instanceof ApiError ? error.problem : undefined;
}

function ownProblem(status: number, detail: string, hint: string): Problem {
  return { type: "about:blank", title: detail, status, detail, code: "unreachable", hint };
}

async function send(method: string, path: readonly string[], options: CallOptions): Promise<Response> {
  const { query, body, etag, signal } = options;
  // No other site can make a browser send this header, so the server takes the cookie only beside it.
  const headers: Record<string, string> = { "x-promptpatch-console": "1" };
  if (body !== undefined) headers["content-type"] = "application/json";
  if (etag) headers["if-match"] = etag;
  const url = `api/v1/${path.map(encodeURIComponent).join("/")}${queryString(query)}`;
  const response = await fetch(url, { method, headers, signal, body: JSON.stringify(body), cache: "no-store" }).catch(
    () => {
      throw new ApiError(ownProblem(0, "The server cannot be reached.", "Check your connection, and try again."));
    },
  );
  if (response.ok) return response;
  if (response.status === 401 && path[0] !== "session") dispatchEvent(new Event(SIGNED_OUT));
  const problem: Problem | undefined = await response.json().catch(() => undefined);
  // A proxy's error page is not one of our problems.
  const other = ownProblem(response.status, `The server answered ${response.status}.`, "Try again shortly.");
  throw new ApiError(problem?.detail ? problem : other);
}

export async function call<T>(method: string, path: readonly string[], options: CallOptions = {}): Promise<T> {
  const response = await send(method, path, options);
  return response.status === 204 ? (undefined as T) : response.json();
}

export function get<T>(path: readonly string[], query?: Query, signal?: AbortSignal): Promise<T> {
  return call("GET", path, { query, signal });
}

/** Saves what a route answers as a file. A plain link could not send the header that goes with the cookie. */
export async function download(path: readonly string[], query: Query, name: string): Promise<Response> {
  const response = await send("GET", path, { query });
  const href = URL.createObjectURL(await response.clone().blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  return response;
}

/** Where a prompt's routes are: a tenant's own, or the base's. */
export function promptPath(prompt: string, tenant?: string): string[] {
  return tenant === undefined ? ["prompts", prompt] : ["tenants", tenant, "prompts", prompt];
}
