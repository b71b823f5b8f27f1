// Seeded simulations of the real decision functions. bench/simulations.mjs prints the figures in the docs
// from them, and simulations.test.ts holds the promises on fewer runs.

import type { MetricRule, WindowRules } from "../../src/load/settings/rollout-rules.ts";
import { EMPTY_SAMPLE, mergeSamples, type Sample } from "../../src/release/stats/sample.ts";
import { compareArms } from "../../src/release/stats/sequential.ts";
import { judgeWindows, type WindowSamples } from "../../src/release/stats/windows.ts";

type Random = () => number;
type Draw = (random: Random) => number;

export function seeded(seed: number): Random {
  let state = seed;
  return () => {
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return (((mixed ^ (mixed >>> 16)) >>> 0) + 0.5) / 2 ** 32;
  };
}

export const rate =
  (chance: number): Draw =>
  (random) =>
    random() < chance ? 1 : 0;

/** Log-normal with sigma 1: a long right tail, as latency and spend have. */
export const skewed =
  (scale: number): Draw =>
  (random) =>
    scale * Math.exp(Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random()));

function draw(random: Random, value: Draw, n: number): Sample {
  let sum = 0;
  let squares = 0;
  let isRate = true;
  for (let key = 0; key < n; key++) {
    const x = value(random);
    sum += x;
    squares += x * x;
    isRate &&= x === 0 || x === 1;
  }
  return n === 0 ? EMPTY_SAMPLE : { n, mean: sum / n, squares: squares - (sum * sum) / n, isRate };
}

function split(random: Random, keys: number, weights: number[]): number[] {
  let left = keys;
  let weightLeft = 100;
  return weights.map((weight) => {
    let taken = weight === weightLeft ? left : 0;
    if (taken === 0) for (let key = 0; key < left; key++) if (random() * weightLeft < weight) taken++;
    left -= taken;
    weightLeft -= weight;
    return taken;
  });
}

export interface ExperimentScenario {
  arms: { weight: number; value: Draw }[];
  /** The split that really happens, where it is not the declared one. */
  actualWeights?: number[];
  keysPerDay: number;
  days: number;
}

/** Looks every day and stops at the first winner. `naive` is a one-look z-test at 5%, misused on the same data. */
export function simulateExperiment({ arms, actualWeights, keysPerDay, days }: ExperimentScenario, runs: number) {
  const random = seeded(1);
  const wins = arms.map(() => 0);
  let mismatches = 0;
  let naive = 0;
  for (let run = 0; run < runs; run++) {
    let samples = arms.map(() => EMPTY_SAMPLE);
    let flagged = false;
    let fooled = false;
    for (let day = 0; day < days; day++) {
      const sizes = split(random, keysPerDay, actualWeights ?? arms.map((arm) => arm.weight));
      samples = samples.map((sample, i) => mergeSamples(sample, draw(random, arms[i].value, sizes[i])));
      const [a, b] = samples;
      fooled ||= Math.abs(a.mean - b.mean) > 1.96 * Math.sqrt(a.squares / a.n ** 2 + b.squares / b.n ** 2);
      const { verdict, winner } = compareArms(
        samples.map((sample, i) => ({ sample, weight: arms[i].weight })),
        "higher",
      );
      flagged ||= verdict === "split_mismatch";
      if (winner !== null) {
        wins[winner]++;
        break;
      }
    }
    mismatches += Number(flagged);
    naive += Number(fooled);
  }
  return {
    wins: wins.map((count) => count / runs),
    anyWinner: wins.reduce((sum, count) => sum + count) / runs,
    mismatch: mismatches / runs,
    naive: naive / runs,
  };
}

export interface CanaryScenario {
  baseline: Draw;
  canary: Draw;
  keysPerWindow: number;
  /** The percentages that it passes through. */
  steps: number[];
  /** Stay this many windows at each step, as when nobody advances it. Otherwise it advances as soon as it may. */
  stay?: number;
  metric?: MetricRule;
}

const MAX_WINDOWS = 288;

/** Checks after every window, and acts on the decision. */
export function simulateCanary(scenario: CanaryScenario, rules: WindowRules, runs: number) {
  const random = seeded(2);
  const metric = scenario.metric ?? { better: "lower" };
  const rolledBackAfter: number[] = [];
  for (let run = 0; run < runs; run++) {
    let elapsed = 0;
    for (const percent of scenario.steps) {
      const windows: WindowSamples[] = [];
      let decision = "hold";
      while (windows.length < (scenario.stay ?? MAX_WINDOWS) && (scenario.stay || decision === "hold")) {
        const [canary, baseline] = split(random, scenario.keysPerWindow, [percent, 100 - percent]);
        windows.push({
          start: elapsed,
          end: ++elapsed,
          baseline: draw(random, scenario.baseline, baseline),
          canary: draw(random, scenario.canary, canary),
        });
        // A rollback is final, so one check at the end of a stay decides as a check after every window does.
        if (!scenario.stay || windows.length === scenario.stay) ({ decision } = judgeWindows(windows, metric, rules));
      }
      if (decision === "rollback") rolledBackAfter.push(elapsed);
      if (decision !== "advance") break;
    }
  }
  rolledBackAfter.sort((a, b) => a - b);
  return { rolledBack: rolledBackAfter.length / runs, medianWindows: rolledBackAfter[rolledBackAfter.length >> 1] };
}

const even = (...values: Draw[]) => values.map((value) => ({ weight: 100 / values.length, value }));
const uneven = (value: Draw) => [90, 10].map((weight) => ({ weight, value }));

export const NO_DIFFERENCE: Record<string, ExperimentScenario> = {
  "two arms, rate 20%": { arms: even(rate(0.2), rate(0.2)), keysPerDay: 1000, days: 30 },
  "two arms, rate 20%, for a year": { arms: even(rate(0.2), rate(0.2)), keysPerDay: 200, days: 365 },
  "four arms, rate 20%": { arms: even(...Array(4).fill(rate(0.2))), keysPerDay: 1000, days: 30 },
  "90/10 split, rate 1%": { arms: uneven(rate(0.01)), keysPerDay: 1000, days: 30 },
  "two arms, skewed mean": { arms: even(skewed(1), skewed(1)), keysPerDay: 1000, days: 30 },
  "90/10 split, skewed mean": { arms: uneven(skewed(1)), keysPerDay: 1000, days: 30 },
};

/** A 12% relative lift, watched daily for 20 days, by which time each arm has `keysPerArm`. */
export function lift(value: (level: number) => Draw, level: number, keysPerArm: number): ExperimentScenario {
  return { arms: even(value(level), value(level * 1.12)), keysPerDay: keysPerArm / 10, days: 20 };
}

export const BROKEN_SPLIT: ExperimentScenario = {
  ...NO_DIFFERENCE["two arms, rate 20%"],
  actualWeights: [52, 48],
};

export function canary(baseline: Draw, changed: Draw, more: Partial<CanaryScenario> = {}): CanaryScenario {
  return { baseline, canary: changed, keysPerWindow: 2000, steps: [5, 25, 50], ...more };
}
