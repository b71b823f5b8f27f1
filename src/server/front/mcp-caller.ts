import type { Caller } from "../../mcp/api.ts";
import type { Principal } from "../access/roles.ts";
import type { Front, Request } from "./call.ts";
import { callApi } from "./inside.ts";

/** The API as MCP's tools reach it. `from` is the HTTP request that they act on, where there is one. */
export function mcpCaller(front: Front, principal: Principal, from?: Request): Caller {
  const { tenant } = principal;
  const origin = from ? {} : { "user-agent": "prompt mcp" };
  return {
    tenant,
    tenants: () => (tenant === undefined ? front.served.catalog.tenantNames() : [tenant]),
    send: (request) => callApi(front, principal, { ...request, headers: { ...request.headers, ...origin } }, from),
  };
}
