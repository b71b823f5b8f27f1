import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { fileInputStore, fileOutcomeStore } from "../../release/store/file.ts";
import type { RecordStore } from "../../release/store/store.ts";
import { findRoot } from "../../source/folder.ts";
import { countTokens } from "../../source/tokens.ts";
import { checkOptions, positive } from "../faults.ts";
import type { Sink } from "../outbox.ts";
import { newEngine, registryOver, startFollowing } from "../registry.ts";
import type { AnyPrompts, Registry, RegistryOptions } from "../types.ts";
import { folderReader } from "./folder.ts";
import { follow } from "./follow.ts";
import { refReader } from "./ref.ts";

export interface OpenOptions extends RegistryOptions {
  /** The folder that holds `registry/`. By default, the nearest one from the current folder upward. */
  dir?: string | URL;
  /** Serve this branch, tag or commit, not the work tree. */
  ref?: string;
  /** Take in changes as they happen. */
  watch?: boolean;
  /** The longest time between two looks for a change, with or without `watch`; 300 by default. */
  maxAgeSeconds?: number;
}

const OPTIONS = { dir: "string or object", ref: "string", watch: "boolean", maxAgeSeconds: "number" };

function sinkOf<T>(store: RecordStore<T>): Sink<T> {
  return { send: (records) => store.append(records), isImmediate: true };
}

/** The registry in a folder or at a git ref. Rejects if it cannot be read, unless there is a `fallback`. */
export async function openRegistry<Prompts = AnyPrompts>(options: OpenOptions = {}): Promise<Registry<Prompts>> {
  checkOptions(options, OPTIONS, 'openRegistry({ dir: "./prompts" })');
  const { dir = findRoot(".") ?? ".", ref, watch = false, onChange } = options;
  const root = resolve(dir instanceof URL ? fileURLToPath(dir) : dir);
  const maxAgeMs = positive("maxAgeSeconds", options.maxAgeSeconds, 300) * 1000;
  const engine = newEngine(options, countTokens);
  const reader = ref === undefined ? folderReader(root) : refReader(root, ref);
  const follower = follow(engine, reader, { watch, maxAgeMs, onChange });
  await startFollowing(engine, follower, options);
  const sinks = { outcomes: sinkOf(fileOutcomeStore(root)), inputs: sinkOf(fileInputStore(root)) };
  return registryOver(engine, options, sinks, follower);
}
