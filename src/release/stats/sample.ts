import { Fingerprints } from "../store/fingerprints.ts";
import { Pages } from "../store/pages.ts";

/** A summary of one value for each key. */
export interface Sample {
  readonly n: number;
  readonly mean: number;
  /** The sum of squared distances from the mean. */
  readonly squares: number;
  /** Every outcome behind it was 0 or 1. */
  readonly isRate: boolean;
}

export interface Interval {
  readonly low: number;
  readonly high: number;
}

export const EMPTY_SAMPLE: Sample = { n: 0, mean: 0, squares: 0, isRate: true };

export function mergeSamples(a: Sample, b: Sample): Sample {
  if (a.n === 0 || b.n === 0) return a.n === 0 ? b : a;
  const n = a.n + b.n;
  const gap = b.mean - a.mean;
  return {
    n,
    mean: a.mean + (gap * b.n) / n,
    squares: a.squares + b.squares + (gap * gap * a.n * b.n) / n,
    isRate: a.isRate && b.isRate,
  };
}

/** The variance of one key's value. A rate gets two made-up hits and two misses, so that 0 of 50 is not certainty. */
export function variance(sample: Sample, isRate: boolean): number {
  const { n, squares } = isRate ? mergeSamples(sample, { n: 4, mean: 0.5, squares: 1, isRate }) : sample;
  return n > 1 ? squares / (n - 1) : 0;
}

/** The mean, give or take `z` standard errors. */
export function intervalOf(sample: Sample, isRate: boolean, z: number): Interval {
  const { n, mean } = sample;
  if (!isRate) {
    const radius = z * Math.sqrt(variance(sample, false) / n);
    return { low: mean - radius, high: mean + radius };
  }
  // Wilson's form stays inside 0 to 1, and has a width at a rate of zero.
  const centre = (n * mean + (z * z) / 2) / (n + z * z);
  const radius = (z * Math.sqrt(n * mean * (1 - mean) + (z * z) / 4)) / (n + z * z);
  return { low: Math.max(0, Math.min(mean, centre - radius)), high: Math.min(1, Math.max(mean, centre + radius)) };
}

const MIXED = -1;

/**
 * Sorts outcomes into numbered groups and counts each key once, as the mean of its values. One user's events are
 * alike, so counting events would overstate the evidence. Typed arrays keep a million keys within about 36 MB.
 */
export class KeyedSamples {
  readonly #keys = new Fingerprints();
  /** For each key: its group, its number of values and their sum. */
  readonly #groups = new Pages(Float64Array);
  readonly #counts = new Pages(Int32Array);
  readonly #sums = new Pages(Float64Array);
  readonly #groupsWithMeans = new Set<number>();

  /** Gives the key's number. */
  add(key: string, group: number, value: number): number {
    const at = this.#keys.numberOf(key);
    const count = this.#counts.get(at);
    this.#groups.set(at, count === 0 || this.#groups.get(at) === group ? group : MIXED);
    this.#counts.set(at, count + 1);
    this.#sums.set(at, this.#sums.get(at) + value);
    if (value !== 0 && value !== 1) this.#groupsWithMeans.add(group);
    return at;
  }

  /**
   * Each group's sample, and how many keys were left out because they appeared in more than one group. `regroup` can
   * divide the groups further, by each key's number.
   */
  summarise(regroup = (group: number, _key: number): number => group): { groups: Map<number, Sample>; mixed: number } {
    const groups = new Map<number, { n: number; mean: number; squares: number; isRate: boolean }>();
    let mixed = 0;
    for (let at = 0; at < this.#keys.size; at++) {
      const group = this.#groups.get(at);
      if (group === MIXED) {
        mixed++;
        continue;
      }
      const target = regroup(group, at);
      let sample = groups.get(target);
      if (sample === undefined) {
        sample = { ...EMPTY_SAMPLE, isRate: !this.#groupsWithMeans.has(group) };
        groups.set(target, sample);
      }
      const value = this.#sums.get(at) / this.#counts.get(at);
      const gap = value - sample.mean;
      sample.n++;
      sample.mean += gap / sample.n;
      sample.squares += gap * (value - sample.mean);
    }
    return { groups, mixed };
  }
}
