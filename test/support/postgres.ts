import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { until } from "./server.ts";

const INSTALLED = "/usr/lib/postgresql";

/** PostgreSQL refuses to run as root. */
function account() {
  if (process.getuid() !== 0) return {};
  const id = (flag) => Number(execFileSync("id", [flag, "postgres"]));
  return { uid: id("-u"), gid: id("-g") };
}

async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  return port;
}

/** A real PostgreSQL with an empty database, until the test ends. `stop` and `start` make an outage. */
export async function startPostgres() {
  const bin = join(INSTALLED, readdirSync(INSTALLED).sort().at(-1), "bin");
  const dir = mkdtempSync(join(tmpdir(), "promptpatch-pg-"));
  const options = { ...account(), cwd: dir };
  if (options.uid) chownSync(dir, options.uid, options.gid);
  const port = await freePort();
  let running;

  const start = async () => {
    const flags = ["-D", dir, "-h", "127.0.0.1", "-p", `${port}`, "-k", "", "-F"];
    const child = spawn(join(bin, "postgres"), flags, { ...options, env: { LC_ALL: "C" } });
    running = { child, closed: once(child, "close") };
    let log = "";
    child.stderr.on("data", (chunk) => (log += chunk));
    await until(() => {
      if (child.exitCode !== null) throw new Error(`PostgreSQL stopped: ${log}`);
      return log.includes("ready to accept connections");
    }, 60_000);
  };
  const stop = async () => {
    running?.child.kill("SIGINT");
    await running?.closed;
  };
  onTestFinished(() => stop().then(() => rmSync(dir, { recursive: true })));

  execFileSync(
    join(bin, "initdb"),
    ["-D", dir, "-U", "test", "-A", "trust", "-E", "UTF8", "--no-locale", "-N"],
    options,
  );
  await start();
  return { url: `postgres://test@127.0.0.1:${port}/postgres`, start, stop };
}
