import { spawn } from "node:child_process";
import { statSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { expect, onTestFinished, test } from "vitest";
import { ROOT, repo } from "../support/project.ts";
import { base, DRAFT, patches, RELEASE } from "./world.ts";

const PATIENCE = { timeout: 90_000, interval: 50 };

test.each([
  ["the work tree", undefined, RELEASE],
  ["a branch", "main", ".git/refs/heads/main"],
])("a bad canary is rolled back, and a process that watches %s follows within two seconds", async (_, ref, written) => {
  const project = repo({
    "promptpatch.yaml": { rollout: { canary: { window: "1s", steps: [25] } } },
    [DRAFT]: base(),
    "tenants/acme/patches.yaml": patches("help@v1"),
  });
  const run = async (...args) => {
    const result = await project.runAsync([...args, "--commit", "--json"]);
    expect(result.json().error, result.output).toBeUndefined();
    return result.json();
  };
  await run("publish");

  const script = join(ROOT, "test/release/application.mjs");
  const options = JSON.stringify({ dir: project.dir, ref });
  const application = spawn(process.execPath, [script, options], { stdio: ["pipe", "pipe", "inherit"] });
  onTestFinished(() => void application.kill());
  const changes = [];
  createInterface(application.stdout).on("line", (line) => changes.push(JSON.parse(line)));
  const serving = (versions) => expect.poll(() => changes.at(-1)?.served, PATIENCE).toBe(versions);
  await serving("1.0.0");

  project.write({ [DRAFT]: base("Guess.") }).commit("Let it guess");
  await run("publish");
  for (const to of ["staged", "shadow", "canary"]) await run("rollout", "advance", "--to", to);
  await serving("1.0.0 1.0.1");

  let check;
  do [check] = (await run("rollout", "check")).prompts;
  while (check.decision === "hold");
  expect(check).toMatchObject({ decision: "rollback", summary: expect.stringContaining("breached in 3") });
  expect(project.git("log", "-1", "--format=%s")).toBe("Roll back help to 1.0.0");

  await serving("1.0.0");
  expect(changes.map(({ served }) => served)).toEqual(["1.0.0", "1.0.0 1.0.1", "1.0.0"]);
  expect(changes.at(-1).at - statSync(join(project.dir, written)).mtimeMs).toBeLessThan(2000);
});
