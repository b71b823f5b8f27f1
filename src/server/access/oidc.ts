/** Turns an OpenID Connect provider's JWT into a principal. */
import { createRemoteJWKSet, errors, type JWTPayload, type JWTVerifyGetKey, jwtVerify } from "jose";
import { isName } from "../../core/names.ts";
import { ACCESS_ROLES, type OidcSettings } from "../../load/settings/server.ts";
import { forbidden, HttpError } from "../problem.ts";
import type { Principal } from "./roles.ts";

/** Nothing for a token that is not the provider's. Throws if it is, but grants nothing here. */
export type Verify = (jwt: string) => Promise<{ principal: Principal; end: number } | undefined>;

/** Public-key algorithms only: with a shared-secret one, the published key could sign. */
const ALGORITHMS = [
  "RS256",
  "RS384",
  "RS512",
  "PS256",
  "PS384",
  "PS512",
  "ES256",
  "ES384",
  "ES512",
  "EdDSA",
  "Ed25519",
];
const REDISCOVERY_MS = 5000;

export function oidcVerifier(settings: OidcSettings, onFailure: (thrown: unknown) => void): Verify {
  const { issuer, audience } = settings;
  let keys: Promise<JWTVerifyGetKey> | undefined;
  const getKey: JWTVerifyGetKey = async (header, token) => {
    keys ??= keysOf(settings).catch((thrown: unknown) => {
      setTimeout(() => (keys = undefined), REDISCOVERY_MS).unref();
      throw thrown;
    });
    return (await keys)(header, token);
  };
  return async (jwt) => {
    const options = { issuer, audience, algorithms: ALGORITHMS, requiredClaims: ["exp", "sub"], clockTolerance: 5 };
    const verified = await jwtVerify(jwt, getKey, options).catch((thrown: unknown) => {
      const isOutage = !(thrown instanceof errors.JOSEError) || /GENERIC|JWKS_(TIMEOUT|INVALID)/.test(thrown.code);
      if (!isOutage) return undefined;
      onFailure(thrown);
      const message = "The identity provider's keys cannot be fetched.";
      throw new HttpError(503, "oidc-unavailable", message, "Try again shortly.", { retry_after: 5 });
    });
    return (
      verified && { principal: principalFrom(verified.payload, settings), end: Number(verified.payload.exp) * 1000 }
    );
  };
}

async function keysOf({ issuer, jwks_url }: OidcSettings): Promise<JWTVerifyGetKey> {
  if (jwks_url) return createRemoteJWKSet(new URL(jwks_url));
  const address = `${issuer.replace(/\/$/, "")}/.well-known/openid-configuration`;
  const response = await fetch(address, { signal: AbortSignal.timeout(5000), redirect: "error" });
  const found = (response.ok ? await response.json() : {}) as { issuer?: string; jwks_uri?: string };
  if (found.issuer !== issuer || !found.jwks_uri) throw new Error(`${address} does not describe the issuer ${issuer}.`);
  return createRemoteJWKSet(new URL(found.jwks_uri));
}

function principalFrom(claims: JWTPayload, settings: OidcSettings): Principal {
  const { role_claim = "role", tenant_claim = "tenant", sensitive_claim = "sensitive", roles } = settings;
  const given = [claim(claims, role_claim)].flat();
  const held = roles ? Object.entries(roles).flatMap(([group, role]) => (given.includes(group) ? role : [])) : given;
  const role = ACCESS_ROLES.find((each) => held.includes(each));
  if (!role)
    throw forbidden(`The JWT's "${role_claim}" claim names no role here.`, "See `server.oidc` in promptpatch.yaml.");
  const tenant = claim(claims, tenant_claim);
  // A claim that cannot be read must never pass for a token that is bound to nobody.
  if (tenant === undefined ? role === "tenant-admin" : typeof tenant !== "string" || !isName(tenant)) {
    throw forbidden(
      `The JWT's "${tenant_claim}" claim must name one tenant.`,
      "See `server.oidc` in promptpatch.yaml.",
    );
  }
  const text = (key: string): string | undefined => {
    const value = claims[key];
    return typeof value === "string" && value !== "" ? value.slice(0, 200) : undefined;
  };
  return {
    id: `oidc:${claims.sub}`,
    name: text("name") ?? text("preferred_username") ?? text("email") ?? String(claims.sub),
    email: text("email"),
    role,
    tenant: tenant as string | undefined,
    sensitive: claim(claims, sensitive_claim) === true,
  };
}

/** A claim's own name may hold dots, as a URL does, so the whole name is tried first. */
function claim(claims: JWTPayload, name: string): unknown {
  const own = (value: unknown, key: string): unknown =>
    typeof value === "object" && value !== null && Object.hasOwn(value, key) ? (value as JWTPayload)[key] : undefined;
  return Object.hasOwn(claims, name) ? claims[name] : name.split(".").reduce(own, claims);
}
