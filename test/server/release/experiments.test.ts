import { expect, test } from "vitest";
import { serve } from "../../support/server.ts";
import { experimentOutcomes, FEATURE_ARMS, ok, ROLLOUT, refused, releasedRepo } from "./support.ts";

const CREATE = "/prompts/help/experiments";

test("an experiment, from its design to its promotion", async () => {
  const server = await serve(await releasedRepo());
  const admin = await server.as("platform-admin");
  const uneven = FEATURE_ARMS.map((arm) => ({ ...arm, weight: 40 }));
  expect(await refused(admin.post(CREATE, { id: "trial", arms: uneven }))).toBe("400 invalid-experiment");
  await ok(admin.post(CREATE, { id: "trial", arms: FEATURE_ARMS, metric: "other" }));
  await ok(admin.put("/experiments/trial", { metric: "success" }));
  await ok(admin.post("/experiments/trial/start"));
  expect(await refused(admin.put("/experiments/trial", { arms: FEATURE_ARMS }))).toBe("409 experiment-started");
  expect(await refused(admin.post("/experiments/trial/promote"))).toBe("422 gate-blocked");
  expect((await ok(admin.get(CREATE))).experiments).toMatchObject([{ id: "trial", state: "running" }]);

  await ok((await server.as("operator")).post("/outcomes", { outcomes: experimentOutcomes("trial", "acme") }));
  const status = await ok((await server.as("viewer")).get("/experiments/trial"));
  expect(status).toMatchObject({ winner: "spoken", next: { action: "promote" } });
  expect(status.summary).toBe("spoken wins: its success is 80%, against 20% for control.");
  for (const { series, keys, value, interval } of status.arms) {
    expect(series).toHaveLength(40);
    const close = { value: expect.closeTo(value), interval: { low: expect.closeTo(interval.low) } };
    expect(series.at(-1)).toMatchObject({ keys, ...close });
  }
  await ok(admin.post("/experiments/trial/pause"));
  expect((await ok(admin.post("/experiments/trial/promote"))).arm).toBe("spoken");
  expect((await ok(admin.get("/tenants/globex/prompts/help"))).text).toContain("Speak.");
});

test("a bound token runs its own experiments, and learns nothing of another tenant", async () => {
  const project = await releasedRepo({ state: "canary", share: { tenants: ["globex"] } });
  const server = await serve(project);
  const admin = await server.as("platform-admin");
  const [acme, globex] = [
    await server.as("tenant-admin", { tenant: "acme" }),
    await server.as("tenant-admin", { tenant: "globex", name: "Gil of Globex" }),
  ];
  const answers = [];
  for (const [tenant, client] of Object.entries({ globex, acme })) {
    const created = await ok(client.post(CREATE, { id: "trial", arms: FEATURE_ARMS, comment: `For ${tenant}` }));
    expect(created.id).toBe(`${tenant}.trial`);
    const started = await ok(client.post(`/experiments/${created.id}/start`));
    if (client === acme) answers.push(created, started);
  }
  await ok(admin.post("/outcomes", { outcomes: experimentOutcomes("acme.trial", "globex") }));
  project.write({ ".promptpatch/outcomes.jsonl": `${project.read(".promptpatch/outcomes.jsonl")}{"globex":1}\n` });
  const status = await ok(acme.get("/experiments/acme.trial"));
  expect(Object.values(status.outcomes)).toEqual(Array(7).fill(0));
  expect((await ok(acme.get(ROLLOUT))).versions).toMatchObject([{ version: "1.0.0" }]);
  expect(await refused(acme.get("/prompts/help/versions/1.0.1"))).toBe("404 unknown-version");

  await ok(admin.post(`${ROLLOUT}/advance`, { to: "canary", tenants: ["globex", "globex-eu"], comment: "Globex EU" }));
  const paths = ["/experiments", CREATE, "/experiments/acme.trial", ROLLOUT, "/prompts/help/versions"];
  paths.push("/audit", "/bundle", "/tenants/acme/history", "/tenants/acme/prompts/help/history");
  for (const path of paths) answers.push(await ok(acme.get(path)));
  expect(JSON.stringify(answers).match(/.{0,200}globex.{0,200}/gi)).toBeNull();
  expect(JSON.stringify(await ok(admin.get("/experiments")))).toMatch(/globex/);

  for (const step of ["", "/start", "/pause", "/stop", "/promote"]) {
    const send = async (id) => (await acme.send(step ? "POST" : "GET", `/experiments/${id}${step}`)).text;
    expect(await send("globex.trial")).toBe((await send("nobody.trial")).replace("nobody", "globex"));
  }
  expect(await refused(acme.put("/experiments/globex.trial", {}))).toBe("404 unknown-experiment");
  expect(await refused(acme.post(CREATE, { id: "x", tenant: "globex", arms: FEATURE_ARMS }))).toBe("403 forbidden");
  expect(await refused(acme.post(CREATE, { id: "globex.trial", arms: FEATURE_ARMS }))).toBe("400 invalid-request");
});

test("a tenant's experiment is no way to an unreleased version, another base, or a full release file", async () => {
  const project = await releasedRepo({ state: "canary" });
  const server = await serve(project);
  const acme = await server.as("tenant-admin", { tenant: "acme" });
  const arms = (version) => [{ name: "control" }, { name: "new", version }];
  await ok(acme.post(CREATE, { id: "trial", arms: arms("1.0.1") }));
  await ok(acme.post("/experiments/acme.trial/start"));
  const promote = acme.post("/experiments/acme.trial/promote", { arm: "new", override: "We like it." });
  expect(await refused(promote)).toBe("403 base-change-forbidden");

  await ok((await server.as("platform-admin")).post(`${ROLLOUT}/retire`, { version: "1.0.1" }));
  expect(await refused(acme.post("/experiments/acme.trial/start", { override: "Please." }))).toBe("403 forbidden");
  expect(await refused(acme.post(CREATE, { id: "again", arms: arms("1.0.1") }))).toBe("403 forbidden");

  const wide = Array.from({ length: 20 }, (_, index) => ({ name: `${index}`.padEnd(128, "x") }));
  const statuses = [];
  while (statuses.length < 30 && statuses.at(-1) !== 422) {
    statuses.push((await acme.post(CREATE, { id: `wide${statuses.length}`, arms: wide })).status);
  }
  expect(new Set(statuses)).toEqual(new Set([200, 422]));
  await ok(acme.post("/experiments/acme.trial/stop"));
});
