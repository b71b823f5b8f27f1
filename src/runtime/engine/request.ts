import { quote } from "../../core/diagnostic.ts";
import { PromptpatchError } from "../../core/errors.ts";
import { isName, NAME_HINT, suggest } from "../../core/names.ts";
import type { ResolveRequest } from "../types.ts";

const FIELDS = ["tenant", "prompt", "agent", "key", "sha"] as const;
const MAX_FEATURES = 256;

/** Callers without types can pass anything, and a tenant given as a number must not get the base in silence. */
export function checkRequest(request: ResolveRequest): void {
  const refuse = (message: string, hint: string): never => {
    throw new PromptpatchError("invalid-request", message, hint);
  };
  for (const field of FIELDS) {
    if (request[field] === undefined || typeof request[field] === "string") continue;
    refuse(`\`${field}\` must be a string.`, "Convert it, or leave it out.");
  }
  const { tenant, features = [] } = request;
  if (!Array.isArray(features) || features.length > MAX_FEATURES || features.some((name) => typeof name !== "string")) {
    refuse(`\`features\` must be a list of up to ${MAX_FEATURES} names.`, 'Write features: ["voice"].');
  }
  if (tenant !== undefined && !isName(tenant)) refuse(`No tenant can be named ${quote(tenant)}.`, NAME_HINT);
}

/** A misspelt key, such as `tenantId`, would otherwise get the base in silence. This runs on every request. */
export function withKnownKeys(request: ResolveRequest | undefined): ResolveRequest | undefined {
  if (typeof request !== "object") return request;
  for (const key in request) {
    if (key === "tenant" || key === "prompt" || key === "key" || key === "features") continue;
    if (key === "agent" || key === "sha") continue;
    const hint = suggest(key, [...FIELDS, "features"], "keys");
    throw new PromptpatchError("invalid-request", `A request has no key ${quote(key)}.`, hint);
  }
  return request;
}

export function notARequest(): PromptpatchError {
  return new PromptpatchError(
    "invalid-request",
    "The request must be an object.",
    'Write resolve({ tenant: "acme" }).',
  );
}
