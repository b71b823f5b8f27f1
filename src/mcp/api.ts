/** The tools' one way to the registry: the HTTP API, called inside the process as whoever the agent acts for. */
import type { Problem } from "../console/api-types.ts";

export interface ApiRequest {
  method: string;
  /** Under /api/v1. */
  path: string;
  body?: object;
  headers?: Record<string, string | undefined>;
}

export interface Caller {
  /** The tenant that the caller is bound to. */
  tenant: string | undefined;
  /** Those that it can name without saying that they are new. */
  tenants(): readonly string[];
  send(request: ApiRequest): Promise<{ status: number; body: unknown }>;
}

/** A call that was not carried out, and why, for the agent to act on. */
export class Refusal extends Error {
  readonly problem: Pick<Problem, "code" | "detail" | "hint"> & Partial<Problem>;

  constructor(problem: Refusal["problem"]) {
    super(problem.detail);
    this.problem = problem;
  }
}

export function invalidArguments(detail: string, hint: string): Refusal {
  return new Refusal({ code: "invalid-request", detail, hint });
}

export async function ask<T>(caller: Caller, request: ApiRequest): Promise<T> {
  const { status, body } = await caller.send(request);
  if (status >= 400) throw new Refusal(body as Problem);
  return body as T;
}

export function get<T>(caller: Caller, path: string): Promise<T> {
  return ask(caller, { method: "GET", path });
}

/** Each name stays one segment, so that no argument can lead to another route. */
export function tenantPath(tenant: string, prompt?: string): string {
  const own = `/tenants/${encodeURIComponent(tenant)}`;
  return prompt === undefined ? own : `${own}/prompts/${encodeURIComponent(prompt)}`;
}
