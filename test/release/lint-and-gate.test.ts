import { expect, test } from "vitest";
import { repo } from "../support/project.ts";
import { base, DRAFT, patches, RELEASE } from "./world.ts";

const TENANT = "tenants/acme/patches.yaml";
const override = ["--override", "For the test."];

function published() {
  const project = repo({
    [DRAFT]: base(),
    "registry/help/features/voice.yaml": { patches: [{ section: "tone", op: "append", value: "Speak." }] },
    [TENANT]: patches("help@v1"),
  });
  const run = (...args) => {
    const { status, output } = project.run([...args, "--commit"]);
    expect(status, output).toBe(0);
  };
  run("publish");
  project.write({ [DRAFT]: base("Be curt.") }).commit();
  run("publish");
  const gate = (since) => project.run(["gate", "--base", since, "--prompt-only", "--json"]).json();
  return { project, run, gate };
}

const codes = ({ diagnostics }) => diagnostics.filter(({ severity }) => severity === "error").map(({ code }) => code);

test("what the commands do passes the gate, however many steps one change holds", () => {
  const { project, run, gate } = published();
  const start = project.git("rev-parse", "HEAD");
  run("experiment", "create", "trial", "--arm", "old@1.0.0", "--arm", "new@1.0.1");
  run("experiment", "start", "trial");
  for (const to of ["staged", "shadow", "canary"]) run("rollout", "advance", "--to", to);
  expect(gate(start)).toMatchObject({ ok: true, policy_changes: [] });
  run("rollback", "help");
  expect(gate("HEAD~1")).toMatchObject({ ok: true, policy_changes: [] });
});

test("an edited version, a skipped step, a deleted release and a pin to a draft do not", () => {
  const { project, gate } = published();
  const after = (change) => {
    change();
    const result = gate("HEAD");
    project.git("checkout", "-q", ".");
    expect(result.ok).toBe(false);
    return result;
  };
  const edited = after(() => project.edit("registry/help/versions/1.0.1.yaml", "curt", "rude"));
  expect(codes(edited)).toContain("version-edited");
  expect(codes(after(() => project.write({ [TENANT]: patches("help@1.0.1") })))).toContain("pin-not-served");
  expect(after(() => project.edit(RELEASE, "state: draft", "state: shadow")).policy_changes).not.toEqual([]);
  expect(after(() => project.write({ [RELEASE]: null })).policy_changes).not.toEqual([]);
});

test("a patch must fit the last known good, so that a rollback works", () => {
  const { project, run } = published();
  for (const to of ["staged", "shadow", "canary", "default"]) run("rollout", "advance", "--to", to, ...override);
  const patch = { section: "tone", op: "replace", find: "curt", value: "calm" };
  const lint = (more) => {
    project.write({ [TENANT]: { base_prompt: "help@v1", patches: [{ ...patch, ...more }] } });
    return project.run(["lint"]);
  };
  expect(lint()).toMatchObject({ status: 1, output: expect.stringContaining("1.0.0") });
  expect(lint({ versions: ">=1.0.1" }).status).toBe(0);
  project.commit();
  run("rollback", "help");
  expect(project.run(["resolve", "acme"]).stdout).toContain("Be kind.");
});

test("a fault that got past lint does not hold up everyone's rollback", () => {
  const { project, run } = published();
  for (const to of ["staged", "shadow", "canary", "default"]) run("rollout", "advance", "--to", to, ...override);
  const misfit = { base_prompt: "help@v1", patches: [{ section: "tone", op: "redact", value: "curt" }] };
  project.write({ "tenants/globex/patches.yaml": misfit, "tenants/initech/patches.yaml": "{" }).commit();
  expect(project.run(["rollback", "help"]).stdout).toContain("do not fit 1.0.0: globex.");
  expect(project.run(["resolve", "acme"]).stdout).toContain("Be kind.");
});
