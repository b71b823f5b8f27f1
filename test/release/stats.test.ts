import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { EMPTY_SAMPLE, KeyedSamples, mergeSamples } from "../../src/release/stats/sample.ts";
import { compareArms } from "../../src/release/stats/sequential.ts";
import { Arrivals } from "../../src/release/stats/series.ts";
import { judgeWindows } from "../../src/release/stats/windows.ts";

const hits = (count, n) => ({ n, mean: count / n, squares: count * (1 - count / n), isRate: true });
const means = (mean, sd, n) => ({ n, mean, squares: sd * sd * (n - 1), isRate: false });

describe("samples", () => {
  test("a key counts once, and not at all if it is in two groups", () => {
    const samples = new KeyedSamples();
    for (let i = 0; i < 1000; i++) samples.add("noisy", 0, 1);
    for (const key of ["a", "b", "c"]) samples.add(key, 0, 0);
    for (const group of [0, 1, 0]) samples.add("both", group, 1);
    const { groups, mixed } = samples.summarise();
    expect([...groups.keys(), mixed]).toEqual([0, 1]);
    expect(groups.get(0)).toMatchObject({ n: 4, mean: expect.closeTo(0.25), isRate: true });
  });

  test("merging equals summarising together", () => {
    const of = (values) => {
      const samples = new KeyedSamples();
      for (const [index, value] of values.entries()) samples.add(`${index}`, 0, value);
      return samples.summarise().groups.get(0) ?? EMPTY_SAMPLE;
    };
    const values = fc.array(fc.integer({ min: -99, max: 99 }), { maxLength: 600, size: "max" });
    fc.assert(
      fc.property(values, values, (a, b) => {
        const whole = of([...a, ...b]);
        const close = { mean: expect.closeTo(whole.mean, 6), squares: expect.closeTo(whole.squares, 4) };
        expect(mergeSamples(of(a), of(b))).toEqual({ ...whole, ...close });
      }),
      { seed: 1, numRuns: 40 },
    );
  });
});

describe("judgeWindows", () => {
  const rules = { sigmas: 3, minSamples: 30, breaches: 3, healthyWindows: 2 };
  const judge = (pairs, metric = { better: "lower" }) =>
    judgeWindows(
      pairs.map(([baseline, canary], start) => ({ start, end: start + 1, baseline, canary })),
      metric,
      rules,
    );
  const status = (baseline, canary, metric) => judge([[baseline, canary]], metric).windows[0].status;
  const run = (pattern) => judge([...pattern].map((mark) => [hits(20, 1000), hits(mark === "x" ? 30 : 2, 100)]));

  test.each([
    ["", "hold"],
    [".", "hold"],
    ["..", "advance"],
    ["xx", "hold"],
    ["..x", "hold"],
    ["x.x.x", "rollback"],
    ["xx..x", "hold"],
    ["xx..", "advance"],
    ["xxx.....", "rollback"],
  ])("windows %j: %s", (pattern, decision) => expect(run(pattern).decision).toBe(decision));

  test("the threshold is the baseline plus three standard errors", () => {
    const [window] = judge([[means(200, 40, 400), means(205, 40, 100)]]).windows;
    expect(window.threshold).toBeCloseTo(200 + 3 * Math.sqrt(1600 / 400 + 1600 / 100));
  });

  test("against a baseline of zero, one error is no breach and several are", () => {
    expect([0, 1, 4].map((errors) => status(hits(0, 950), hits(errors, 50)))).toEqual(["healthy", "healthy", "breach"]);
  });

  test("a slack replaces the sigmas, and reaching it is no breach", () => {
    const metric = { better: "lower", slack: 0.1 };
    expect([80, 81].map((n) => status(hits(70, 100), hits(n, 100), metric))).toEqual(["healthy", "breach"]);
  });

  test("where higher is better, only a fall is a breach", () => {
    const metric = { better: "higher" };
    expect([20, 99].map((n) => status(hits(600, 1000), hits(n, 100), metric))).toEqual(["breach", "healthy"]);
  });

  test("thin windows are joined until they can be judged", () => {
    const { windows, decision } = judge(Array(4).fill([hits(0, 200), hits(10, 10)]));
    expect(windows.map((w) => [w.start, w.end, w.canary.n, w.status])).toEqual([
      [0, 3, 30, "breach"],
      [3, 4, 10, "too_little_data"],
    ]);
    expect(decision).toBe("hold");
  });

  test("errors reported without successes never look healthy", () => {
    expect(judge(Array(5).fill([hits(40, 40), hits(400, 400)])).decision).toBe("hold");
  });
});

describe("compareArms", () => {
  const compare = (samples, better = "higher") =>
    compareArms(
      samples.map((sample) => ({ sample, weight: 1 })),
      better,
    );

  test("the winner depends on which way is better", () => {
    const samples = [hits(400, 2000), hits(600, 2000)];
    expect([compare(samples).winner, compare(samples, "lower").winner]).toEqual([1, 0]);
    expect(compare(samples).arms[1].difference).toEqual({
      estimate: expect.closeTo(0.1),
      low: expect.closeTo(0.058, 3),
      high: expect.closeTo(0.142, 3),
    });
  });

  test("a gap that would pass a one-look test is not yet a win", () => {
    expect(compare([hits(400, 2000), hits(460, 2000)]).verdict).toBe("no_winner_yet");
  });

  test("a winner must beat every arm, not only the first", () => {
    const result = compare([hits(400, 2000), hits(600, 2000), hits(610, 2000)]);
    expect(result.verdict).toBe("no_winner_yet");
    expect(result.arms[2].difference.low).toBeGreaterThan(0);
  });

  test("compares means", () => {
    expect(compare([means(900, 200, 800), means(800, 200, 800)], "lower")).toMatchObject({ winner: 1, isRate: false });
  });

  test("names no winner on a lopsided split or few keys", () => {
    expect(compare([hits(400, 2000), hits(900, 1500)])).toMatchObject({ verdict: "split_mismatch", winner: null });
    expect(compare([hits(0, 20), hits(20, 20)])).toMatchObject({ verdict: "too_little_data", winner: null });
    expect(compare([EMPTY_SAMPLE, EMPTY_SAMPLE]).arms[0].interval).toBeNull();
  });

  test("a rate of zero has an interval", () => {
    const { low, high } = compare([hits(0, 500), hits(0, 500)]).arms[0].interval;
    expect([low, high > 0.01, high < 0.05]).toEqual([0, true, true]);
  });
});

test("an arm's series counts each key from when it was first heard of", () => {
  const [samples, arrivals] = [new KeyedSamples(), new Arrivals()];
  for (const [key, arm, value, day] of [
    ["late", 0, 0, 30],
    ["early", 0, 1, 30],
    ["early", 0, 1, 1],
    ["other", 1, 1, 30],
  ]) {
    arrivals.note(samples.add(key, arm, value), Date.UTC(2026, 0, day, 12));
  }
  const [first, second] = arrivals.series(samples, 2, true);
  expect(first).toMatchObject([
    { time: "2026-01-02T00:00:00.000Z", keys: 1, value: 1 },
    { time: "2026-01-31T00:00:00.000Z", keys: 2, value: 0.5, interval: { low: expect.any(Number) } },
  ]);
  expect(second).toMatchObject([{ keys: 0, value: null, interval: null }, { keys: 1 }]);
});
