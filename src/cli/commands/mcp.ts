import { type Command, Option } from "commander";
import { PromptpatchError } from "../../core/errors.ts";
import { findTenant } from "../../core/resolve.ts";
import { ACCESS_ROLES, type AccessRole } from "../../load/settings/server.ts";
import { serveOnStdio } from "../../mcp/index.ts";
import type { Principal } from "../../server/access/roles.ts";
import { mcpCaller } from "../../server/front/mcp-caller.ts";
import { openApi } from "../../server/index.ts";
import { reasonOf } from "../../server/log.ts";
import { stampFor } from "../release/shared.ts";
import {
  type StoreFlags,
  stopSignal,
  storeOptions,
  type WriteModeFlags,
  withStoreFlags,
  withWriteModeFlags,
} from "../server-flags.ts";

interface McpFlags extends StoreFlags, WriteModeFlags {
  tenant?: string;
  role?: AccessRole;
  sensitive?: boolean;
}

export default function define(command: Command): void {
  const role = new Option("--role <role>", "by default tenant-admin with --tenant, and otherwise platform-admin");
  command
    .option("--tenant <tenant>", "confine the agent to one tenant")
    .addOption(role.choices(ACCESS_ROLES))
    .option("--sensitive", "let it see the text of sensitive prompts");
  withStoreFlags(withWriteModeFlags(command)).action(serve);
}

async function serve(flags: McpFlags): Promise<void> {
  const { readOnly, review, promptOnly } = flags;
  const stores = storeOptions(flags, true);
  const principal = await principalFor(stores.root, flags);
  const api = await openApi({ ...stores, readOnly, review, promptOnly, logLevel: "warn" });
  const { front } = api;
  try {
    if (flags.tenant !== undefined) findTenant(front.served.catalog, flags.tenant);
    const inputEnded = new Promise((resolve) => process.stdin.once("end", resolve).once("close", resolve));
    const server = serveOnStdio(mcpCaller(front, principal), (thrown) =>
      front.log("warn", "mcp-failed", { reason: reasonOf(thrown) }),
    );
    await Promise.race([inputEnded, stopSignal()]);
    await server.close();
  } finally {
    await api.close();
  }
}

/** Whoever starts the command can already write the files, so there is no token: the flags confine the agent. */
async function principalFor(root: string, flags: McpFlags): Promise<Principal> {
  const { tenant, sensitive, role = tenant === undefined ? "platform-admin" : "tenant-admin" } = flags;
  if (role === "tenant-admin" && tenant === undefined) {
    throw new PromptpatchError("usage", "A tenant-admin needs a tenant.", "Pass --tenant.");
  }
  const { actor } = await stampFor(root);
  const [, name = actor, email] = /^(.*) <(.*)>$/.exec(actor) ?? [];
  return { id: "mcp", name, email, role, tenant, sensitive };
}
