import { expect, onTestFinished, test } from "vitest";
import { base, DRAFT, MINUTE, RELEASE } from "../../release/world.ts";
import { startMockModel } from "../../support/mock-model.ts";
import { serve, until } from "../../support/server.ts";
import { canaryOutcomes, FEATURE_ARMS, ok, ROLLOUT, refused, releasedRepo } from "./support.ts";

const VERSIONS = "/prompts/help/versions";
const HOUR_AGO = Date.now() - 60 * MINUTE;

test("a version goes from its draft to the default, with each step's gates and the token's holder", async () => {
  const project = await releasedRepo({
    files: { "promptpatch.yaml": { rollout: { gates: { shadow: { approvals: 1 } } } } },
  });
  project.write({ [DRAFT]: base("Be curt.", "  more: { text: Say more. }\n") }).commit();
  const server = await serve(project);
  const ada = await server.as("platform-admin", { name: "Ada", email: "ada@example.com" });
  const bob = await server.as("platform-admin", { name: "Bob" });

  const reasons = [{ bump: "minor", reason: 'section "more" is new' }];
  expect(await ok(ada.post(`${VERSIONS}?dry_run=true`))).toMatchObject({ version: "1.1.0", reasons, commit: null });
  expect(await refused(ada.post(VERSIONS, { bump: "patch" }))).toBe("422 bump-too-low");
  const both = await Promise.all([1, 2].map(() => ada.post(VERSIONS, { comment: "Say more" })));
  expect(both.map(({ body }) => body.version ?? body.code).sort()).toEqual(["1.1.0", "unchanged-draft"]);
  expect(await ok(ada.get(`${VERSIONS}/1.1.0`))).toMatchObject({
    author: "Ada <ada@example.com>",
    changelog: "Say more",
    yaml: expect.stringContaining("Say more."),
    next: { action: "advance", to: "staged" },
  });

  const advance = (body) => ada.post(`${ROLLOUT}/advance`, { version: "1.1.0", ...body });
  await ok(advance({ to: "staged" }));
  expect(await refused(advance({ to: "staged" }))).toBe("409 illegal-transition");
  expect((await advance({ to: "shadow" })).body).toMatchObject({
    status: 422,
    code: "gate-blocked",
    gates: [{ gate: "approvals", status: "failed" }],
  });
  expect(await refused(ada.post(`${ROLLOUT}/approve`))).toBe("400 own-approval");
  await ok(bob.post(`${ROLLOUT}/approve`));
  await ok(advance({ to: "shadow" }));

  const canary = { to: "canary", tenants: ["acme"], prompt_only: true };
  expect(await refused(advance({ to: "canary" }))).toBe("400 invalid-request");
  expect(await refused(advance(canary))).toBe("422 gate-blocked");
  const input = { time: new Date().toISOString(), prompt: "help", version: "1.0.0", input: "Hello ".repeat(50) };
  await ok(ada.post("/inputs", { inputs: Array.from({ length: 20 }, (_, id) => ({ ...input, id: `${id}` })) }));
  expect((await ok(advance(canary))).gates).toMatchObject([{ gate: "replay", status: "passed" }]);
  const served = async (tenant) => (await ok(ada.get(`/tenants/${tenant}/prompts/help`))).version;
  expect([await served("acme"), await served("globex")]).toEqual(["1.1.0", "1.0.0"]);

  await ok(advance({ to: "default", override: "Launch day." }));
  expect(await served("globex")).toBe("1.1.0");
  expect(project.read(RELEASE)).toContain("Launch day.");
  expect(project.git("log", "-1", "--format=%an|%s")).toBe("Ada|Move help 1.1.0 to default");
  await ok(ada.post(`${ROLLOUT}/retire`, { version: "1.0.1" }));
  expect((await ok(ada.post(`${ROLLOUT}/prune`, { keep: 0 }))).removed).toEqual(["1.0.1"]);
  expect(await refused(ada.get(`${VERSIONS}/1.0.1`))).toBe("404 unknown-version");
});

test("the rollout gives a chart's series, a verdict and the next step, and a check acts on them", async () => {
  const project = await releasedRepo({ state: "canary", startedAt: HOUR_AGO });
  const server = await serve(project, ["--check-every", "3600"]);
  const admin = await server.as("platform-admin");
  await until(() => project.exists(".promptpatch/rollouts.bookmark"));
  await ok(admin.post("/outcomes", { outcomes: canaryOutcomes(HOUR_AGO, 5 * MINUTE, 3, 0.5) }));

  const { canary, versions } = await ok(admin.get(ROLLOUT));
  expect(versions[0].next).toMatchObject({ action: "rollback", label: "Roll back to 1.0.0" });
  expect(canary.summary).toContain("50% against a baseline of 0%");
  expect(canary.metrics[0].windows).toHaveLength(3);
  expect(canary.metrics[0].windows[0]).toMatchObject({
    canary: {
      keys: 100,
      value: expect.closeTo(0.5),
      interval: { low: expect.closeTo(0.404, 3), high: expect.closeTo(0.596, 3) },
    },
    threshold: expect.closeTo(0.06, 1),
    status: "breach",
  });
  expect(await ok(admin.post(`${ROLLOUT}/check`))).toMatchObject({ decision: "rollback", changed: true });
  expect(await ok(admin.post(`${ROLLOUT}/check`))).toMatchObject({ decision: "no_canary", changed: false });
});

test("a withdrawal does not wait behind a step that waits for a model", async () => {
  let answer;
  const mock = await startMockModel(() => new Promise((resolve) => (answer = resolve)));
  onTestFinished(() => mock.close());
  const files = {
    "promptpatch.yaml": { providers: { default: mock.provider({ model: "mock" }) } },
    "tenants/acme/evals.yaml": {
      tests: [{ feature: "voice", input: "Hi", assert: [{ type: "contains", value: "OK" }] }],
    },
  };
  const admin = await (await serve(await releasedRepo({ files }))).as("platform-admin");
  await ok(admin.post("/prompts/help/experiments", { id: "trial", arms: FEATURE_ARMS }));
  await ok(admin.post("/experiments/trial/start"));
  const slow = admin.post(`${ROLLOUT}/advance`, { version: "1.0.1", to: "staged" });
  await until(() => answer);
  await ok(admin.post("/prompts/help/rollback"));
  await ok(admin.post(`${ROLLOUT}/retire`, { version: "1.0.1" }));
  answer("OK");
  expect(await refused(slow)).toBe("409 illegal-transition");
});

test("a sensitive prompt's rollout can be watched without the grant, and its text cannot be read", async () => {
  const project = await releasedRepo();
  project.write({ [DRAFT]: `sensitive: true\n${base()}` }).commit();
  const admin = await (await serve(project)).as("platform-admin");
  expect(JSON.stringify(await ok(admin.get(ROLLOUT)))).not.toContain("Be curt");
  expect(await refused(admin.get(`${VERSIONS}/1.0.1`))).toBe("403 sensitive-prompt");
  expect(await refused(admin.post(`${ROLLOUT}/advance`, { to: "staged" }))).toBe("403 sensitive-prompt");
});
