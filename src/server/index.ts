/** Starts the API: for a port, or for callers inside the process. */
import { setMaxListeners } from "node:events";
import { openKeyring } from "./access/keyring.ts";
import { openAccessLog } from "./front/access-log.ts";
import type { Front } from "./front/call.ts";
import { dispatcher } from "./front/dispatch.ts";
import { type Listening, listen } from "./front/http.ts";
import { openLink } from "./front/link.ts";
import { newMetrics } from "./front/metrics.ts";
import { newServed } from "./front/served.ts";
import { keepTicksFast } from "./front/warm.ts";
import { openLog } from "./log.ts";
import { type ApiOptions, DEFAULT_POLL_SECONDS } from "./options.ts";
import { FRONT_ROUTES, WORKER_ROUTES } from "./routes/index.ts";
import { openStore } from "./store/open.ts";
import { atMost, every } from "./timing.ts";

export interface Api {
  front: Front;
  /** Gives the address. */
  listen(host: string, port: number): Promise<string>;
  /** Finishes what is under way, and stops the worker. */
  close(): Promise<void>;
}

const STORE_PATIENCE_MS = 3000;

export async function openApi(options: ApiOptions): Promise<Api> {
  keepTicksFast();
  const log = openLog(options.logLevel);
  const store = await openStore(options);
  const [keyring, access, served] = [openKeyring(store, log), openAccessLog(store, log), newServed(log)];
  served.listeners.add(() => keyring.useOidc(served.settings.oidc));
  const link = await openLink(options, log, served);
  await keyring.refresh();
  const seconds = Math.min(options.pollSeconds ?? DEFAULT_POLL_SECONDS, DEFAULT_POLL_SECONDS);
  const upkeep = [every(seconds, keyring.refresh), every(seconds, access.flush)];
  const stopper = new AbortController();
  setMaxListeners(0, stopper.signal);
  const routes = [...FRONT_ROUTES, ...WORKER_ROUTES];
  const front = {
    options,
    log,
    served,
    keyring,
    link,
    access,
    metrics: newMetrics(),
    routes,
    stopping: stopper.signal,
  } as Omit<Front, "answer" | "answerAgain"> as Front;
  Object.assign(front, dispatcher(front));
  let listening: Listening | undefined;

  return {
    front,
    async listen(host, port) {
      listening = await listen(front, host, port);
      return listening.url;
    },
    async close() {
      stopper.abort();
      await listening?.close();
      await link.stop();
      served.engine.close();
      const saved = Promise.all(upkeep.map((each) => each.stop())).then(access.flush);
      await atMost(
        STORE_PATIENCE_MS,
        saved.then(() => store.close()),
      );
      if (access.state.waiting > 0) log("error", "access-events-lost", { count: access.state.waiting });
      log.flush();
    },
  };
}
