import type { MetricRule, WindowRules } from "../../load/settings/rollout-rules.ts";
import { EMPTY_SAMPLE, mergeSamples, type Sample, variance } from "./sample.ts";

export interface WindowSamples {
  /** Milliseconds since 1970. */
  readonly start: number;
  readonly end: number;
  readonly baseline: Sample;
  readonly canary: Sample;
}

export interface JudgedWindow extends WindowSamples {
  readonly status: "healthy" | "breach" | "too_little_data";
  /** The canary breaches when it is worse than this. */
  readonly threshold: number | null;
}

interface MetricJudgement {
  readonly decision: "advance" | "hold" | "rollback";
  /** Breaches that no full run of healthy windows has cleared. */
  readonly breaches: number;
  /** Healthy windows since the last breach. */
  readonly healthyWindows: number;
  readonly windows: readonly JudgedWindow[];
}

/**
 * Judges one metric's finished windows, oldest first. A window with too little data is joined to the next, so that a
 * quiet service is judged more slowly and not more loosely. A rollback is final: a late check reaches the decision
 * that a punctual one would have.
 */
export function judgeWindows(all: readonly WindowSamples[], metric: MetricRule, rules: WindowRules): MetricJudgement {
  const windows: JudgedWindow[] = [];
  let breaches = 0;
  let healthyWindows = 0;
  let open: WindowSamples | undefined;
  for (const next of all) {
    open = {
      start: open?.start ?? next.start,
      end: next.end,
      baseline: mergeSamples(open?.baseline ?? EMPTY_SAMPLE, next.baseline),
      canary: mergeSamples(open?.canary ?? EMPTY_SAMPLE, next.canary),
    };
    if (Math.min(open.baseline.n, open.canary.n) < rules.minSamples || hasOnlyFailures(open, metric)) continue;
    const window = judgeWindow(open, metric, rules.sigmas);
    windows.push(window);
    open = undefined;
    if (window.status === "breach") {
      healthyWindows = 0;
      if (++breaches >= rules.breaches) return { decision: "rollback", breaches, healthyWindows, windows };
    } else if (++healthyWindows >= rules.healthyWindows) {
      breaches = 0;
    }
  }
  if (open) windows.push({ ...open, status: "too_little_data", threshold: null });
  return { decision: healthyWindows >= rules.healthyWindows ? "advance" : "hold", breaches, healthyWindows, windows };
}

/** An application that reports its errors and not its successes makes every canary look as good as its baseline. */
export function hasOnlyFailures({ baseline, canary }: WindowSamples, metric: MetricRule): boolean {
  return metric.better === "lower" && baseline.isRate && canary.isRate && baseline.mean === 1 && canary.mean === 1;
}

function judgeWindow(window: WindowSamples, metric: MetricRule, sigmas: number): JudgedWindow {
  const { baseline, canary } = window;
  const worse = metric.better === "lower" ? 1 : -1;
  const margin = metric.slack ?? noise(baseline, canary, sigmas);
  // Rounding must not turn "exactly at the threshold" into a breach.
  const breached = worse * (canary.mean - baseline.mean) > margin + 1e-9 * (Math.abs(baseline.mean) + margin);
  return { ...window, status: breached ? "breach" : "healthy", threshold: baseline.mean + worse * margin };
}

/** So many standard errors of the difference between the two means, were the canary as good as the baseline. */
function noise(baseline: Sample, canary: Sample, sigmas: number): number {
  const isRate = baseline.isRate && canary.isRate;
  const spread = variance(baseline, isRate);
  // A rate moves in whole keys, hence half a key more; without it, one error among few would be a breach.
  if (isRate) return sigmas * Math.sqrt(spread / baseline.n + spread / canary.n) + 0.5 / canary.n;
  return sigmas * Math.sqrt(spread / baseline.n + Math.max(spread, variance(canary, false)) / canary.n);
}
