import { checkOptions } from "../faults.ts";
import { newEngine, registryOver } from "../registry.ts";
import type { AnyPrompts, BundleInput, Registry, RegistryOptions } from "../types.ts";
import { readBundle } from "./read.ts";

/** The registry in a bundle that `prompt build` wrote. Throws if the bundle is damaged. */
export function fromBundle<Prompts = AnyPrompts>(
  bundle: BundleInput,
  options: RegistryOptions = {},
): Registry<Prompts> {
  checkOptions(options, {}, "fromBundle(bundle, { cacheSize: 1000 })");
  const engine = newEngine(options);
  engine.swap(readBundle(bundle));
  return registryOver(engine, options);
}
