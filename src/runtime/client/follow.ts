/** Keeps an engine's copy of the server's bundle up to date. */
import { readBundle } from "../bundle/read.ts";
import type { Engine } from "../engine/engine.ts";
import { asOurs, safely } from "../faults.ts";
import { askedPause, backoff, later, serially } from "../pace.ts";
import type { Follower } from "../registry.ts";
import type { Api } from "./api.ts";
import { followEvents } from "./events.ts";

interface Timing {
  pollMs: number;
  maxAgeMs: number;
  silenceMs: number;
}

interface ServerFollower extends Follower {
  /** Starts following events. Until then, and whenever they fail, it polls. */
  listen(): void;
}

export function followServer(engine: Engine, api: Api, timing: Timing, onChange?: () => void): ServerFollower {
  const stopper = new AbortController();
  const { signal } = stopper;
  let etag: string | undefined;
  let isFirst = true;
  let isLive = false;
  let failures = 0;
  let cancel: (() => void) | undefined;

  const download = async (): Promise<void> => {
    const headers = etag === undefined ? undefined : { "if-none-match": etag };
    const answer = await api({ route: "/bundle", headers, silenceMs: timing.silenceMs, signal });
    if (answer.status === 304 && headers) return engine.setOutage(undefined);
    const hasChanged = engine.swap(readBundle(answer.text));
    etag = answer.etag;
    if (hasChanged && !isFirst && onChange) safely(onChange);
  };

  const refresh = serially(async () => {
    cancel?.();
    if (signal.aborted) return;
    try {
      await download();
      failures = 0;
    } catch (thrown) {
      if (signal.aborted) return;
      failures++;
      engine.setOutage(asOurs(thrown, "server-unreachable", "The bundle cannot be loaded", "Check `url`."));
    }
    isFirst = false;
    const { pollMs, maxAgeMs } = timing;
    const pause = failures > 0 ? Math.min(pollMs, backoff(failures)) : isLive ? maxAgeMs : pollMs;
    cancel = later(Math.max(Math.min(pause, maxAgeMs), askedPause(engine.outage)), () => void refresh());
  });

  // While the server has asked for a pause, the timer that ends it stands.
  const onEvent = (): void => void (askedPause(engine.outage) > 0 || refresh());
  const onState = (isOpen: boolean): void => {
    isLive = isOpen;
    onEvent();
  };

  return {
    refresh,
    listen: () => followEvents(api, { onState, onEvent }, signal),
    stop() {
      stopper.abort();
      cancel?.();
    },
  };
}
