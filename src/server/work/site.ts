/** What the worker's routes and the control loop share. */
import { setMaxListeners } from "node:events";
import { createSession, type Session } from "../../evals/session.ts";
import { DEFAULT_LIMITS, type ServerLimits } from "../../load/settings/server.ts";
import type { Settings } from "../../load/settings.ts";
import { git, type Repo } from "../../source/git.ts";
import { SHARED_PATHS } from "../../source/tree.ts";
import { newBuckets } from "../buckets.ts";
import { type Log, reasonOf } from "../log.ts";
import type { ToFront } from "../messages.ts";
import { type ApiOptions, DEFAULT_POLL_SECONDS } from "../options.ts";
import { contentsBetween } from "../registry/contents.ts";
import { type Follower, openFollower } from "../registry/follower.ts";
import type { Tree } from "../registry/tree.ts";
import { openStore } from "../store/open.ts";
import { dataPath, ensureDataDir, type Store } from "../store/store.ts";
import { every, type Repeating } from "../timing.ts";
import { newPacer, type Pacer } from "./pacer.ts";

export interface Site {
  options: ApiOptions;
  log: Log;
  store: Store;
  /** `follower.tree.snapshot` is the whole registry, which no bound token may be shown. */
  follower: Follower;
  pacer: Pacer;
  /** Aborted when the server stops. */
  stopping: AbortSignal;
  /** The last settings that were sound. */
  settings(): Settings;
  limits(): ServerLimits;
  /** Throws `no-history` where a plain folder is served. */
  history(): { repo: Repo; commit: string };
  /** The only way to call a model. With a tenant, the calls are capped and count against its hourly allowance. */
  withSession<T>(tenant: string | undefined, use: (session: Session) => Promise<T>): Promise<T>;
  close(control: Repeating | undefined): Promise<void>;
}

export async function openSite(options: ApiOptions, log: Log, send: (message: ToFront) => void): Promise<Site> {
  let settings: Settings = {};
  const moved = (from: Tree | undefined, to: Tree): void => {
    try {
      if (from?.shared !== to.shared) settings = to.snapshot.settings();
    } catch (thrown) {
      if (!from) throw thrown;
      log("error", "settings-invalid", { reason: reasonOf(thrown) });
    }
    send(contentsBetween(from, to, settings.server));
  };
  const synced = (ok: boolean): void => send({ type: "synced", ok });
  const follower = await openFollower(options, () => ensureDataDir(options), log, { moved, synced });
  void warnOfCheckout(options, follower, log);
  const polling = every(options.pollSeconds ?? DEFAULT_POLL_SECONDS, follower.sync);
  const store = await openStore(options);
  const stopper = new AbortController();
  setMaxListeners(0, stopper.signal);
  const limits = (): ServerLimits => ({ ...DEFAULT_LIMITS, ...settings.server?.limits });
  const allowances = newBuckets();

  const withSession: Site["withSession"] = async (tenant, use) => {
    const { model_calls_per_hour: hourly, model_calls_per_write: each } = limits();
    const allowance = tenant === undefined ? undefined : allowances(tenant, hourly / 3600, hourly);
    // Taken beforehand, so that sessions that overlap cannot each spend the same allowance.
    const maxCalls = allowance && Math.floor(Math.min(allowance.level, each, settings.evals?.max_calls ?? each));
    if (allowance) allowance.level -= maxCalls as number;
    // A session never stops listening to its signal, so it gets one that ends with it.
    const own = new AbortController();
    const abort = (): void => own.abort();
    stopper.signal.addEventListener("abort", abort);
    if (settings.providers) ensureDataDir(options);
    const session = createSession({
      providers: settings.providers,
      settings: settings.evals,
      root: options.root,
      cacheDir: dataPath(options, "server-replies"),
      maxCalls,
      signal: own.signal,
      onWarning: (reason) => log("warn", "reply-cache", { reason }),
    });
    try {
      return await use(session);
    } finally {
      stopper.signal.removeEventListener("abort", abort);
      if (allowance) allowance.level += (maxCalls as number) - session.calls.made;
    }
  };

  return {
    options,
    log,
    store,
    follower,
    pacer: newPacer(() => limits().tenant_ms_per_second),
    stopping: stopper.signal,
    settings: () => settings,
    limits,
    history: () => ({ repo: follower.repo(), commit: follower.tree.commit as string }),
    withSession,
    async close(control) {
      stopper.abort();
      await Promise.all([control?.stop(), polling.stop()]);
      await store.close();
    },
  };
}

/** Two things that would otherwise come as a surprise: edits that are not served, and writes that are not pushed. */
async function warnOfCheckout({ remote, readOnly }: ApiOptions, follower: Follower, log: Log): Promise<void> {
  if (remote !== undefined || follower.tree.commit === undefined) return;
  const repo = follower.repo();
  if (!readOnly && (await git(repo, ["remote"]).catch(() => ""))) {
    log("warn", "writes-not-pushed", { reason: "Writes stay in this checkout; use --remote to push them." });
  }
  const paths = [...SHARED_PATHS, "tenants"].map((path) => `:(literal)${repo.prefix}${path}`);
  const listed = await git(repo, ["status", "--porcelain", "--", ...paths]).catch(() => "");
  if (listed)
    log("warn", "uncommitted-files", { reason: "Only what is committed is served.", count: listed.split("\n").length });
}
