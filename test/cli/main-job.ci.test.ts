import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { repo, SHARED, withCommandOnPath } from "../support/project.ts";

const BASE = "registry/airline/v1.yaml";
const patching = (...patches) => ({ base_prompt: "airline@v1", patches });
const expecting = (value) => ({
  tests: [{ description: "own", assert: [{ type: "contains", value, target: "prompt" }] }],
});

test("a real policy: import, three tenants, the hook, a base change, diff and eval", () => {
  const project = repo({});
  const policy = join(SHARED, "corpus/prompts/tau2-airline-policy.md");
  expect(project.run(["import", policy, "--name", "airline"]).status).toBe(0);
  const base = parse(project.read(BASE));
  base.sections.cancel_flight.patchable = false;
  delete base.sections.cancel_flight.ops;
  base.sections.refunds_and_compensation.ops = ["append", "replace"];
  project.write({
    [BASE]: base,
    "tenants/north/patches.yaml": patching({ section: "book_flight", op: "append", value: "Offer ski carriage." }),
    "tenants/north/evals.yaml": expecting("$100"),
    "tenants/south/patches.yaml": patching({ section: "user", op: "append", value: "Greet users in Spanish." }),
    "tenants/south/evals.yaml": expecting("in Spanish"),
    "tenants/west/patches.yaml": patching({ section: "refunds_and_compensation", op: "replace", value: "Offer $100." }),
    "tenants/west/evals.yaml": expecting("$100"),
  });
  expect(project.run(["hook", "install"]).status).toBe(0);
  const commit = () => {
    project.git("add", "-A");
    return spawnSync("git", ["commit", "-m", "Change"], {
      cwd: project.dir,
      env: withCommandOnPath(),
      encoding: "utf8",
    });
  };
  expect(commit().status).toBe(0);

  project.edit("tenants/south/patches.yaml", "section: user", "section: cancel_flight");
  const refused = commit();
  expect(refused.status).toBe(1);
  expect(refused.stderr).toMatch(/tenants\/south\/patches\.yaml:3/);
  expect(refused.stderr).toContain("locked-section");
  project.git("reset", "-q", "--hard");

  project.edit(BASE, "$100", "$75");
  const diff = project.run(["diff", "--from", "HEAD"]);
  expect(diff.stdout).toMatch(/north, south/);
  expect(diff.stdout.match(/\$75/g)).toHaveLength(1);
  const texts = ["north", "south", "west"].map((tenant) => project.run(["resolve", tenant]).stdout.includes("$75"));
  expect(texts).toEqual([true, true, false]);
  expect(project.run(["diff", "west", "--from", "HEAD"]).stdout).not.toContain("$75");

  const evals = project.run(["eval", "--json"]);
  expect(evals.status).toBe(1);
  const verdicts = evals.json().results.map(({ tenant, status }) => `${tenant} ${status}`);
  expect(verdicts).toEqual(["north failed", "south passed", "west passed"]);
});
