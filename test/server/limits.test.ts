import { expect, onTestFinished, test } from "vitest";
import { startMockModel } from "../support/mock-model.ts";
import { serve, until } from "../support/server.ts";
import { append, smallRepo } from "./world.ts";

const loop = (count) => `{% for a in range(${count}) %}{% for b in range(1000) %}{% endfor %}{% endfor %}Done.`;
const tenantWith = (text) => ({ base_prompt: "p@v1", patches: [append(text)] });
const patches = (tenant) => `/tenants/${tenant}/prompts/p/patches`;

test("a slow template is rendered away from the reads, and only its tenant waits", async () => {
  const project = smallRepo({
    "promptpatch.yaml": { server: { limits: { tenant_ms_per_second: 1 } } },
    "tenants/heavy/patches.yaml": tenantWith(loop(50)),
    "tenants/endless/patches.yaml": tenantWith(
      `{% for c in range(9999) %}{{ (range(999) | map("string") | sort | join)[:0] }}{% endfor %}`,
    ),
  });
  const server = await serve(project);
  const admin = await server.as("platform-admin");
  const compose = (tenant) => admin.post("/prompts/compose", { tenant });
  expect((await compose("heavy")).body).toEqual({
    ...project.run(["render", "heavy", "--json"]).json(),
    source: "tenant",
  });

  // With the worker held still, all that still answers is in the front.
  const { worker } = await until(() => server.logs().find(({ event }) => event === "listening"));
  process.kill(worker, "SIGSTOP");
  let isAnswered = false;
  const waiting = compose("endless").finally(() => (isAnswered = true));
  try {
    for (const _ of [1, 2, 3]) expect((await compose("acme")).status).toBe(200);
    expect(isAnswered).toBe(false);
  } finally {
    process.kill(worker, "SIGCONT");
  }
  expect((await waiting).body).toMatchObject({ status: 422, code: "template-limit" });

  await until(async () => (await compose("endless")).body.code === "tenant-too-slow", 60_000);
  expect((await admin.get("/tenants/acme")).status).toBe(200);
});

test("a pattern that would backtrack for ever is checked, and a template past its limit is not saved", async () => {
  const cases = { tests: [{ assert: [{ type: "not-regex", value: "(a+)+$", target: "prompt" }] }] };
  const admin = await (await serve(smallRepo({ "tenants/acme/evals.yaml": cases }))).as("platform-admin");
  expect((await admin.save(patches("acme"), tenantWith(`${"a".repeat(200)}!`))).body.summary.passed).toBe(1);
  expect((await admin.put(patches("new"), tenantWith(loop(2000)))).body.code).toBe("template-limit");
});

const replyCases = (count) => ({
  tests: Array.from({ length: count }, (_, n) => ({
    input: `Question ${n}`,
    assert: [{ type: "contains", value: "OK" }],
  })),
});

async function withModel(limits, flags) {
  const mock = await startMockModel(({ system }) => (system.includes("rude") ? "No" : "OK"));
  onTestFinished(mock.close);
  const project = smallRepo({
    "promptpatch.yaml": { providers: { default: mock.provider({ model: "m" }) }, server: { limits } },
    "tenants/acme/evals.yaml": replyCases(2),
    "tenants/greedy/patches.yaml": tenantWith("Hello."),
    "tenants/greedy/evals.yaml": replyCases(50),
  });
  const server = await serve(project, flags);
  return { mock, project, server, admin: await server.as("platform-admin") };
}

test("a tenant's cases spend no more than their caps, dry runs included, and a capped write does not land", async () => {
  const { mock, admin, project } = await withModel({ model_calls_per_write: 3, model_calls_per_hour: 5 });
  const spent = [];
  for (const [n, query] of ["", "?dry_run=true", ""].entries()) {
    const { body } = await admin.save(patches("greedy") + query, tenantWith(`Try ${n}.`));
    expect(body).toMatchObject(query ? { ok: false } : { status: 429, code: "eval-budget" });
    spent.push(mock.requests.length);
  }
  expect(spent).toEqual([3, 5, 5]);
  expect(project.git("rev-list", "--count", "HEAD")).toBe("1");
  expect((await admin.save(patches("acme"), tenantWith("Be calm."))).body.summary.passed).toBe(2);
});

test("a reply that fails, or a model that does, refuses the write; --prompt-only says what it skipped", async () => {
  const { mock, admin, server } = await withModel({});
  expect((await admin.save(patches("acme"), tenantWith("Be rude."))).body.code).toBe("evals-failed");
  mock.respond = () => ({ status: 401, body: { error: { message: "account 4711 is closed" } } });
  const refused = await (await server.as("tenant-admin", { tenant: "acme" })).save(
    patches("acme"),
    tenantWith("Be calm."),
  );
  expect(refused.body).toMatchObject({ status: 503, code: "evals-incomplete" });
  expect(refused.text).not.toContain("4711");

  const quick = await withModel({}, ["--prompt-only"]);
  expect((await quick.admin.save(patches("acme"), tenantWith("Be rude."))).body).toMatchObject({
    ok: true,
    summary: { skipped: 2 },
  });
  expect(quick.mock.requests).toEqual([]);
});

test("a base's write is judged against a tenant's save that lands during its checks", async () => {
  const { mock, admin, project } = await withModel({});
  let release;
  const held = new Promise((resolve) => (release = resolve));
  mock.respond = () => held.then(() => "OK");
  const { yaml } = (await admin.get("/prompts/p")).body;
  const base = admin.save("/prompts/p", { yaml: yaml.replace("Be kind.", "Be nice.") });
  await until(() => mock.requests.length > 0);
  expect(
    (await admin.put(patches("late"), { patches: [{ section: "tone", op: "redact", value: "kind" }] })).status,
  ).toBe(201);
  release();
  expect((await base).body).toMatchObject({ status: 422, diagnostics: [{ file: "tenants/late/patches.yaml" }] });
  expect(project.read("registry/p/v1.yaml")).toBe(yaml);
});

test("a stop lets a write that is under way finish", async () => {
  const { mock, admin, server, project } = await withModel({});
  let stopped;
  mock.respond = async () => {
    stopped ??= server.stop();
    await until(() => server.logs().some(({ event }) => event === "stopping"));
    return "OK";
  };
  const { body } = await admin.save(patches("acme"), tenantWith("Be calm."));
  expect([await stopped, body.commit]).toEqual([0, project.git("rev-parse", "HEAD")]);
});
