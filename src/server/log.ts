/** JSON logs on stderr, written in batches so that a busy server makes few system calls. */
import { LOG_LEVELS, type LogLevel } from "./options.ts";

export interface Log {
  (level: LogLevel, event: string, fields?: object): void;
  flush(): void;
}

const BATCH_MS = 100;
/** A reader that has stopped must cost lines, not memory. */
const MAX_UNREAD_BYTES = 8 * 1024 * 1024;

export function openLog(least: LogLevel = "info"): Log {
  const wanted = new Set(LOG_LEVELS.slice(LOG_LEVELS.indexOf(least)));
  let pending = "";
  const flush = (): void => {
    if (pending && process.stderr.writableLength < MAX_UNREAD_BYTES) process.stderr.write(pending);
    pending = "";
  };
  // A closed pipe is no reason to stop serving.
  process.stderr.on("error", () => {});
  const log = (level: LogLevel, event: string, fields?: object): void => {
    if (!wanted.has(level)) return;
    if (!pending) setTimeout(flush, BATCH_MS).unref();
    pending += `${JSON.stringify({ time: new Date().toISOString(), level, event, ...fields })}\n`;
  };
  return Object.assign(log, { flush });
}

/** What went wrong, less any password in an address. */
export function reasonOf(thrown: unknown): string {
  const { message, code } = (thrown ?? {}) as NodeJS.ErrnoException;
  return String(message || code || thrown).replace(/\/\/[^/\s@]+@/g, "//");
}
