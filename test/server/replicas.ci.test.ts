import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { startPostgres } from "../support/postgres.ts";
import { folder } from "../support/project.ts";
import { clientOf, until } from "../support/server.ts";
import { bareRemote } from "./remote.ts";
import { append, smallRepo } from "./world.ts";

const WRITES = 200;
/** Several writers share each tenant's file, so a lost update would show. */
const TENANTS = 50;
const PATIENCE_MS = 600_000;

test("200 concurrent writes over two replicas lose nothing, through a kill and outages of the remote and the store", {
  timeout: 2 * PATIENCE_MS,
}, async () => {
  const database = await startPostgres();
  const remote = bareRemote(smallRepo());
  const start = (home) => remote.replica([], { home, store: database.url });
  const replicas = await Promise.all([start(), start()]);
  const { token } = await replicas[0].as("platform-admin", { rateLimit: 100_000 });
  const client = (index) => clientOf(replicas[index % 2].url, token);
  expect((await client(1).get("/me")).status).toBe(200);

  const acknowledged = new Map();
  const refusals = new Set();
  let [done, isOver] = [0, false];
  onTestFinished(() => {
    isOver = true;
  });
  const pathOf = (number) => `/tenants/t${(number >> 1) % TENANTS}/prompts/p`;
  const write = async (number) => {
    const [path, value] = [`${pathOf(number)}/patches`, `Write number ${number}.`];
    while (!isOver) {
      const answer = await (async () => {
        const { status, body, etag } = await client(number).get(path);
        // A write whose answer was lost may have landed.
        if (body.patches?.some((patch) => patch.value === value)) return { status: "found" };
        if (status >= 500) return { status, body };
        return client(number).put(
          path,
          { patches: [...(body.patches ?? []), append(value)] },
          etag ? { "if-match": etag } : {},
        );
      })().catch(() => ({ status: 503, body: { code: "cut-off" } }));
      if (answer.status < 300) acknowledged.set(answer.body.commit, value);
      if (answer.status < 300 || answer.status === "found") return done++;
      expect([412, 428, 503], answer.text).toContain(answer.status);
      refusals.add(answer.body.code);
      await sleep(answer.status === 503 ? 500 : 10);
    }
  };
  let reads = 0;
  const keepReading = async () => {
    for (; done < WRITES && !isOver; await sleep(20)) {
      expect((await client(0).get("/tenants/acme/prompts/p")).body.text).toContain("Be formal.");
      reads++;
    }
  };
  const isFailing = (part) => async () => (await client(0).get("//healthz")).body[part] === "failing";
  const reach = (count) => until(() => done >= count, PATIENCE_MS);
  const disturb = async () => {
    await reach(30);
    const { worker } = replicas[1].logs().find(({ event }) => event === "listening");
    process.kill(worker, "SIGKILL");
    await replicas[1].stop("SIGKILL");
    replicas[1] = await start(replicas[1].home);
    await reach(70);
    remote.away();
    await until(isFailing("sync"), 60_000);
    await until(() => refusals.has("remote-unavailable"), 60_000);
    remote.back();
    await reach(110);
    await database.stop();
    await until(isFailing("store"));
    const before = new Set(acknowledged.keys());
    await reach(Math.min(done + 10, WRITES));
    const duringOutage = [...acknowledged.keys()].filter((commit) => !before.has(commit));
    await database.start();
    return duringOutage;
  };
  const [duringOutage] = await Promise.all([
    disturb(),
    keepReading(),
    ...Array.from({ length: WRITES }, (_, number) => write(number)),
  ]);

  expect([...refusals]).toEqual(expect.arrayContaining(["cut-off", "edit-conflict", "remote-unavailable"]));
  expect([reads > 50, acknowledged.size > 180, duringOutage.length > 0]).toEqual([true, true, true]);
  const history = remote.git("rev-list", "main").split("\n");
  expect(history).toHaveLength(WRITES + 1);
  expect(history).toEqual(expect.arrayContaining([...acknowledged.keys()]));
  const stored = remote.git("grep", "-ho", "Write number [0-9]*", "main").split("\n");
  expect(stored.sort()).toEqual(Array.from({ length: WRITES }, (_, number) => `Write number ${number}`).sort());
  expect(remote.git("fsck", "--full", "--strict", "--no-dangling")).toBe("");
  for (const index of [0, 1]) {
    await until(async () => (await client(index).get("/bundle")).body.commit === history[0]);
    for (let number = 0; number < WRITES; number++)
      expect((await client(index).get(pathOf(number))).body.text).toContain(`Write number ${number}.`);
  }
  // The requests made while the store was away reach it afterwards.
  await until(async () => {
    const { entries = [] } = (await client(0).get("/audit?action=change")).body;
    return duringOutage.every((commit) => entries.find((entry) => entry.commit === commit)?.address);
  }, 60_000);
});

test("replicas share tokens and access events, and send a notice once", async () => {
  const received = [];
  const receiver = createServer(async (request, response) => {
    received.push(request.headers["webhook-id"]);
    // Long enough for the other replica to have its turn meanwhile.
    await sleep(1000);
    response.writeHead(204).end();
  });
  await new Promise((listening) => receiver.listen(0, "127.0.0.1", listening));
  onTestFinished(() => receiver.close());
  const database = await startPostgres();
  const remote = bareRemote(
    smallRepo({
      "promptpatch.yaml": {
        notify: { webhook: { url: `http://127.0.0.1:${receiver.address().port}`, secret_env: "HOOK" } },
      },
      "tenants/own/patches.yaml": {
        base_prompt: "p@v1",
        patches: [{ section: "tone", op: "replace", value: "Mine." }],
      },
    }),
  );
  const start = () =>
    remote.replica(["--check-every", "0.1"], { store: database.url, env: { HOOK: `whsec_${"a".repeat(44)}` } });
  const replicas = await Promise.all([start(), start()]);
  const command = (...args) => folder().runAsync(["token", ...args, "--store", database.url]);
  const token = (await command("create", "--name", "ops", "--role", "platform-admin")).stdout.trim();
  const [one, two] = replicas.map(({ url }) => clientOf(url, token));

  const sent = () =>
    replicas.flatMap((replica) => replica.logs()).filter(({ event }) => event === "notice-sent").length;
  for (const [index, admin] of [one, two].entries()) {
    await until(async () => (await admin.get("/bundle")).body.commit === remote.git("rev-parse", "main"));
    const { yaml } = (await admin.get("/prompts/p")).body;
    expect((await admin.save("/prompts/p", { yaml: yaml.replace("Be ", "Be very ") })).body.masked).toMatchObject([
      { tenant: "own" },
    ]);
    await until(() => sent() > index);
  }
  await sleep(1500);
  expect([received.length, new Set(received).size]).toEqual([2, 2]);

  await one.delete("/prompts/cache", { "user-agent": "é \\u0000" });
  await until(async () => (await two.get("/audit?action=flush")).body.entries.length === 1);
  await database.stop();
  expect((await two.get("/audit")).body.code).toBe("store-unavailable");
  expect((await command("list")).status).toBe(2);
  const blind = await start();
  expect([
    (await blind.anonymous.get("//readyz")).status,
    (await clientOf(blind.url, token).get("/me")).status,
  ]).toEqual([503, 503]);
  await database.start();
  await until(async () => (await clientOf(blind.url, token).get("/me")).status === 200);
  expect((await command("revoke", "ops")).status).toBe(0);
  for (const client of [one, two]) await until(async () => (await client.get("/me")).status === 401);
});
