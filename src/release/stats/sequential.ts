import { type Interval, intervalOf, mergeSamples, type Sample, variance } from "./sample.ts";

interface ArmSample {
  readonly sample: Sample;
  /** The arm's share of the split, in any unit. */
  readonly weight: number;
}

export interface ArmEstimate {
  readonly interval: Interval | null;
  /** This arm less the first. Null for the first, and while either has too few keys. */
  readonly difference: (Interval & { readonly estimate: number }) | null;
}

export interface Comparison {
  readonly verdict: "winner" | "no_winner_yet" | "too_little_data" | "split_mismatch";
  /** The index of the arm that beats every other. */
  readonly winner: number | null;
  readonly isRate: boolean;
  readonly arms: readonly ArmEstimate[];
}

const ALPHA = 0.05;
const MISMATCH_ALPHA = 0.001;
/** The test rests on means being close to normal, which needs some data. */
export const MIN_KEYS = 50;
/** The weight of the mixing prior, in keys. It makes the boundary lowest near 2,000 keys an arm, and flat after. */
const PRIOR_KEYS = 250;

/**
 * The number of standard errors that a running mean exceeds, at any time at all, with probability at most `alpha`:
 * the normal-mixture sequential probability ratio test, solved for z. It is where 1.96 stands in a one-look test.
 */
function boundary(keys: number, alpha: number): number {
  const information = keys / PRIOR_KEYS;
  return Math.sqrt((1 + 1 / information) * (Math.log1p(information) - 2 * Math.log(alpha)));
}

/** Compares the arms of an experiment. It may be called after every outcome, and acted on at the first winner. */
export function compareArms(arms: readonly ArmSample[], better: "lower" | "higher"): Comparison {
  const samples = arms.map((arm) => arm.sample);
  const isRate = samples.every((sample) => sample.isRate);
  // A false winner must beat the best arm, which each of the other arms has one chance to do.
  const alpha = ALPHA / Math.max(1, arms.length - 1);
  const estimates = samples.map((sample, index) => ({
    interval: meanInterval(sample, isRate),
    difference: index > 0 && samples[0] ? difference(sample, samples[0], isRate, alpha) : null,
  }));
  const result = { winner: null, isRate, arms: estimates };
  if (splitMismatch(arms)) return { ...result, verdict: "split_mismatch" };
  if (samples.some((sample) => sample.n < MIN_KEYS)) return { ...result, verdict: "too_little_data" };

  const beats = (a: Sample, b: Sample): boolean => {
    const gap = difference(a, b, isRate, alpha);
    return gap !== null && (better === "higher" ? gap.low > 0 : gap.high < 0);
  };
  const winner = samples.findIndex((a, index) => samples.every((b, other) => other === index || beats(a, b)));
  return winner < 0 ? { ...result, verdict: "no_winner_yet" } : { ...result, verdict: "winner", winner };
}

function difference(a: Sample, b: Sample, isRate: boolean, alpha: number): ArmEstimate["difference"] {
  if (Math.min(a.n, b.n) < MIN_KEYS) return null;
  const inverseSizes = 1 / a.n + 1 / b.n;
  // A small arm that has not yet met a rare, large value understates its own variance; the pooled one covers that.
  const separate = variance(a, isRate) / a.n + variance(b, isRate) / b.n;
  const pooled = variance(mergeSamples(a, b), isRate) * inverseSizes;
  const estimate = a.mean - b.mean;
  const rounding = 1e-9 * Math.abs(a.mean);
  const radius = boundary(2 / inverseSizes, alpha) * Math.sqrt(Math.max(separate, pooled)) + rounding;
  return { estimate, low: estimate - radius, high: estimate + radius };
}

/** A 95% interval that holds however often it is looked at. */
export function meanInterval(sample: Sample, isRate: boolean): Interval | null {
  return sample.n < (isRate ? 1 : MIN_KEYS) ? null : intervalOf(sample, isRate, boundary(sample.n, ALPHA));
}

/** Whether some arm's share of the keys is further from its weight than chance allows, however often one looks. */
function splitMismatch(arms: readonly ArmSample[]): boolean {
  const keys = arms.reduce((sum, arm) => sum + arm.sample.n, 0);
  const weights = arms.reduce((sum, arm) => sum + arm.weight, 0);
  if (keys === 0) return false;
  const z = boundary(keys, MISMATCH_ALPHA / arms.length);
  return arms.some(({ sample, weight }) => {
    const share = weight / weights;
    return Math.abs(sample.n - keys * share) > z * Math.sqrt(keys * share * (1 - share)) + 0.5;
  });
}
