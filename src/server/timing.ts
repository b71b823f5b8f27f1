/** Taking turns, and repeating. */

export interface Repeating {
  /** Ends the repetition, and waits for a run that is under way. */
  stop(): Promise<void>;
}

/** Runs `action` after `first` seconds, and again each time that `seconds` have passed since it ended. It must not reject. */
export function every(seconds: number, action: () => Promise<void>, first = seconds): Repeating {
  let running: Promise<void> | undefined;
  let stopped = false;
  const run = (): void => {
    running = action().then(() => {
      if (!stopped) timer = setTimeout(run, seconds * 1000).unref();
    });
  };
  let timer = setTimeout(run, first * 1000).unref();
  return {
    async stop() {
      stopped = true;
      clearTimeout(timer);
      await running;
    },
  };
}

export type Queue = <T>(action: () => Promise<T>) => Promise<T>;

export function newQueue(): Queue {
  let last: Promise<unknown> = Promise.resolve();
  return (action) => {
    const result = last.then(action);
    last = result.catch(() => {});
    return result;
  };
}

/** Calls that arrive while one is waiting for its turn share that run. Each gets a result no older than its call. */
export function coalesced(queue: Queue, action: () => Promise<void>): () => Promise<void> {
  let waiting: Promise<void> | undefined;
  return () => {
    waiting ??= queue(() => {
      waiting = undefined;
      return action();
    });
    return waiting;
  };
}

/** A queue for each name, kept only while something is in it. */
export function newLanes(): <T>(name: string, action: () => Promise<T>) => Promise<T> {
  const lanes = new Map<string, { queue: Queue; length: number }>();
  return (name, action) => {
    const lane = lanes.get(name) ?? { queue: newQueue(), length: 0 };
    lanes.set(name, lane);
    lane.length++;
    return lane.queue(action).finally(() => --lane.length === 0 && lanes.delete(name));
  };
}

/** Waits for `work`, but for no longer than this. */
export async function atMost(ms: number, work: Promise<unknown>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  await Promise.race([work, new Promise((resolve) => (timer = setTimeout(resolve, ms)))]).finally(() =>
    clearTimeout(timer),
  );
}
