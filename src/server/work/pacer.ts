/** Shares the worker's time: a tenant whose templates or patterns are slow waits for it, and the others do not. */
import { AsyncLocalStorage, createHook } from "node:async_hooks";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { type Bucket, newBuckets } from "../buckets.ts";
import { tooMany } from "../problem.ts";
import { newLanes } from "../timing.ts";

export interface Pacer {
  /** Starts `action` once the tenant has made up for its earlier work, and charges it for what this takes. */
  run<T>(tenant: string | undefined, action: () => Promise<T>): Promise<T>;
}

/** Work that yields this often holds nobody up, and is free. */
const FREE_SLICE_MS = 20;
const BURST_SECONDS = 4;
const PATIENCE_MS = 15_000;

export function newPacer(msPerSecond: () => number): Pacer {
  const payer = new AsyncLocalStorage<string>();
  const [buckets, lanes] = [newBuckets(), newLanes()];
  const bucketOf = (tenant: string): Bucket => buckets(tenant, msPerSecond(), msPerSecond() * BURST_SECONDS);

  // Calls interleave, so only timing each callback tells whose work the time went to.
  let slice: { tenant: string; start: number; cpu: NodeJS.CpuUsage; id: number } | undefined;
  createHook({
    before(id) {
      const tenant = payer.getStore();
      if (tenant !== undefined) slice = { tenant, id, start: performance.now(), cpu: process.cpuUsage() };
    },
    after(id) {
      if (slice?.id !== id) return;
      const elapsed = performance.now() - slice.start;
      if (elapsed > FREE_SLICE_MS) {
        // Time in which the machine ran something else is not the tenant's doing.
        const { user, system } = process.cpuUsage(slice.cpu);
        bucketOf(slice.tenant).level -= Math.max(0, Math.min(elapsed, (user + system) / 1000) - FREE_SLICE_MS);
      }
      slice = undefined;
    },
  }).enable();

  return {
    async run(tenant, action) {
      if (tenant === undefined) return action();
      const deadline = performance.now() + PATIENCE_MS;
      const { running } = await lanes(tenant, async () => {
        const waitMs = (-1000 * bucketOf(tenant).level) / msPerSecond();
        if (waitMs > 0 && performance.now() + waitMs > deadline) {
          throw tooMany(
            "tenant-too-slow",
            "This tenant's templates or checks have used up its share of time.",
            waitMs / 1000,
          );
        }
        if (waitMs > 0) await sleep(waitMs);
        const running = payer.run(tenant, () => Promise.resolve().then(action));
        // The next in line is let in only when this one's first slice has been charged.
        await Promise.race([running.catch(() => {}), nextTurn()]);
        await nextTurn();
        return { running };
      });
      return running;
    },
  };
}
