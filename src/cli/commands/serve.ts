import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { type Command, Option } from "commander";
import { PromptpatchError } from "../../core/errors.ts";
import { signInLink } from "../../server/console/session.ts";
import { openApi } from "../../server/index.ts";
import { type ApiOptions, DEFAULT_POLL_SECONDS, LOG_LEVELS } from "../../server/options.ts";
import { wholeNumber } from "../flags.ts";
import { print } from "../output.ts";
import {
  type StoreFlags,
  seconds,
  stopSignal,
  storeOptions,
  withStoreFlags,
  withWriteModeFlags,
} from "../server-flags.ts";

interface ServeFlags extends StoreFlags, Omit<ApiOptions, "root"> {
  port: number;
  host: string;
  poll: number;
  checkEvery: number;
  signInLink: boolean;
}

export default function define(command: Command): void {
  withStoreFlags(
    command
      .option("--port <number>", "0 takes any free one", wholeNumber(0, 65_535), 4000)
      .option("--host <address>", "0.0.0.0 listens on every interface", "127.0.0.1")
      .addOption(
        new Option("--remote <url>", "follow a git remote, in place of this checkout").env("PROMPTPATCH_REMOTE"),
      )
      .option("--remote-dir <dir>", "the registry's folder in the remote")
      .option("--branch <name>", "by default the one checked out, or the remote's own default"),
  );
  withWriteModeFlags(command)
    .option("--poll <seconds>", "how often to look for new commits", seconds, DEFAULT_POLL_SECONDS)
    .option("--check-every <seconds>", "how often to check rollouts and send notices", seconds, 10)
    .option("--trust-proxy", "take callers' addresses from X-Forwarded-For")
    .option("--no-sign-in-link", "do not print the console's one-time link for a platform admin")
    .addOption(new Option("--log-level <level>", "the least that is logged").choices(LOG_LEVELS).default("info"))
    .action(serve);
}

async function serve({ port, host, poll, checkEvery, signInLink: wantsLink, ...flags }: ServeFlags): Promise<void> {
  const remote = flags.remote && existsSync(flags.remote) ? resolve(flags.remote) : flags.remote || undefined;
  if (flags.remoteDir !== undefined && (!remote || flags.remoteDir.split("/").includes(".."))) {
    throw new PromptpatchError(
      "usage",
      "--remote-dir names a folder inside the repository at --remote.",
      "For a local folder, use -C.",
    );
  }
  if (host === "")
    throw new PromptpatchError("usage", "--host is empty.", "To listen on every interface, write 0.0.0.0.");
  const api = await openApi({
    ...flags,
    ...storeOptions(flags, !remote),
    remote,
    pollSeconds: poll,
    controlSeconds: checkEvery,
  });
  const { log, link, served } = api.front;
  try {
    const url = await api.listen(host, port);
    const signalled = stopSignal();
    log("info", "listening", { url, commit: served.engine.contents.commit ?? null, worker: link.state.pid });
    // Behind a proxy, loopback is no sign that whoever reads the output owns the machine.
    const isLocal = /^(?:127(?:\.\d+){3}|localhost|::1)$/.test(host) && !flags.trustProxy;
    const once =
      wantsLink && isLocal ? `\nOpen the console (the link works once): ${await signInLink(api.front, url)}` : "";
    print(`Listening on ${url}${once}`);
    void served.engine.prewarm();
    await signalled;
    log("info", "stopping");
  } finally {
    await api.close();
  }
  // A connection to a store that has stopped answering would keep the process alive.
  setTimeout(() => process.exit(), 1000).unref();
}
