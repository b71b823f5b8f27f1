import { setMaxListeners } from "node:events";
import { setImmediate as nextTurn } from "node:timers/promises";
import pLimit from "p-limit";
import { sha256Hex } from "../core/hash.ts";
import type { EvalSettings, ProviderSettings, Providers } from "../load/settings/evals.ts";
import { openReplyCache, type ReplyCache } from "./cache.ts";
import { RunError } from "./error.ts";
import { anthropicProvider } from "./providers/anthropic.ts";
import { execProvider } from "./providers/exec.ts";
import { openAiProvider } from "./providers/openai.ts";
import { callWithRetries, type Pace } from "./providers/retry.ts";
import { secretHider } from "./providers/secrets.ts";
import type { Call, Environment, ModelRequest, Provider, Reply } from "./providers/types.ts";
import { type CallCounts, shorten } from "./results.ts";

const DEFAULT_CONCURRENCY = 8;
/** This many calls in a row that fail after all their retries mean an outage, and the rest are not tried. */
const OUTAGE = 5;

interface SessionOptions {
  /** From the settings that the caller trusts: the gate reads them from the base ref. */
  providers?: Providers;
  /** The `evals` block of the same settings. The options below override it. */
  settings?: EvalSettings;
  /** Where an `exec` provider runs, and where its `files` are. */
  root: string;
  /** Without one, nothing is kept beyond the session. */
  cacheDir?: string;
  concurrency?: number;
  maxCalls?: number;
  /** Answer from the cache alone. */
  offline?: boolean;
  /** Count the calls, and make none. */
  dryRun?: boolean;
  signal?: AbortSignal;
  env?: Environment;
  onWarning?: (message: string) => void;
}

type Role = keyof Providers;

/** In a dry run a reply that is not in the cache is `unsent`. Its text stands for it in a judge's request. */
type SessionReply = Reply & { unsent?: true };

/** The calls of one or more runs: identical requests are made once, under one cap and one limit on concurrency. */
export interface Session {
  readonly options: SessionOptions;
  readonly concurrency: number;
  readonly calls: Readonly<CallCounts>;
  /** The judge is the default provider unless it has settings of its own. */
  provider(role: Role): ProviderSettings | undefined;
  /** Rejects with a RunError. `accept` throws one for a reply that is of no use, which then is not cached. */
  send(role: Role, request: ModelRequest, repeat?: number, accept?: (reply: Reply) => unknown): Promise<SessionReply>;
}

interface Line extends Pace {
  settings: ProviderSettings;
  prepare: Provider;
  halt: AbortController;
  failuresInARow: number;
}

export function createSession(options: SessionOptions): Session {
  const { providers = {}, settings = {}, env = process.env, signal } = options;
  const concurrency = options.concurrency ?? settings.concurrency ?? DEFAULT_CONCURRENCY;
  const maxCalls = options.maxCalls ?? settings.max_calls ?? Number.POSITIVE_INFINITY;
  const limit = pLimit(concurrency);
  const hide = secretHider(providers, env);
  const calls = { made: 0, cached: 0 };
  const replies = new Map<string, Promise<SessionReply>>();
  const lines = new Map<ProviderSettings, Line>();
  let opening: Promise<ReplyCache> | undefined;

  const provider = (role: Role): ProviderSettings | undefined => providers[role] ?? providers.default;

  async function place(call: Call, line: Line): Promise<Reply> {
    line.halted.throwIfAborted();
    countCall();
    try {
      const reply = await callWithRetries(call, line.settings, line);
      line.failuresInARow = 0;
      return hide.inReply(reply);
    } catch (error) {
      if (!(error instanceof RunError) || error === line.halted.reason) throw error;
      // Hidden before it is cut, or the cut could leave half a key behind.
      const message = shorten(hide.inError(error.message), 600);
      // A command that fails may do so for one input alone, and does so quickly.
      const down = error.transient && (line.settings.type !== "exec" || error.code === "provider-timeout");
      if (error.fatal) line.halt.abort(new RunError(error.code, message));
      else if (down && ++line.failuresInARow >= OUTAGE) {
        line.halt.abort(new RunError("provider-down", `not tried, as ${OUTAGE} calls in a row failed: ${message}`));
      }
      throw new RunError(error.code, message);
    }
  }

  function countCall(): void {
    if (calls.made >= maxCalls && !options.dryRun) {
      throw new RunError(
        "max-calls",
        `the cap of ${maxCalls} calls is reached: raise --max-calls or \`evals.max_calls\``,
      );
    }
    calls.made++;
  }

  async function obtain(
    key: string,
    call: Call,
    line: Line,
    accept?: (reply: Reply) => unknown,
  ): Promise<SessionReply> {
    if (call.cacheable && options.cacheDir !== undefined)
      opening ??= openReplyCache(options.cacheDir, options.onWarning);
    const cache = call.cacheable ? await opening : undefined;
    const kept = cache?.read(key);
    if (kept) {
      calls.cached++;
      return kept;
    }
    if (options.dryRun) {
      countCall();
      return { text: key, latency_ms: 0, unsent: true };
    }
    if (options.offline) {
      const remedy = call.cacheable
        ? "run once without --offline"
        : "an exec provider is cached only if it lists `files`";
      throw new RunError("not-cached", `the reply is not in the cache: ${remedy}`);
    }
    const reply = await limit(place, call, line);
    // The call that takes this one's place goes out before the disk and the assertions get their turn.
    await nextTurn();
    accept?.(reply);
    cache?.write(key, reply);
    return reply;
  }

  return {
    options,
    concurrency,
    calls,
    provider,
    async send(role, request, repeat = 0, accept = undefined) {
      const chosen = provider(role);
      if (!chosen) throw new RunError("no-provider", "no provider is configured: add `providers` to promptpatch.yaml");
      const line = lines.get(chosen) ?? openLine(chosen, env, options.root, signal);
      lines.set(chosen, line);
      const call = line.prepare(request);
      const key = sha256Hex(`${repeat}\n${call.identity}`);
      const reply = replies.get(key) ?? obtain(key, call, line, accept);
      replies.set(key, reply);
      return reply;
    },
  };
}

function openLine(settings: ProviderSettings, env: Environment, root: string, signal?: AbortSignal): Line {
  const make = { openai: openAiProvider, anthropic: anthropicProvider, exec: execProvider }[settings.type];
  const prepare = make(settings, env, root);
  const halt = new AbortController();
  const interrupt = new AbortController();
  // Each call under way listens, which is more than Node takes for a leak.
  setMaxListeners(0, halt.signal, interrupt.signal);
  const giveUp = (): void => {
    const reason = new RunError("interrupted", "the run was interrupted");
    halt.abort(reason);
    interrupt.abort(reason);
  };
  if (signal?.aborted) giveUp();
  else signal?.addEventListener("abort", giveUp, { once: true });
  return {
    settings,
    prepare,
    halt,
    halted: halt.signal,
    interrupted: interrupt.signal,
    resumeAt: 0,
    failuresInARow: 0,
  };
}
