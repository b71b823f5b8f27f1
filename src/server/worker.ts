/** The worker process: git, parsing, checks and all else that is slow, so that the front only ever answers reads. */
import { PromptpatchError } from "../core/errors.ts";
import { openLog, reasonOf } from "./log.ts";
import type { ToFront, ToWorker } from "./messages.ts";
import type { ApiOptions } from "./options.ts";
import { slowComposeRoute } from "./routes/compose.ts";
import { WORKER_ROUTES } from "./routes/index.ts";
import { answer } from "./work/answer.ts";
import type { Route } from "./work/call.ts";
import { startControl } from "./work/control.ts";
import { openSite } from "./work/site.ts";

const routes = new Map([...WORKER_ROUTES, slowComposeRoute].map((route) => [route.id, route]));

function send(message: ToFront): void {
  process.send?.(message, () => {});
}

async function start(options: ApiOptions): Promise<void> {
  const log = openLog(options.logLevel);
  process.on("exit", log.flush);
  const site = await openSite(options, log, send);
  const control = startControl(site);
  process.on("message", async (message: ToWorker) => {
    if (message.type === "call") {
      send({
        type: "answer",
        id: message.id,
        answer: await answer(site, routes.get(message.route) as Route, message.asked),
      });
    } else if (message.type === "stop") {
      await site.close(control);
      process.exit();
    }
  });
  send({ type: "ready" });
}

process.once("message", (message: ToWorker) => {
  if (message.type !== "start") return;
  start(message.options).catch((thrown: unknown) => {
    const { code = "start-failed", hint = "Check the flags." } = thrown instanceof PromptpatchError ? thrown : {};
    send({ type: "failed", code, message: reasonOf(thrown), hint });
  });
});
process.on("disconnect", () => process.exit());
// A signal may be sent to every process of the service. The front decides when we stop.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => {});
