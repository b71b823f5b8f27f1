import { type Command, InvalidArgumentError, Option } from "commander";
import { NotFoundError, PromptpatchError } from "../../core/errors.ts";
import { isName, NAME_HINT } from "../../core/names.ts";
import { printableLine } from "../../core/printable.ts";
import { parseTime } from "../../history/time.ts";
import { ACCESS_ROLES } from "../../load/settings/server.ts";
import type { Principal } from "../../server/access/roles.ts";
import { endOf, newToken, type TokenRecord } from "../../server/access/tokens.ts";
import { reasonOf } from "../../server/log.ts";
import { openStore } from "../../server/store/open.ts";
import type { Store } from "../../server/store/store.ts";
import { wholeNumber, withFlags } from "../flags.ts";
import { note, print, printJson } from "../output.ts";
import { type StoreFlags, storeOptions, withStoreFlags } from "../server-flags.ts";
import { table } from "../table.ts";

type Flags = StoreFlags & { json?: boolean };

export default function define(command: Command): void {
  const add = (usage: string, description: string): Command =>
    withFlags(withStoreFlags(command.command(usage).description(description)), "json");
  add("create", "Print a new token, once. Only its hash is kept.")
    .requiredOption(
      "--name <name>",
      "who holds it; the author of its commits",
      fitting(/^(?=.*\S)[^\p{Cc}<>]{1,200}$/u, "Give a name of up to 200 characters, without < or >."),
    )
    .addOption(new Option("--role <role>", "what it may do").choices(ACCESS_ROLES).makeOptionMandatory())
    .option("--tenant <tenant>", "bind it to one tenant", fitting({ test: isName }, NAME_HINT))
    .option("--email <address>", "for its commits", fitting(/^[^\s@<>]+@[^\s@<>]+$/, "Give an e-mail address."))
    .option("--sensitive", "let it see the text of sensitive prompts")
    .option("--expires <when>", "a span such as 90d, 12h, 30m or 10s, or a time", expiry)
    .option("--rate-limit <number>", "requests a second, in place of the server's limits", wholeNumber(1))
    .action(async (flags: Flags & Omit<Principal, "id"> & { expires?: number }) => {
      const { secret, record } = newToken(flags, flags.expires);
      await withStore(flags, (store) => store.saveToken(record));
      if (flags.json) return printJson({ ...tokenJson(record), token: secret });
      print(secret);
      note(`Token ${record.id} for ${printableLine(record.name)}. It is not shown again.`);
    });

  add("list", "Show the tokens, but not their secrets.").action(async (flags: Flags) => {
    const tokens = (await withStore(flags, tokensIn)).map(tokenJson);
    if (flags.json) return printJson({ tokens });
    if (tokens.length === 0) return note("There are no tokens. Make one with `prompt token create`.");
    const rows = tokens.map((each) => [
      each.id,
      each.name,
      each.role,
      each.tenant ?? "",
      each.sensitive ? "yes" : "",
      each.expires_at ?? "",
      each.state,
    ]);
    print(table(["id", "name", "role", "tenant", "sensitive", "expires", "state"], rows));
  });

  add("revoke <token>", "End a token, named by its id or its name, and its console sessions.").action(
    async (which: string, flags: Flags) => {
      const record = await withStore(flags, async (store) => {
        const found = chosen(await tokensIn(store), which);
        if (!found.revoked_at) await store.revokeToken(found.id);
        return found;
      });
      if (flags.json) printJson({ ...tokenJson(record), state: "revoked" });
      else note(`Revoked ${record.id} (${printableLine(record.name)}).`);
    },
  );
}

async function withStore<T>(flags: StoreFlags, use: (store: Store) => Promise<T>): Promise<T> {
  const store = await openStore(storeOptions(flags));
  try {
    return await use(store);
  } catch (thrown) {
    if (thrown instanceof PromptpatchError || !flags.store) throw thrown;
    throw new PromptpatchError(
      "store-unavailable",
      `The store cannot be used: ${reasonOf(thrown)}`,
      "Check --store, and that the database is running.",
    );
  } finally {
    await store.close();
  }
}

async function tokensIn(store: Store): Promise<TokenRecord[]> {
  return (await store.tokens())
    .filter(({ session_of }) => !session_of)
    .sort((a, b) => a.created_at.localeCompare(b.created_at));
}

function chosen(tokens: readonly TokenRecord[], which: string): TokenRecord {
  const named = tokens.filter(({ name }) => name === which);
  const live = named.filter((record) => endOf(record) > Date.now());
  const byId = tokens.find(({ id }) => id === which);
  if (!byId && live.length > 1) {
    throw new PromptpatchError(
      "usage",
      `${live.length} tokens have that name.`,
      `Give one's id: ${live.map(({ id }) => id).join(", ")}.`,
    );
  }
  const found = byId ?? live[0] ?? named.at(-1);
  if (found) return found;
  throw new NotFoundError("unknown-token", "No token has that id or name.", "`prompt token list` shows them.");
}

function tokenJson(record: TokenRecord) {
  const {
    id,
    name,
    email = null,
    role,
    tenant = null,
    sensitive = false,
    rate_limit = null,
    created_at,
    expires_at = null,
  } = record;
  const state = record.revoked_at ? "revoked" : endOf(record) > Date.now() ? "active" : "expired";
  return { id, name, email, role, tenant, sensitive, rate_limit, created_at, expires_at, state };
}

function fitting(rule: { test(text: string): boolean }, hint: string): (value: string) => string {
  return (value) => {
    if (rule.test(value)) return value;
    throw new InvalidArgumentError(hint);
  };
}

const UNIT_MS: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

function expiry(value: string): number {
  const [, count, unit = ""] = /^(\d{1,6})([smhd])$/.exec(value) ?? [];
  const end = count
    ? Date.now() + Number(count) * (UNIT_MS[unit] as number)
    : /^\d{4}-/.test(value)
      ? parseTime(value)
      : 0;
  if (end > Date.now()) return end;
  throw new InvalidArgumentError("Give a span such as 90d, or a time to come, such as 2030-01-01.");
}
