/** Starts the worker process, passes calls to it, and starts another if it dies. */
import { type ChildProcess, fork } from "node:child_process";
import { getPriority, setPriority } from "node:os";
import { PromptpatchError } from "../../core/errors.ts";
import { packagePath } from "../../source/package.ts";
import type { Answer, Asked, Spec } from "../api/route.ts";
import { type Log, reasonOf } from "../log.ts";
import type { Contents, ToFront, ToWorker } from "../messages.ts";
import type { ApiOptions } from "../options.ts";
import { HttpError } from "../problem.ts";
import { writeUnconfirmed } from "../registry/upstream.ts";
import { atMost } from "../timing.ts";

export interface Link {
  readonly state: { up: boolean; restarts: number; pid?: number };
  call(route: Spec, asked: Asked): Promise<Answer>;
  stop(): Promise<void>;
}

export interface Hearer {
  contents(message: Contents): void;
  synced(ok: boolean): void;
}

const MAX_PENDING = 2000;
const MAX_PENDING_EACH = 500;
const RESTART_MS = 1000;
const STOP_PATIENCE_MS = 5000;

function busy(message: string): HttpError {
  return new HttpError(503, "busy", message, "Try again shortly.", { retry_after: 2 });
}

export async function openLink(options: ApiOptions, log: Log, hearer: Hearer): Promise<Link> {
  const state: Link["state"] = { up: false, restarts: 0 };
  const pending = new Map<number, { route: Spec; resolve(answer: Answer): void; reject(error: Error): void }>();
  const counts = new Map<string, number>();
  let [lastId, isStopping] = [0, false];
  let child: ChildProcess;
  let ended: Promise<unknown>;
  // A failure to send means that the worker is gone, which `close` deals with.
  const send = (message: ToWorker): void => void child.send(message, () => {});

  const start = (): Promise<void> =>
    new Promise((resolve, reject) => {
      // In a group of its own, or a Ctrl-C would kill git in the middle of a write.
      const detached = process.platform !== "win32";
      child = fork(packagePath("dist/cli/worker.cjs"), {
        serialization: "advanced",
        stdio: ["ignore", "ignore", "inherit", "ipc"],
        execArgv: [],
        detached,
      });
      state.pid = child.pid;
      yieldToReads(child);
      child.on("error", reject).on("message", (message: ToFront) => {
        if (message.type === "answer") pending.get(message.id)?.resolve(message.answer);
        else if (message.type === "contents") hearer.contents(message);
        else if (message.type === "synced") hearer.synced(message.ok);
        else if (message.type === "ready") {
          state.up = true;
          resolve();
        } else {
          reject(new PromptpatchError(message.code, message.message, message.hint));
          child.disconnect();
        }
      });
      ended = new Promise((done) => child.once("exit", done)).then(() => {
        const wasUp = state.up;
        state.up = false;
        for (const call of pending.values())
          call.reject(call.route.writes ? writeUnconfirmed() : busy("The worker has stopped."));
        reject(new PromptpatchError("start-failed", "The server's worker stopped as it started.", "Its log says why."));
        if (wasUp) restart("It ended.");
      });
      send({ type: "start", options });
    });
  const restart = (thrown: unknown): void => {
    if (isStopping) return;
    log("error", "worker-failed", { reason: reasonOf(thrown) });
    hearer.synced(false);
    state.restarts++;
    setTimeout(() => isStopping || start().catch(restart), RESTART_MS).unref();
  };
  await start();

  return {
    state,
    async call(route, asked) {
      const caller = asked.principal.tenant ?? `token ${asked.principal.id}`;
      const count = counts.get(caller) ?? 0;
      if (!state.up) throw busy("The worker is starting.");
      if (pending.size >= MAX_PENDING || count >= MAX_PENDING_EACH) throw busy("Too many requests are waiting.");
      const id = ++lastId;
      counts.set(caller, count + 1);
      try {
        return await new Promise<Answer>((resolve, reject) => {
          pending.set(id, { route, resolve, reject });
          send({ type: "call", id, route: route.id, asked });
        });
      } finally {
        pending.delete(id);
        const left = (counts.get(caller) as number) - 1;
        if (left > 0) counts.set(caller, left);
        else counts.delete(caller);
      }
    },
    async stop() {
      isStopping = true;
      if (state.up) send({ type: "stop" });
      await atMost(state.up ? STOP_PATIENCE_MS : 0, ended);
      child.kill("SIGKILL");
    },
  };
}

function yieldToReads({ pid }: ChildProcess): void {
  try {
    if (pid) setPriority(pid, Math.min(19, getPriority() + 2));
  } catch {
    // Some sandboxes forbid it, and it is only a preference.
  }
}
