import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { expect, onTestFinished } from "vitest";
import { BIN } from "../support/project.ts";

export const MODERN = { pin: "2026-07-28" };

async function agentOn(transport, mode) {
  const client = new Client({ name: "test", version: "1.0.0" }, { versionNegotiation: { mode } });
  await client.connect(transport);
  onTestFinished(() => client.close());
  const run = async (name, input, isError) => {
    const result = await client.callTool({ name, arguments: input });
    expect(Boolean(result.isError), result.content[0].text).toBe(isError);
    expect(JSON.parse(result.content[0].text)).toEqual(result.structuredContent);
    return result.structuredContent;
  };
  return {
    client,
    /** The result of a call that must succeed. */
    call: (name, input = {}) => run(name, input, false),
    /** The error of one that must not. */
    refused: async (name, input = {}) => (await run(name, input, true)).error,
  };
}

/** The official client, on `prompt mcp`. */
export function overStdio(project, args = [], mode = "legacy") {
  const command = { command: process.execPath, args: [BIN, "-C", project.dir, "mcp", ...args], env: process.env };
  return agentOn(new StdioClientTransport(command), mode);
}

/** The same on a server's /mcp, with a new token. */
export async function overHttp(server, role, holder, mode = MODERN) {
  const { token } = await server.as(role, holder);
  const requestInit = { headers: { authorization: `Bearer ${token}`, "user-agent": "test-agent" } };
  return agentOn(new StreamableHTTPClientTransport(new URL("/mcp", server.url), { requestInit }), mode);
}
