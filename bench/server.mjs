// The server on loopback. BENCH_TENANTS and BENCH_SECONDS make a quick run.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { load, requestBytes } from "./support/load.mjs";
import { BIN, median } from "./support/measure.mjs";
import { PROMPT, sharedRepo, tenantName } from "./support/registry.mjs";

const TENANTS = Number(process.env.BENCH_TENANTS ?? 10_000);
const SECONDS = Number(process.env.BENCH_SECONDS ?? 3);
const CONNECTIONS = 32;
const WRITTEN_TENANTS = Math.min(TENANTS, 50);

const BARE = `
  const [headers, body] = [JSON.parse(process.argv[1]), Buffer.from(process.argv[2])];
  const server = require("node:http").createServer((_, response) => response.writeHead(200, headers).end(body));
  server.listen(0, "127.0.0.1", () => console.log("http://127.0.0.1:" + server.address().port));`;

async function start(args, cwd) {
  const child = spawn(process.execPath, args, { cwd, stdio: ["ignore", "pipe", "inherit"] });
  const exited = once(child, "exit");
  const [printed] = await Promise.race([once(child.stdout, "data"), exited]);
  const stop = () => child.kill() && exited;
  return { url: /http:\S+/.exec(printed)[0], pid: child.pid, stop };
}

/** Linux only, as is `residentMb`. */
function cpuMs(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ");
  return (Number(fields[11]) + Number(fields[12])) * 10;
}

/** Of the server and its worker together. */
function residentMb(pid) {
  const pids = [pid, ...readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").trim().split(" ")];
  const kb = (each) => Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${each}/status`, "utf8"))[1]);
  return pids.reduce((sum, each) => sum + kb(each), 0) / 1024;
}

export default async function (report) {
  if (process.platform !== "linux") return report({ name: "server", skipped: "It reads /proc." });
  const dir = sharedRepo(TENANTS);
  const create = ["token", "create", "--name", "bench", "--role", "platform-admin", "--rate-limit", "1000000"];
  const token = execFileSync(process.execPath, [BIN, ...create], { cwd: dir, encoding: "utf8", stdio: "pipe" }).trim();
  const started = performance.now();
  const server = await start([BIN, "serve", "--port", "0", "--log-level", "error"], dir);
  report({ name: `serve: start, ${TENANTS} tenants`, value: (performance.now() - started) / 1000, unit: " s" });
  const call = async (path, init) => {
    const response = await fetch(`${server.url}/api/v1${path}`, {
      ...init,
      headers: { authorization: `Bearer ${token}`, "if-match": "*" },
    });
    if (!response.ok) throw new Error(await response.text());
    return response;
  };
  const names = Array.from({ length: TENANTS }, (_, index) => tenantName(index));
  const reads = names.map((name) => requestBytes("GET", `/api/v1/tenants/${name}/prompts/${PROMPT}`, token));
  const composes = names.map((tenant) =>
    requestBytes("POST", "/api/v1/prompts/compose", token, { tenant, prompt: PROMPT }),
  );

  let saves = 0;
  /** Runs `action` while one writer saves without a pause. */
  const whileWriting = async (action) => {
    const times = [];
    let isOver = false;
    const write = async () => {
      while (!isOver) {
        const [tenant, begun] = [names[saves++ % WRITTEN_TENANTS], performance.now()];
        const path = `/tenants/${tenant}/prompts/${PROMPT}/patches`;
        const { patches } = await (await call(path)).json();
        patches[3] = { section: "footer", op: "append", value: `Save ${saves}.` };
        await (await call(path, { method: "PUT", body: JSON.stringify({ patches }) })).text();
        times.push(performance.now() - begun);
      }
    };
    await Promise.all([write(), action().finally(() => (isOver = true))]);
    return times;
  };

  try {
    await readRate(report, server, reads, await call(`/tenants/${names[0]}/prompts/${PROMPT}`));

    const stats = async () => (await call("/prompts/cache/stats")).json();
    const [before, latencies] = [await stats(), []];
    const writes = await whileWriting(() =>
      load(server.url, composes, { seconds: 4 * SECONDS, connections: 4, onAnswer: (ms) => latencies.push(ms) }),
    );
    const after = await stats();
    latencies.sort((a, b) => a - b);
    const at = (share) => latencies[Math.floor(latencies.length * share)];
    const detail = `${latencies.length} composes on 4 connections, ${writes.length} writes; p99 ${at(0.99).toFixed(1)} ms, longest ${latencies.at(-1).toFixed(0)} ms`;
    report({ name: "serve: compose at p95, during writes", value: at(0.95), unit: " ms", atMost: 10, detail });
    report({ name: "serve: a read and a checked write, under that load", value: median(writes), unit: " ms" });
    const [hits, misses] = [after.hits - before.hits, after.misses - before.misses];
    report({
      name: "serve: cache hit rate, during writes",
      value: (100 * hits) / (hits + misses),
      unit: "%",
      atLeast: 99,
      detail: `${misses} misses`,
    });

    const sizes = [];
    let requests = 0;
    const soak = await whileWriting(async () => {
      for (let round = 0; round < 30; round++) {
        requests += (await load(server.url, round % 2 ? composes : reads, { seconds: SECONDS, connections: 8 })).count;
        sizes.push(residentMb(server.pid));
      }
    });
    const [middle, last] = [median(sizes.slice(10, 20)), median(sizes.slice(20))];
    report({
      name: "serve: memory in a soak's last third, against its middle third",
      value: last / middle,
      unit: "x",
      atMost: 1.1,
      detail: `${middle.toFixed(0)} MB, then ${last.toFixed(0)} MB, both processes; ${requests} requests and ${soak.length} writes in ${30 * SECONDS} s`,
    });
  } finally {
    await server.stop();
  }
}

async function readRate(report, server, reads, sample) {
  const headers = Object.fromEntries(
    [...sample.headers].filter(([name]) => !/^(date|connection|keep-alive)$/.test(name)),
  );
  const bare = await start(["-e", BARE, JSON.stringify(headers), await sample.text()]);
  const run = async ({ url, pid }) => {
    const before = cpuMs(pid);
    const { count, perSecond } = await load(url, reads, { seconds: SECONDS, connections: CONNECTIONS });
    return { perSecond, micros: ((cpuMs(pid) - before) * 1000) / count };
  };
  try {
    // A tenant's first read makes its answer. What is measured is the steady state.
    for (const { url } of [server, bare]) {
      for (let count = 0; count < 10 * reads.length; ) {
        count += (await load(url, reads, { seconds: SECONDS, connections: CONNECTIONS })).count;
      }
    }
    const rounds = [];
    for (let round = 0; round < 7; round++) rounds.push([await run(server), await run(bare)]);
    const figure = (side, key) => median(rounds.map((pair) => pair[side][key]));
    const said = (side) =>
      `${figure(side, "perSecond").toFixed(0)}/s at ${figure(side, "micros").toFixed(0)} µs of CPU each`;
    const value = (100 * figure(0, "perSecond")) / figure(1, "perSecond");
    report({
      name: `serve: reads of ${reads.length} tenants, against bare node:http`,
      value,
      unit: "%",
      atLeast: 70,
      detail: `${said(0)}, against ${said(1)}`,
    });
    // The least that any shared cache would cost, to set beside the library's own figures.
    const { perSecond } = await load(bare.url, reads, { seconds: SECONDS, connections: 1 });
    report({ name: "one round trip on loopback, to bare node:http", value: 1e6 / perSecond, unit: " µs" });
  } finally {
    await bare.stop();
  }
}
