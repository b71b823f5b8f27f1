import type { JsonSchema } from "../../core/data.ts";
import { choice, dictionary, list, matching, record, text, whole } from "../schema.ts";

export const ACCESS_ROLES = ["platform-admin", "tenant-admin", "developer", "operator", "viewer"] as const;
export type AccessRole = (typeof ACCESS_ROLES)[number];

export interface OidcSettings {
  issuer: string;
  audience: string;
  jwks_url?: string;
  role_claim?: string;
  tenant_claim?: string;
  sensitive_claim?: string;
  roles?: Record<string, AccessRole>;
}

export const DEFAULT_LIMITS = {
  reads_per_second: 50_000,
  requests_per_second: 100,
  tenant_ms_per_second: 250,
  model_calls_per_write: 100,
  model_calls_per_hour: 500,
};
export type ServerLimits = typeof DEFAULT_LIMITS;

export interface ServerPart {
  server?: { oidc?: OidcSettings; limits?: Partial<ServerLimits>; allowed_hosts?: string[] };
}

const address = (description: string): JsonSchema =>
  matching(
    description,
    "https://\\S+|http://(?:localhost|127\\.0\\.0\\.1|\\[::1\\])(?:[:/]\\S*)?",
    "Write an https:// address. Plain http:// is for this machine only.",
  );

export const serverPart: Record<keyof ServerPart, JsonSchema> = {
  server: record("How `prompt serve` behaves. It reads these from the commit that it serves.", {
    oidc: record(
      "Accepts JWTs from an OpenID Connect provider as bearer tokens.",
      {
        issuer: address("Must equal the token's `iss`."),
        audience: { ...text("Must be among the token's `aud`."), minLength: 1 },
        jwks_url: address("The provider's keys; found by discovery if left out."),
        role_claim: text("The claim that holds a role or a list of them; `role` by default. Dots lead into objects."),
        tenant_claim: text("The claim that binds the token to a tenant; `tenant` by default."),
        sensitive_claim: text("The claim that, when true, grants sensitive prompts; `sensitive` by default."),
        roles: dictionary("The provider's groups, each with its role here.", choice("A role.", ACCESS_ROLES)),
      },
      ["issuer", "audience"],
    ),
    limits: record("Each holds on one replica.", {
      reads_per_second: whole("Prompt reads and composes for each token; 50,000 by default.", 1),
      requests_per_second: whole("Other requests for each token; 100 by default.", 1),
      tenant_ms_per_second: whole("Time that a tenant's slow renders and checks may take; 250 by default.", 1, 1000),
      model_calls_per_write: whole("Model calls for the evals of one tenant's write; 100 by default.", 0),
      model_calls_per_hour: whole("Model calls for one tenant's writes and trials; 500 by default.", 0),
    }),
    allowed_hosts: list("The host names that the server answers to, besides localhost.", text("A host name.")),
  }),
};
