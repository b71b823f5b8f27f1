/** MCP's Streamable HTTP transport. */
import type { IncomingHttpHeaders } from "node:http";
import { anyObject } from "../api/answers.ts";
import { Reply } from "../api/route.ts";
import { frontRoute } from "../front/call.ts";
import { mcpCaller } from "../front/mcp-caller.ts";
import { forbidden } from "../problem.ts";

export const mcpRoute = frontRoute({
  id: "mcp",
  method: "POST",
  path: "/mcp",
  outside: true,
  summary: "One MCP message.",
  needs: "read",
  // What a tool asks of the API is counted, checked and logged as a request of its own.
  hot: true,
  body: anyObject("One JSON-RPC request or notification."),
  async handle({ front, principal, request, body }) {
    refuseOtherOrigin(request.headers);
    const { answerOverHttp } = await import("../../mcp/index.ts");
    const response = await answerOverHttp(mcpCaller(front, principal, request), protocolHeaders(request.headers), body);
    const type = response.headers.get("content-type");
    return new Reply(response.status, await response.text(), type ? { "content-type": type } : {});
  },
});

/** The protocol requires this, so that no page in a browser can use the tools. */
function refuseOtherOrigin({ origin, host }: IncomingHttpHeaders): void {
  if (origin === undefined || (URL.canParse(origin) && new URL(origin).host === host)) return;
  throw forbidden(
    "A page of another origin may not use MCP here.",
    "Connect from a client that sends no Origin header.",
  );
}

function protocolHeaders(all: IncomingHttpHeaders): Headers {
  const wanted = Object.entries(all).filter(([name]) => /^(?:accept|content-type|mcp-.+)$/.test(name));
  return new Headers(wanted.map(([name, value]): [string, string] => [name, String(value)]));
}
