import type { Outcome, RecordedInput } from "../../core/outcome.ts";
import { checkOptions, positive, reporter } from "../faults.ts";
import { newEngine, registryOver, startFollowing } from "../registry.ts";
import type { AnyPrompts, Registry, RegistryOptions } from "../types.ts";
import { openApi } from "./api.ts";
import { followServer } from "./follow.ts";
import { serverSink } from "./sink.ts";

export interface ConnectOptions extends RegistryOptions {
  /** Where `prompt serve` listens, such as `https://prompts.example.com`. */
  url: string | URL;
  /** A function is called for each request, so that a token can be renewed. */
  token: string | (() => string | Promise<string>);
  /** Follow the server's events; true by default. The open stream keeps a process alive until `close`. */
  watch?: boolean;
  /** The time between two looks while there is no event stream; 5 by default. */
  pollSeconds?: number;
  /** The longest time between two looks, even with an event stream; 300 by default. */
  maxAgeSeconds?: number;
  /** A request fails once the server has been silent for this long; 10 by default. */
  timeoutSeconds?: number;
  /** In place of the global `fetch`. */
  fetch?: typeof fetch;
}

const OPTIONS = {
  url: "string or object",
  token: "string or function",
  watch: "boolean",
  pollSeconds: "number",
  maxAgeSeconds: "number",
  timeoutSeconds: "number",
  fetch: "function",
};

/** The registry that a server holds, served from a local copy. Rejects if none can be had, unless there is a `fallback`. */
export async function connect<Prompts = AnyPrompts>(options: ConnectOptions): Promise<Registry<Prompts>> {
  checkOptions(options, OPTIONS, "connect({ url, token })");
  const timing = {
    pollMs: positive("pollSeconds", options.pollSeconds, 5) * 1000,
    maxAgeMs: positive("maxAgeSeconds", options.maxAgeSeconds, 300) * 1000,
    silenceMs: positive("timeoutSeconds", options.timeoutSeconds, 10) * 1000,
  };
  const api = openApi(options);
  const engine = newEngine(options);
  const follower = followServer(engine, api, timing, options.onChange);
  await startFollowing(engine, follower, options);
  if (options.watch !== false) follower.listen();
  const report = reporter(options.onError);
  const sinks = {
    outcomes: serverSink<Outcome>(api, "outcomes", timing.silenceMs, report),
    inputs: serverSink<RecordedInput>(api, "inputs", timing.silenceMs, report),
  };
  return registryOver(engine, options, sinks, follower);
}
