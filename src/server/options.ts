/** How a server is set up. It is plain data, because the worker process gets a copy. */
export interface ApiOptions {
  /** The registry's folder; with `remote`, where `exec` providers run. */
  root: string;
  /** Holds the local stores, the reply cache and a remote's clone. `<root>/.promptpatch` by default. */
  dataDir?: string;
  /** A git address to follow and push to, in place of the checkout. */
  remote?: string;
  /** The registry's folder inside the remote. */
  remoteDir?: string;
  branch?: string;
  /** A PostgreSQL address. */
  store?: string;
  readOnly?: boolean;
  /** Puts each write on a branch of its own. */
  review?: boolean;
  /** Lets a write land with its reply assertions skipped. */
  promptOnly?: boolean;
  pollSeconds?: number;
  /** How often rollouts are checked and notices sent. Never, if left out. */
  controlSeconds?: number;
  /** Takes the caller's address from `X-Forwarded-For`. */
  trustProxy?: boolean;
  logLevel?: LogLevel;
}

export const LOG_LEVELS = ["debug", "info", "warn", "error"] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

export const DEFAULT_POLL_SECONDS = 2;
