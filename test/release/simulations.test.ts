import { expect, test } from "vitest";
import { BROKEN_SPLIT, canary, lift, NO_DIFFERENCE, rate, simulateCanary, simulateExperiment } from "./simulations.ts";

const rules = { sigmas: 3, minSamples: 30, breaches: 3, healthyWindows: 5 };

test.each(["two arms, rate 20%", "90/10 split, skewed mean"])("daily peeking, %s: at most 5% false winners", (name) => {
  const { anyWinner, naive, mismatch } = simulateExperiment(NO_DIFFERENCE[name], 300);
  expect(anyWinner).toBeLessThanOrEqual(0.05);
  expect(mismatch).toBeLessThanOrEqual(0.01);
  // The same data fools a one-look test, so the simulation can tell the two apart.
  expect(naive).toBeGreaterThan(0.15);
});

test("a 12% lift on a rate of 20% is found within 10,000 keys an arm", () => {
  const { wins } = simulateExperiment(lift(rate, 0.2, 10_000), 200);
  expect(wins[0]).toBe(0);
  expect(wins[1]).toBeGreaterThan(0.8);
});

test("a 52/48 split is flagged", () => {
  expect(simulateExperiment(BROKEN_SPLIT, 100).mismatch).toBeGreaterThan(0.9);
});

test("a healthy canary is rarely rolled back, and a bad one nearly always", () => {
  expect(simulateCanary(canary(rate(0.02), rate(0.02)), rules, 200).rolledBack).toBeLessThanOrEqual(0.01);
  expect(simulateCanary(canary(rate(0.02), rate(0.06)), rules, 200).rolledBack).toBeGreaterThan(0.97);
});
