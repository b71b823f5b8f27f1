/** Tokens and console sessions. Only a secret's hash is ever kept. */
import { randomBytes } from "node:crypto";
import { PromptpatchError } from "../../core/errors.ts";
import type { AccessRole } from "../../load/settings/server.ts";
import { sha256Hex } from "../../source/sha256.ts";
import type { Principal } from "./roles.ts";

/** A stored format. */
export interface TokenRecord {
  id: string;
  /** SHA-256 of the secret, which is too long to be guessed and so needs no slow hash. */
  hash: string;
  name: string;
  email?: string;
  role: AccessRole;
  tenant?: string;
  sensitive?: boolean;
  rate_limit?: number;
  created_at: string;
  expires_at?: string;
  revoked_at?: string;
  /** Marks a console session, and names the principal that signed in. It ends with that principal's token. */
  session_of?: string;
}

export const TOKEN_PREFIX = "pp_";

export function hashSecret(secret: string): string {
  return sha256Hex(secret);
}

export function newToken(holder: Omit<Principal, "id">, expires?: number): { secret: string; record: TokenRecord } {
  const { name, email, role, tenant, sensitive, rateLimit } = holder;
  if (role === "tenant-admin" && tenant === undefined) {
    throw new PromptpatchError("usage", "A tenant-admin belongs to one tenant.", "Name it with --tenant.");
  }
  const secret = TOKEN_PREFIX + randomBytes(32).toString("base64url");
  const record: TokenRecord = {
    id: randomBytes(6).toString("hex"),
    hash: hashSecret(secret),
    name,
    email,
    role,
    tenant,
    sensitive,
    rate_limit: rateLimit,
    created_at: new Date().toISOString(),
    expires_at: expires === undefined ? undefined : new Date(expires).toISOString(),
  };
  return { secret, record };
}

export function principalOf({
  id,
  session_of,
  name,
  email,
  role,
  tenant,
  sensitive,
  rate_limit,
}: TokenRecord): Principal {
  return { id: session_of ?? id, name, email, role, tenant, sensitive, rateLimit: rate_limit };
}

/** When the token stops working, in milliseconds. A date that cannot be read has passed. */
export function endOf({ expires_at, revoked_at }: TokenRecord): number {
  if (revoked_at !== undefined) return 0;
  return expires_at === undefined ? Number.POSITIVE_INFINITY : Date.parse(expires_at) || 0;
}
