/** Errors as RFC 9457 problems. */
import { STATUS_CODES } from "node:http";
import type { Problem } from "../console/api-types.ts";
import type { Diagnostic } from "../core/diagnostic.ts";
import { ConflictError, InvalidError, NotFoundError, PromptpatchError, VariableError } from "../core/errors.ts";
import { diagnosticJson } from "../core/json.ts";
import { json, type Reply } from "./api/route.ts";

/** An error with its own status, and perhaps more members for the problem. */
export class HttpError extends PromptpatchError {
  readonly status: number;
  readonly members: Partial<Problem>;

  constructor(status: number, code: string, message: string, hint: string, members: Partial<Problem> = {}) {
    super(code, message, hint);
    this.status = status;
    this.members = members;
  }
}

export function forbidden(message: string, hint = "Ask a platform admin for a token that may."): HttpError {
  return new HttpError(403, "forbidden", message, hint);
}

export function badRequest(message: string, hint = "The routes are described at /api/v1/openapi.json."): HttpError {
  return new HttpError(400, "invalid-request", message, hint);
}

/** Their text may hold paths, addresses and what git printed, so it goes to the log only. */
const OURS = new Set(["git-failed", "git-missing", "format-unsupported"]);

/** Whether the fault is the server's, not the caller's. */
export function isInternal(thrown: unknown): boolean {
  return !(thrown instanceof PromptpatchError) || OURS.has(thrown.code);
}

export function tooMany(code: string, message: string, seconds: number): HttpError {
  const hint = "Wait as Retry-After says. The limits are under `server.limits` in promptpatch.yaml.";
  return new HttpError(429, code, message, hint, { retry_after: Math.ceil(seconds) });
}

/** `shown` makes findings fit for the caller's eyes. */
export function problemReply(thrown: unknown, shown: (found: readonly Diagnostic[]) => Diagnostic[]): Reply {
  let error = thrown as PromptpatchError;
  if (isInternal(thrown))
    error = new HttpError(500, "internal-error", "The server could not do that.", "Its log says why.");
  if (thrown instanceof InvalidError) error = new InvalidError(shown(thrown.diagnostics));
  const status = statusOf(error);
  const problem: Problem = {
    type: `urn:promptpatch:problem:${error.code}`,
    title: STATUS_CODES[status] ?? "Error",
    status,
    detail: error.message,
    code: error.code,
    hint: error.hint,
    ...(error instanceof InvalidError && { diagnostics: error.diagnostics.map(diagnosticJson) }),
    ...(error instanceof HttpError && error.members),
  };
  const headers = {
    "content-type": "application/problem+json",
    ...(status === 401 && { "www-authenticate": 'Bearer realm="promptpatch"' }),
    ...(problem.retry_after !== undefined && { "retry-after": problem.retry_after }),
    ...(problem.allow && { allow: problem.allow.join(", ") }),
  };
  return json(problem, status, headers, { code: error.code });
}

function statusOf(error: PromptpatchError): number {
  if (error instanceof HttpError) return error.status;
  if (error instanceof NotFoundError) return 404;
  if (error instanceof ConflictError) return 409;
  return error instanceof InvalidError || error instanceof VariableError ? 422 : 400;
}

export function readOnly(): HttpError {
  return new HttpError(
    403,
    "read-only",
    "This server takes no writes.",
    "Write through git, or through a server without --read-only.",
  );
}
