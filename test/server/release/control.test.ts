import { expect, onTestFinished, test } from "vitest";
import { connect } from "../../../src/runtime.ts";
import { KEYS, RELEASE } from "../../release/world.ts";
import { serve, until } from "../../support/server.ts";
import { canaryOutcomes, ok, ROLLOUT, releasedRepo } from "./support.ts";

const OFTEN = ["--check-every", "0.2"];
const files = { "promptpatch.yaml": { rollout: { canary: { window: "1s", steps: [25, 50], healthy_windows: 2 } } } };

async function canary(flags = [], more = {}) {
  const start = Date.now() - 60_000;
  const project = await releasedRepo({ state: "canary", startedAt: start, files });
  project.write(more).commit();
  const server = await serve(project, [...OFTEN, ...flags]);
  const operator = await server.as("operator");
  const report = (from, windows, failing) =>
    ok(operator.post("/outcomes", { outcomes: canaryOutcomes(from, 1000, windows, failing) }));
  const checks = () => server.logs().filter(({ event }) => event === "rollout-checked");
  const newest = async () => (await ok(operator.get(ROLLOUT))).versions[0];
  return { start, project, server, report, checks, newest };
}

test("a healthy canary is advanced a step at a time, each on its own outcomes", async () => {
  const { start, project, report, newest } = await canary();
  await report(start, 2, 0);
  await until(async () => (await newest()).percent === 50);
  await report(Date.parse((await newest()).since), 2, 0);
  await until(async () => (await newest()).state === "default");
  expect(project.git("log", "-2", "--format=%an|%s").split("\n")).toEqual([
    "promptpatch|Move help 1.0.1 to default",
    "promptpatch|Move help 1.0.1 to canary (50%)",
  ]);
});

test("a bad one is rolled back, whatever is wrong with another prompt", async () => {
  const broken = {
    "registry/aaa/v1.yaml": "sections: { a: { text: A } }\n",
    "registry/aaa/release.yaml": "versions: 3\n",
  };
  const { start, server, report, checks, newest } = await canary([], broken);
  await report(start, 3, 0.5);
  await until(() => checks().length > 0);
  expect(checks()).toMatchObject([{ level: "warn", prompt: "help", version: "1.0.1", decision: "rollback" }]);
  expect((await newest()).history.at(-1)).toMatchObject({ to: "retired", reason: expect.stringContaining("breached") });
  expect(server.logs()).toContainEqual(expect.objectContaining({ event: "rollout-check-failed", prompt: "aaa" }));
});

test("under review, a rollback is proposed once and not at every window", async () => {
  const { start, project, report, checks } = await canary(["--review", "--log-level", "debug"]);
  await report(start, 3, 0.5);
  await until(() => checks().filter(({ decision }) => decision === "rollback").length >= 3);
  expect(project.git("branch", "--list", "promptpatch/*").split("\n")).toEqual([expect.stringContaining("help")]);
  expect(project.read(RELEASE)).toContain("state: canary");
});

test("a connected application reports a bad canary, and stops serving it with nobody's help", async () => {
  const { server, checks } = await canary();
  const { token } = await server.as("operator", { tenant: "acme" });
  const registry = await connect({ url: server.url, token });
  onTestFinished(() => registry.close());
  const serveEveryone = () => {
    const served = KEYS.map((key, index) => {
      const prompt = registry.resolve({ tenant: "acme", prompt: "help", key });
      registry.report(prompt, { metric: "error", value: prompt.text.includes("curt") && index % 2 === 0, key });
      return prompt.version;
    });
    return [...new Set(served)].sort().join();
  };
  expect(serveEveryone()).toBe("1.0.0,1.0.1");
  await expect.poll(serveEveryone, { interval: 300, timeout: 60_000 }).toBe("1.0.0");
  await until(() => checks().some(({ decision }) => decision === "rollback"));
});
