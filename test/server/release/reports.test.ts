import { expect, test } from "vitest";
import { serve } from "../../support/server.ts";
import { experimentOutcomes, FEATURE_ARMS, ok, refused, releasedRepo } from "./support.ts";

const OUTCOMES = ".promptpatch/outcomes.jsonl";

test("a batch keeps its good records, names the others, and counts once however often it is sent", async () => {
  const project = await releasedRepo();
  const server = await serve(project);
  const admin = await server.as("platform-admin");
  await ok(admin.post("/prompts/help/experiments", { id: "trial", arms: FEATURE_ARMS }));
  const acme = await server.as("operator", { tenant: "acme" });
  const [a, b, c] = experimentOutcomes("trial", "acme");
  const outcomes = [a, { ...b, tenant: undefined }, { ...c, tenant: "globex" }, { ...c, value: "1" }, null];
  for (const _ of [1, 2]) {
    expect(await ok(acme.post("/outcomes", { outcomes }))).toEqual({
      accepted: 2,
      rejected: [
        { index: 2, problem: 'this token is bound to the tenant "acme"' },
        { index: 3, problem: expect.stringContaining('"value" must be') },
        { index: 4, problem: expect.any(String) },
      ],
    });
  }
  expect((await ok(admin.get("/experiments/trial"))).outcomes).toMatchObject({ counted: 2, repeated: 2, malformed: 0 });
  expect(project.read(OUTCOMES).match(/"tenant":"acme"/g)).toHaveLength(4);

  const input = { id: "i", time: a.time, prompt: "help", version: "1.0.0" };
  const inputs = [{ ...input, input: "x".repeat(2 ** 21) }, input];
  expect(await ok(acme.post("/inputs", { inputs }))).toMatchObject({ accepted: 1, rejected: [{ index: 0 }] });
});

test("a store that cannot be used says so, and does not pass for an empty one", async () => {
  const project = await releasedRepo();
  const admin = await (await serve(project)).as("platform-admin");
  await ok(admin.post("/prompts/help/experiments", { id: "trial", arms: FEATURE_ARMS }));
  project.write({ [`${OUTCOMES}/in-the-way`]: "" });
  const outcomes = experimentOutcomes("trial", "acme");
  expect(await refused(admin.post("/outcomes", { outcomes }))).toBe("503 store-unavailable");
  expect(await refused(admin.get("/experiments/trial"))).toBe("503 store-unavailable");
});

test("a correction becomes a case of its own tenant, though the case fails", async () => {
  const project = await releasedRepo();
  project.edit("tenants/globex/patches.yaml", "Be brief.", "Be long.").commit();
  const server = await serve(project);
  const acme = await server.as("tenant-admin", { tenant: "acme" });
  const shaOf = (tenant) => project.run(["resolve", tenant, "--json"]).json().effective_sha;
  const send = (more) =>
    acme.post("/tenants/acme/corrections", { effective_sha: shaOf("acme"), input: "Refund?", ...more });

  expect(await refused(send({ effective_sha: shaOf("globex"), contains: ["x"] }))).toBe("404 unknown-sha");
  expect(await refused(send({}))).toBe("400 invalid-correction");
  expect(await ok(send({ not_contains: ["never"] }))).toMatchObject({ changed: true, file: "tenants/acme/evals.yaml" });
  expect(project.read("tenants/acme/evals.yaml")).toMatch(/not-icontains.*never/s);
  expect((await ok(send({ not_contains: ["never"] }))).changed).toBe(false);
});
