/** Finds out who is asking. */
import type { Credential } from "../access/keyring.ts";
import type { Spec } from "../api/route.ts";
import { sessionSecret } from "../console/cookie.ts";
import { HttpError } from "../problem.ts";
import type { Front, Request } from "./call.ts";

export function secretOf({ headers }: Request, route: Spec): string | undefined {
  const { authorization = "" } = headers;
  if (authorization.startsWith("Bearer pp_")) return authorization.slice(7);
  if (authorization === "") return sessionSecret(headers);
  const [, scheme = "", value = ""] = /^(\w+) +(\S+)$/.exec(authorization) ?? [];
  if (scheme.toLowerCase() === "bearer") return value;
  if (scheme.toLowerCase() !== "basic" || !route.basicAuth) return undefined;
  const pair = Buffer.from(value, "base64").toString();
  return pair.slice(pair.indexOf(":") + 1);
}

export async function authenticate({ keyring }: Front, secret: string | undefined): Promise<Credential> {
  const credential = secret ? await keyring.check(secret) : undefined;
  if (credential) return credential;
  const message = secret ? "The token is unknown, expired or revoked." : "This route needs a token.";
  throw new HttpError(
    401,
    "unauthorized",
    message,
    "Make one with `prompt token create`, and send it as `Authorization: Bearer <token>`.",
  );
}
