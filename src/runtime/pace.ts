/** Timers and long loops that leave the host's event loop free. */

const SLICE_MS = 10;

/** A timer that does not keep the process alive. Gives the function that cancels it. */
export function later(milliseconds: number, action: () => void): () => void {
  const timer = setTimeout(action, Math.min(milliseconds, 2 ** 31 - 1));
  timer.unref?.();
  return () => clearTimeout(timer);
}

export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/** A function that says whether a slice of time has gone by since it was made. */
export function startSlice(): () => boolean {
  const end = performance.now() + SLICE_MS;
  return () => performance.now() > end;
}

/** Visits each item, and lets other work run between slices of time. */
export async function inSlices<T>(items: Iterable<T>, visit: (item: T) => void): Promise<void> {
  let isOver = startSlice();
  for (const item of items) {
    visit(item);
    if (!isOver()) continue;
    await sleep(0);
    isOver = startSlice();
  }
}

/** Doubles from half a second to half a minute, spread so that many clients do not return at once. */
export function backoff(failures: number, failure?: unknown): number {
  return Math.max(Math.min(30_000, 250 * 2 ** failures) * (0.5 + Math.random() / 2), askedPause(failure));
}

/** How long the server that caused this failure asked to be left alone. */
export function askedPause(failure: unknown): number {
  return (failure as { retryAfterMs?: number } | undefined)?.retryAfterMs ?? 0;
}

/** Runs one `task` at a time. A call during a run gets the next run, since this one may have looked too early. */
export function serially(task: () => Promise<void>): () => Promise<void> {
  let running: Promise<unknown> = Promise.resolve();
  let waiting: Promise<void> | undefined;
  return () => {
    if (waiting) return waiting;
    waiting = running.then(() => {
      waiting = undefined;
      return task();
    });
    running = waiting.catch(() => {});
    return waiting;
  };
}
