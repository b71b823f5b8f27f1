/** Puts the engine, the reports and a source of changes behind the one public interface. */
import type { CountTokens } from "../core/budget.ts";
import { Engine } from "./engine/engine.ts";
import { withKnownKeys } from "./engine/request.ts";
import { openFallback } from "./fallback.ts";
import { reporter } from "./faults.ts";
import { openReports, type Sinks } from "./reports.ts";
import { countOnThisHost } from "./tokens.ts";
import type { Registry, RegistryOptions } from "./types.ts";

/** What keeps an engine up to date. */
export interface Follower {
  refresh(): Promise<void>;
  stop(): void;
}

export function newEngine(options: RegistryOptions, defaultCount: CountTokens = countOnThisHost): Engine {
  const { countTokens = defaultCount, cacheSize, onError } = options;
  return new Engine({ countTokens, cacheSize, onError, fallback: openFallback(options, countTokens) });
}

/** Takes the first look. With no fallback to serve meanwhile, its failure is the caller's. */
export async function startFollowing(engine: Engine, follower: Follower, options: RegistryOptions): Promise<void> {
  await follower.refresh();
  if (!engine.outage) return;
  if (options.fallback) return engine.report(engine.outage);
  follower.stop();
  throw engine.outage;
}

export function registryOver<Prompts>(
  engine: Engine,
  options: RegistryOptions,
  defaults: Sinks = {},
  follower?: Follower,
): Registry<Prompts> {
  const { onOutcomes, onInputs, onError } = options;
  const sinks = {
    outcomes: onOutcomes ? { send: onOutcomes } : defaults.outcomes,
    inputs: onInputs ? { send: onInputs } : defaults.inputs,
  };
  const reports = openReports(sinks, reporter(onError), (fault) => engine.report(fault));
  const registry: Registry = {
    ...reports,
    resolve: (request) => engine.resolve(withKnownKeys(request)),
    prewarm: (requests) => engine.prewarm(requests),
    stats: () => engine.stats(),
    clearCache: () => void engine.clearCache(),
    refresh: async () => follower?.refresh(),
    close() {
      follower?.stop();
      engine.close();
      return reports.close();
    },
  };
  // `Prompts` only narrows names and variables for the compiler.
  return Object.freeze(registry) as unknown as Registry<Prompts>;
}
