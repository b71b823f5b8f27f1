import { Fingerprints } from "../store/fingerprints.ts";

/** A summary of one value for each key. */
export interface Sample {
  readonly n: number;
  readonly mean: number;
  /** The sum of squared distances from the mean. */
  readonly squares: number;
  /** Every outcome behind it was 0 or 1. */
  readonly isRate: boolean;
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

const MIXED = -1;

/**
 * Sorts outcomes into numbered groups and counts each key once, as the mean of its values. One user's events are
 * alike, so counting events would overstate the evidence. Typed arrays keep a million keys within about 40 MB.
 */
export class KeyedSamples {
  #keys = new Fingerprints();
  /** For each key: its group, its number of values and their sum. */
  #cells = new Float64Array(3 * 256);
  #groupsWithMeans = new Set<number>();

  add(key: string, group: number, value: number): void {
    const at = 3 * this.#keys.numberOf(key);
    if (at === this.#cells.length) {
      const grown = new Float64Array(2 * at);
      grown.set(this.#cells);
      this.#cells = grown;
    }
    const cells = this.#cells;
    const count = cells[at + 1] ?? 0;
    cells[at] = count === 0 || cells[at] === group ? group : MIXED;
    cells[at + 1] = count + 1;
    cells[at + 2] = (cells[at + 2] ?? 0) + value;
    if (value !== 0 && value !== 1) this.#groupsWithMeans.add(group);
  }

  /** Each group's sample, and how many keys were left out because they appeared in more than one group. */
  summarise(): { groups: Map<number, Sample>; mixed: number } {
    const groups = new Map<number, { n: number; mean: number; squares: number; isRate: boolean }>();
    let mixed = 0;
    for (let at = 0; at < 3 * this.#keys.size; at += 3) {
      const group = this.#cells[at] ?? MIXED;
      if (group === MIXED) {
        mixed++;
        continue;
      }
      let sample = groups.get(group);
      if (sample === undefined) {
        sample = { ...EMPTY_SAMPLE, isRate: !this.#groupsWithMeans.has(group) };
        groups.set(group, sample);
      }
      const value = (this.#cells[at + 2] ?? 0) / (this.#cells[at + 1] ?? 1);
      const gap = value - sample.mean;
      sample.n++;
      sample.mean += gap / sample.n;
      sample.squares += gap * (value - sample.mean);
    }
    return { groups, mixed };
  }
}
