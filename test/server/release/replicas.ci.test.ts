import { expect, test } from "vitest";
import { startPostgres } from "../../support/postgres.ts";
import { folder, projectAt, scratchFolder } from "../../support/project.ts";
import { serve, until } from "../../support/server.ts";
import { canaryOutcomes, ok, ROLLOUT, refused, releasedRepo } from "./support.ts";

const files = { "promptpatch.yaml": { rollout: { canary: { window: "1s", steps: [25, 50], healthy_windows: 2 } } } };

async function replicas(count, store) {
  const start = Date.now() - 60_000;
  const project = await releasedRepo({ state: "canary", startedAt: start, files });
  const remote = projectAt(scratchFolder());
  project.git("clone", "-q", "--bare", ".", remote.dir);
  const flags = ["--remote", remote.dir, "--check-every", "0.2", "--log-level", "debug"];
  const servers = await Promise.all(Array.from({ length: count }, () => serve(folder(), flags, { store })));
  const clients = await Promise.all(servers.map((server) => server.as("platform-admin")));
  const states = () => Promise.all(clients.map(async (client) => (await ok(client.get(ROLLOUT))).versions[0]));
  const events = (name) => servers.flatMap((server) => server.logs().filter(({ event }) => event === name));
  const steps = () => remote.git("log", "--format=%s").split("\n").slice(0, -1);
  return { start, remote, clients, states, events, steps };
}

test("replicas pool their outcomes, outlast the database, and take each step once", async () => {
  const database = await startPostgres();
  const { start, remote, clients, states, events, steps } = await replicas(3, database.url);
  // No replica hears of both sides, and each batch is sent twice.
  const report = async (outcomes) => {
    const batches = ["1.0.0", "1.0.1"].map((side) => outcomes.filter(({ version }) => version === side));
    await Promise.all([0, 0, 1, 1].map((at) => ok(clients[at].post("/outcomes", { outcomes: batches[at] }))));
  };
  await report(canaryOutcomes(start, 1000, 2, 0));
  await until(async () => (await states()).every(({ percent }) => percent === 50), 60_000);
  const bad = canaryOutcomes(Date.parse((await states())[0].since), 1000, 3, 0.5);

  await database.stop();
  expect(await refused(clients[0].post("/outcomes", { outcomes: bad }))).toBe("503 store-unavailable");
  await until(() => events("control-failed").some(({ job }) => job === "rollouts"), 60_000);
  await database.start();

  await report(bad);
  await until(async () => (await states()).every(({ state }) => state === "retired"), 60_000);
  expect(steps()).toEqual(["Roll back help to 1.0.0", "Move help 1.0.1 to canary (50%)"]);
  await until(() => events("rollout-checked").filter(({ commit }) => commit).length === 2);
  remote.git("fsck", "--strict");
});

test("with no database to take turns by, the branch alone lets one rollback through", async () => {
  const { start, clients, states, steps } = await replicas(2);
  const outcomes = canaryOutcomes(start, 1000, 3, 0.5);
  await Promise.all(clients.map((client) => ok(client.post("/outcomes", { outcomes }))));
  await Promise.all([...clients, ...clients].map((client) => ok(client.post(`${ROLLOUT}/check`))));
  await until(async () => (await states()).every(({ state }) => state === "retired"));
  expect(steps()).toEqual(["Roll back help to 1.0.0"]);
});
