/** Puts the engine, the reports and a source of changes behind the one public interface. */
import type { CountTokens } from "../core/budget.ts";
import { readBundle } from "./bundle/read.ts";
import { Engine } from "./engine/engine.ts";
import { openFallback } from "./fallback.ts";
import { reporter } from "./faults.ts";
import { openReports, type Sinks } from "./reports.ts";
import { countOnThisHost } from "./tokens.ts";
import type { AnyPrompts, BundleInput, Registry, RegistryOptions } from "./types.ts";

/** What keeps an engine up to date. */
export interface Follower {
  refresh(): Promise<void>;
  stop(): void;
}

export function newEngine(options: RegistryOptions, defaultCount: CountTokens = countOnThisHost): Engine {
  const { countTokens = defaultCount, cacheSize, onError } = options;
  return new Engine({ countTokens, cacheSize, onError, fallback: openFallback(options, countTokens) });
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
    resolve: (request) => engine.resolve(request),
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

/** The registry in a bundle that `prompt build` wrote. Throws if the bundle is damaged. */
export function fromBundle<Prompts = AnyPrompts>(
  bundle: BundleInput,
  options: RegistryOptions = {},
): Registry<Prompts> {
  const engine = newEngine(options);
  engine.swap(readBundle(bundle));
  return registryOver(engine, options);
}
