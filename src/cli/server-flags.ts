/** The flags that `serve`, `token` and `mcp` share. */
import { resolve } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import type { ApiOptions } from "../server/options.ts";
import type { StoreOptions } from "../server/store/store.ts";
import { findRoot, requireRoot } from "../source/folder.ts";

export interface StoreFlags {
  store?: string;
  dataDir?: string;
}

export function withStoreFlags(command: Command): Command {
  return command
    .addOption(new Option("--store <url>", "a PostgreSQL address, for replicas to share").env("PROMPTPATCH_STORE"))
    .addOption(
      new Option("--data-dir <dir>", "where local data goes; .promptpatch by default").env("PROMPTPATCH_DATA_DIR"),
    );
}

export type WriteModeFlags = Pick<ApiOptions, "readOnly" | "review" | "promptOnly">;

export function withWriteModeFlags(command: Command): Command {
  return command
    .addOption(new Option("--read-only", "refuse every write").conflicts("review"))
    .option("--review", "put each write on a branch of its own, for a pull request")
    .option("--prompt-only", "check writes without calling a model");
}

/** Resolves at the first SIGINT or SIGTERM. A second finds no listener, and ends the process at once. */
export function stopSignal(): Promise<void> {
  return new Promise((stop) => {
    const onSignal = (): void => {
      process.off("SIGINT", onSignal).off("SIGTERM", onSignal);
      stop();
    };
    process.on("SIGINT", onSignal).on("SIGTERM", onSignal);
  });
}

/** A registry is needed only where nothing else says where the data is. */
export function storeOptions({ store, dataDir }: StoreFlags, needsRegistry = !store && !dataDir): StoreOptions {
  const root = needsRegistry ? requireRoot(".") : (findRoot(".") ?? process.cwd());
  return { root, store: store || undefined, dataDir: dataDir ? resolve(dataDir) : undefined };
}

export function seconds(value: string): number {
  if (/^\d*\.?\d+$/.test(value) && Number(value) >= 0.05 && Number(value) <= 86_400) return Number(value);
  throw new InvalidArgumentError("Give a number of seconds from 0.05 to 86400.");
}
