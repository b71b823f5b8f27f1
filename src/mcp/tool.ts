/** What a tool is, and what all of them share. */
import type { ToolAnnotations } from "@modelcontextprotocol/server";
import type { TenantSummary } from "../console/api-types.ts";
import type { JsonSchema } from "../core/data.ts";
import { text } from "../load/schema.ts";
import { type Caller, get, invalidArguments } from "./api.ts";

export interface Tool<Input = never> {
  name: string;
  title: string;
  description: string;
  annotations: ToolAnnotations;
  /** Beside `tenant`, which every tool takes. */
  arguments: Record<string, JsonSchema>;
  required?: string[];
  run(caller: Caller, input: Input & { tenant: string }): Promise<object>;
}

export const TENANT = text("The organisation. Leave it out where this connection is bound to one.");
export const PROMPT = text("The prompt's name, from list_org_prompts.");

const TENANTS_NAMED = 50;

/** It is never guessed, even where there is only one: the next to be added would change what a call does. */
export async function tenantOf(caller: Caller, given: string | undefined): Promise<string> {
  const tenant = given ?? caller.tenant;
  if (tenant !== undefined) return tenant;
  const { tenants, total } = await get<{ tenants: TenantSummary[]; total: number }>(
    caller,
    `/tenants?limit=${TENANTS_NAMED}`,
  );
  const names = [
    ...tenants.map(({ name }) => name),
    ...(total > tenants.length ? [`${total - tenants.length} more`] : []),
  ];
  const hint = total > 0 ? `Pass \`tenant\`, one of: ${names.join(", ")}.` : "The registry has no tenants yet.";
  throw invalidArguments("This connection is bound to no tenant, and the call names none.", hint);
}
