/** How an experiment's arms came to stand where they do. */
import { Pages } from "../store/pages.ts";
import { EMPTY_SAMPLE, type Interval, type KeyedSamples, mergeSamples } from "./sample.ts";
import { meanInterval } from "./sequential.ts";

/** The keys that were first heard of before `time`, with all that they have reported since. */
export interface Point {
  time: string;
  keys: number;
  value: number | null;
  interval: Interval | null;
}

const MINUTE = 60_000;
const DAY = 1440 * MINUTE;
const FINER_STEPS = [MINUTE, 10 * MINUTE, 60 * MINUTE, 360 * MINUTE];
const AIMED_POINTS = 60;
const MAX_POINTS = 400;

/** When each key was first heard of, by its number in a `KeyedSamples`. */
export class Arrivals {
  readonly #times = new Pages(Float64Array);
  #size = 0;
  #first = Number.POSITIVE_INFINITY;
  #last = Number.NEGATIVE_INFINITY;

  note(key: number, time: number): void {
    if (key === this.#size) this.#size++;
    else if (time >= this.#times.get(key)) return;
    this.#times.set(key, time);
    this.#first = Math.min(this.#first, time);
    this.#last = Math.max(this.#last, time);
  }

  /** One list for each arm, all at the same times. Its last point is the arm's result. */
  series(samples: KeyedSamples, arms: number, isRate: boolean): Point[][] {
    const step = FINER_STEPS.find((each) => this.#last - this.#first <= AIMED_POINTS * each) ?? DAY;
    const start = Math.floor(this.#first / step);
    const { groups } = samples.summarise((arm, key) => (Math.floor(this.#times.get(key) / step) - start) * arms + arm);
    const periods = [...new Set([...groups.keys()].map((group) => Math.floor(group / arms)))].sort((a, b) => a - b);
    return Array.from({ length: arms }, (_, arm) => {
      let total = EMPTY_SAMPLE;
      const points = periods.map((period) => {
        total = mergeSamples(total, groups.get(period * arms + arm) ?? EMPTY_SAMPLE);
        const time = new Date((start + period + 1) * step).toISOString();
        return { time, keys: total.n, value: total.n > 0 ? total.mean : null, interval: meanInterval(total, isRate) };
      });
      return points.slice(-MAX_POINTS);
    });
  }
}
