/** Sends access events to the store in batches, and holds them while it is away. */
import { randomUUID } from "node:crypto";
import { LRUCache } from "lru-cache";
import type { AccessEvent } from "../../console/api-types.ts";
import { newBuckets } from "../buckets.ts";
import { type Log, reasonOf } from "../log.ts";
import type { Store } from "../store/store.ts";
import { coalesced, newQueue } from "../timing.ts";

export interface AccessLog {
  readonly state: { waiting: number; dropped: number };
  /** `who` tells callers apart, so that one cannot flood the log. */
  record(who: string, event: Omit<AccessEvent, "id" | "at">): void;
  /** Never rejects. */
  flush(): Promise<void>;
}

const MAX_WAITING = 50_000;
const REFUSALS = { perSecond: 10, burst: 500 };
const SENSITIVE_READ_MS = 60_000;

export function openAccessLog(store: Store, log: Log): AccessLog {
  const state = { waiting: 0, dropped: 0 };
  const waiting: AccessEvent[] = [];
  const refusals = newBuckets();
  const seen = new LRUCache<string, true>({ max: 20_000, ttl: SENSITIVE_READ_MS });
  let isFailing = false;

  const flush = coalesced(newQueue(), async () => {
    const batch = [...waiting];
    try {
      if (batch.length > 0) await store.addEvents(batch);
      waiting.splice(0, batch.length);
      state.waiting = waiting.length;
      isFailing = false;
    } catch (thrown) {
      if (!isFailing) log("error", "access-log-failed", { reason: reasonOf(thrown) });
      isFailing = true;
    }
  });

  return {
    state,
    flush,
    record(who, event) {
      if (event.action === "sensitive-read") {
        const key = `${who} ${event.address} ${event.tenant} ${event.prompt}`;
        if (seen.has(key)) return;
        seen.set(key, true);
      }
      const allowance = event.action === "refusal" ? refusals(who, REFUSALS.perSecond, REFUSALS.burst) : undefined;
      if (waiting.length >= MAX_WAITING || (allowance && allowance.level < 1)) {
        state.dropped++;
        return;
      }
      if (allowance) allowance.level--;
      state.waiting = waiting.push({ id: randomUUID(), at: new Date().toISOString(), ...event });
      if (!isFailing) void flush();
    },
  };
}
