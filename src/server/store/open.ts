import { PromptpatchError } from "../../core/errors.ts";
import type { Store, StoreOptions } from "./store.ts";

export async function openStore(options: StoreOptions): Promise<Store> {
  if (options.store === undefined) return (await import("./file.ts")).fileStore(options);
  if (/^postgres(?:ql)?:\/\//.test(options.store)) return (await import("./postgres.ts")).postgresStore(options.store);
  const hint = "Write postgres://user:password@host/database, or leave it out to use local files.";
  throw new PromptpatchError("usage", "The store is not a PostgreSQL address.", hint);
}
