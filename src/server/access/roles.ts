/** Who may do what. Anything that is not granted here is refused. */
import type { Ability } from "../../console/api-types.ts";
import type { AccessRole } from "../../load/settings/server.ts";

/** Whoever a request is made by. */
export interface Principal {
  /** Stable for one token, or one subject of the OIDC provider. Rate limits are kept by it. */
  id: string;
  name: string;
  email?: string;
  role: AccessRole;
  /** Confines the principal to this tenant. */
  tenant?: string;
  /** May see the text of sensitive prompts. */
  sensitive?: boolean;
  /** Requests a second, in place of the server's limits. */
  rateLimit?: number;
}

const READER: readonly Ability[] = ["read", "read_platform"];

const GRANTS: Readonly<Record<AccessRole, readonly Ability[]>> = {
  "platform-admin": [
    ...READER,
    "read_audit",
    "write_bases",
    "write_features",
    "write_releases",
    "write_experiments",
    "write_tenants",
    "write_agents",
    "try_prompts",
    "report_outcomes",
    "flush_cache",
  ],
  "tenant-admin": [...READER, "read_audit", "write_experiments", "write_tenants", "write_agents", "try_prompts"],
  developer: [...READER, "write_features", "write_agents", "try_prompts"],
  operator: [...READER, "read_audit", "report_outcomes"],
  viewer: READER,
};

/** These reach, or tell of, every tenant. No token that is bound to one has them, whatever its role. */
const PLATFORM_WIDE: readonly Ability[] = [
  "read_platform",
  "write_bases",
  "write_features",
  "write_releases",
  "flush_cache",
];

export function can({ role, tenant }: Principal, ability: Ability): boolean {
  if (tenant === undefined ? role === "tenant-admin" : PLATFORM_WIDE.includes(ability)) return false;
  return GRANTS[role].includes(ability);
}

export function abilitiesOf(principal: Principal): Ability[] {
  return GRANTS[principal.role].filter((ability) => can(principal, ability));
}

/** Who a commit is by. One with no address gets a stable one that cannot be mailed. */
export function authorOf({ id, name, email }: Principal): { name: string; email: string } {
  return { name, email: email ?? `${encodeURIComponent(id.startsWith("oidc:") ? id : name)}@promptpatch.invalid` };
}
