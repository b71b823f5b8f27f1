/** Tenants write fixtures, and a server runs them beside other tenants' requests. */
import { setImmediate as nextTurn } from "node:timers/promises";
import { RunError } from "./error.ts";

const TURN_MS = 25;
const ALLOWANCE_MS = 10_000;

let turnEnds = 0;
let waiting: Promise<void> | undefined;

/**
 * Something to await once this turn of the event loop has gone on long enough, and otherwise nothing. Ask again
 * after waiting: all who wait wake together, and those before you may have used up the new turn.
 */
export function breather(): Promise<void> | undefined {
  if (performance.now() < turnEnds) return undefined;
  waiting ??= nextTurn().then(() => {
    waiting = undefined;
    turnEnds = performance.now() + TURN_MS;
  });
  return waiting;
}

/** Runs a piece of one effective prompt's rendering and checking, unless those have used up their time. */
export type Allowance = <T>(work: () => T) => T;

export function newAllowance(): Allowance {
  let left = ALLOWANCE_MS;
  return (work) => {
    if (left <= 0) {
      const message = `this prompt's cases took over ${ALLOWANCE_MS / 1000} s to render and check: simplify them`;
      throw new RunError("check-too-costly", message);
    }
    const start = performance.now();
    try {
      return work();
    } finally {
      left -= performance.now() - start;
    }
  };
}

/**
 * Runs tasks as a generator makes them, with results in its order. Enough are under way to keep `concurrency`
 * calls busy though many wait for one and the same call, and few enough that a large run holds few requests.
 */
export async function inParallel<T>(tasks: Generator<() => Promise<T>>, concurrency: number): Promise<T[]> {
  const results: T[] = [];
  let started = 0;
  // When one worker throws, its loop closes the generator, which stops the others.
  const work = async (): Promise<void> => {
    for (const task of tasks) {
      const index = started++;
      results[index] = await task();
    }
  };
  const workers = await Promise.allSettled(Array.from({ length: Math.max(128, 8 * concurrency) }, work));
  for (const worker of workers) if (worker.status === "rejected") throw worker.reason;
  return results;
}
