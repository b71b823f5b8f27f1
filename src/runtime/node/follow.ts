/** Keeps an engine up to date with a folder or a ref. */
import { isError } from "../../core/diagnostic.ts";
import { InvalidError } from "../../core/errors.ts";
import type { Engine } from "../engine/engine.ts";
import { asOurs, safely } from "../faults.ts";
import { later, serially } from "../pace.ts";
import type { Follower } from "../registry.ts";
import type { Reader, Reading } from "./reader.ts";

interface FollowOptions {
  watch: boolean;
  maxAgeMs: number;
  onChange?: () => void;
}

const GLANCE_MS = 250;
const LEAST_PAUSE_MS = 400;
const LONGEST_RETRY_MS = 5000;
/** A watcher rests this many times as long as its last idle look took, so a large registry costs no more CPU. */
const REST_FACTOR = 20;

export function follow(engine: Engine, reader: Reader, { watch, maxAgeMs, onChange }: FollowOptions): Follower {
  let last: Reading | undefined;
  let isStopped = false;
  let cancel: (() => void) | undefined;
  let idleCost = 0;

  const takeIn = (reading: Reading): void => {
    const settings = reading.settingsFaults.some(isError) ? new InvalidError(reading.settingsFaults) : undefined;
    // Settings that were broken from the start must not hold back every later change.
    if (settings && last && !last.settingsFaults.some(isError)) throw settings;
    const isFirst = !last && !engine.outage;
    const hasChanged = engine.swap(reading.contents);
    last = { ...reading, contents: engine.contents };
    if (settings) engine.report(settings);
    for (const fault of reading.layoutFaults.filter(isError)) engine.report(new InvalidError([fault]));
    if (hasChanged && !isFirst && onChange) safely(onChange);
  };

  const wait = (due: number): void => {
    const left = Math.max(0, due - performance.now());
    cancel = later(watch ? Math.min(GLANCE_MS, left) : left, () => {
      if (!watch || left <= GLANCE_MS || reader.mayHaveChanged()) void refresh();
      else wait(due);
    });
  };

  const refresh = serially(async () => {
    cancel?.();
    if (isStopped) return;
    const start = performance.now();
    try {
      const reading = await reader.read(last);
      if (isStopped) return;
      if (reading === last) {
        idleCost = performance.now() - start;
        engine.setOutage(undefined);
      } else takeIn(reading);
    } catch (thrown) {
      engine.setOutage(
        asOurs(thrown, "registry-unreadable", "The registry cannot be read", "Check its path and permissions."),
      );
    }
    const rest = Math.min(Math.max(LEAST_PAUSE_MS, idleCost * REST_FACTOR), reader.longestPauseMs);
    const pause = watch ? rest : engine.outage ? LONGEST_RETRY_MS : maxAgeMs;
    if (!isStopped) wait(performance.now() + Math.min(pause, maxAgeMs));
  });

  return {
    refresh,
    stop() {
      isStopped = true;
      cancel?.();
    },
  };
}
