// The figures in docs/experiments.md and docs/rollouts.md. They are seeded, so every machine gives the same.
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { build } from "esbuild";
import { scratchFolder } from "./support/registry.mjs";

const RUNS = 1000;

async function load() {
  const outfile = join(scratchFolder(), "simulations.mjs");
  const contents = `export * from "../test/release/simulations.ts";
    export { DEFAULT_WINDOW_RULES } from "../src/load/settings/rollout-rules.ts";`;
  const resolveDir = fileURLToPath(new URL(".", import.meta.url));
  await build({ stdin: { contents, resolveDir }, outfile, bundle: true, format: "esm" });
  return import(pathToFileURL(outfile));
}

export default async function simulations(report) {
  const { NO_DIFFERENCE, BROKEN_SPLIT, DEFAULT_WINDOW_RULES, ...made } = await load();
  const { canary, lift, rate, skewed, simulateCanary, simulateExperiment } = made;
  const share = (name, value, more) => report({ name, value: 100 * value, unit: "%", ...more });

  for (const [name, scenario] of Object.entries(NO_DIFFERENCE)) {
    const { anyWinner, naive, mismatch } = simulateExperiment(scenario, RUNS);
    const detail = `a z-test: ${(100 * naive).toFixed(1)}%; split flagged: ${(100 * mismatch).toFixed(1)}%`;
    share(`false winners under daily peeking: ${name}`, anyWinner, { atMost: 5, detail });
  }
  for (const [name, value, level, sizes] of [
    ["a rate of 5%", rate, 0.05, [20_000, 50_000]],
    ["a rate of 20%", rate, 0.2, [5000, 10_000]],
    ["a rate of 50%", rate, 0.5, [1000, 2500]],
    ["a skewed mean", skewed, 1, [2500, 5000]],
  ]) {
    for (const keys of sizes)
      share(
        `a 12% lift found: ${name}, ${keys} keys an arm`,
        simulateExperiment(lift(value, level, keys), RUNS).wins[1],
      );
  }
  share("a 52/48 split flagged within 30,000 keys", simulateExperiment(BROKEN_SPLIT, RUNS).mismatch);

  for (const [name, scenario] of Object.entries({
    "healthy, errors 2%": canary(rate(0.02), rate(0.02)),
    "healthy, errors 0.1%": canary(rate(0.001), rate(0.001)),
    "healthy, errors 2%, 200 keys a window": canary(rate(0.02), rate(0.02), { keysPerWindow: 200 }),
    "healthy, errors 2%, left at 5% for 288 windows": canary(rate(0.02), rate(0.02), { steps: [5], stay: 288 }),
    "healthy, skewed mean": canary(skewed(1), skewed(1)),
    "errors from 2% to 3%": canary(rate(0.02), rate(0.03)),
    "errors from 2% to 4%": canary(rate(0.02), rate(0.04)),
    "errors from 2% to 6%": canary(rate(0.02), rate(0.06)),
    "errors from 2% to 20%": canary(rate(0.02), rate(0.2)),
    "errors from 0 to 2%": canary(rate(0), rate(0.02)),
    "skewed mean up by half": canary(skewed(1), skewed(1.5)),
  })) {
    const { rolledBack, medianWindows } = simulateCanary(scenario, DEFAULT_WINDOW_RULES, RUNS);
    share(`canary rolled back: ${name}`, rolledBack, {
      detail: medianWindows && `a median of ${medianWindows} windows`,
    });
  }
}
