/** What a tool is, and what all of them share. */
import type { ToolAnnotations } from "@modelcontextprotocol/server";
import type { JsonSchema } from "../core/data.ts";
import { quote } from "../core/diagnostic.ts";
import { suggest } from "../core/names.ts";
import { flag, text } from "../load/schema.ts";
import { type Caller, invalidArguments, Refusal } from "./api.ts";

export interface Tool<Input = never> {
  name: string;
  title: string;
  description: string;
  annotations: ToolAnnotations;
  /** Beside `TENANT_ARGUMENTS`, which every tool takes. */
  arguments: Record<string, JsonSchema>;
  required?: string[];
  run(caller: Caller, input: Input & { tenant: string }): Promise<object>;
}

export interface TenantInput {
  tenant?: string;
  new_tenant?: boolean;
}

export const TENANT_ARGUMENTS = {
  tenant: text("The organisation. Leave it out where this connection is bound to one."),
  new_tenant: flag("Confirms that the organisation has no files yet, and that its name is not a mistake."),
};
export const PROMPT = text("The prompt's name, from list_org_prompts.");

/** The API takes any name for a tenant with no files, so a slip would make a new one and leave the real one as it was. */
export function tenantOf(caller: Caller, { tenant = caller.tenant, new_tenant }: TenantInput): string {
  // Whether a bound caller may name it is for the API to say.
  if (tenant !== undefined && (new_tenant || caller.tenant !== undefined)) return tenant;
  const known = caller.tenants();
  if (tenant !== undefined && known.includes(tenant)) return tenant;
  const hint = suggest(tenant ?? "", known, "tenants");
  if (tenant === undefined) throw invalidArguments("This connection is bound to no tenant, so pass `tenant`.", hint);
  const detail = `The tenant ${quote(tenant)} has no files. If it is new, pass \`new_tenant\`.`;
  throw new Refusal({ code: "unknown-tenant", detail, hint });
}
