import { setTimeout as sleep } from "node:timers/promises";
import type { ProviderSettings } from "../../load/settings/evals.ts";
import { RunError } from "../error.ts";
import type { Call, Reply } from "./types.ts";

const DEFAULT_RETRIES = 3;
const DEFAULT_TIMEOUT_SECONDS = 120;
const LONGEST_WAIT_MS = 120_000;

/** What the calls to one provider share. */
export interface Pace {
  /** Aborted, with the reason, once no more attempts may start. Those under way finish: they are paid for. */
  halted: AbortSignal;
  /** Aborted when the user gives up, which also ends the attempts under way. */
  interrupted: AbortSignal;
  /** A `Retry-After` holds back every call, not only the one that drew it. */
  resumeAt: number;
}

export async function callWithRetries(call: Call, settings: ProviderSettings, pace: Pace): Promise<Reply> {
  // A team's own command may have effects, so it is run again only where the settings say so.
  const retries = settings.retries ?? (settings.type === "exec" ? 0 : DEFAULT_RETRIES);
  let notBefore = 0;
  for (let failures = 0; ; failures++) {
    for (let wait = 1; wait > 0; ) {
      pace.halted.throwIfAborted();
      wait = Math.max(notBefore, pace.resumeAt) - performance.now();
      if (wait > 0) await sleep(wait, undefined, { signal: pace.halted }).catch(() => {});
    }
    try {
      return await attempt(call, settings.timeout_seconds ?? DEFAULT_TIMEOUT_SECONDS, pace.interrupted);
    } catch (error) {
      if (!(error instanceof RunError) || !error.transient) throw error;
      const asked = error.retryAfterMs;
      if (asked !== undefined && asked > LONGEST_WAIT_MS) {
        const message = `the provider asks for a wait of ${Math.round(asked / 1000)} s. ${error.message}`;
        throw new RunError("quota-spent", message, { fatal: true });
      }
      if (asked !== undefined) pace.resumeAt = Math.max(pace.resumeAt, performance.now() + asked);
      else notBefore = performance.now() + Math.min(500 * 2 ** failures, 8000) * (1 - Math.random() / 4);
      if (failures >= retries) throw error;
    }
  }
}

async function attempt(call: Call, seconds: number, interrupted: AbortSignal): Promise<Reply> {
  const controller = new AbortController();
  const interrupt = (): void => controller.abort(interrupted.reason);
  const timer = setTimeout(() => {
    const message = `no reply within ${seconds} s; the provider's \`timeout_seconds\` sets this`;
    controller.abort(new RunError("provider-timeout", message, { transient: true }));
  }, seconds * 1000);
  interrupted.addEventListener("abort", interrupt);
  const start = performance.now();
  try {
    return { ...(await call.attempt(controller.signal)), latency_ms: Math.round(performance.now() - start) };
  } catch (error) {
    throw controller.signal.aborted ? controller.signal.reason : error;
  } finally {
    clearTimeout(timer);
    interrupted.removeEventListener("abort", interrupt);
  }
}
