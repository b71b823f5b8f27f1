import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { exampleRepo, folder, repo } from "../support/project.ts";

test("a new registry lints clean, resolves and passes its cases", () => {
  const project = folder();
  expect(project.run(["init"]).status).toBe(0);
  expect(project.run(["lint", "--json"]).json().diagnostics).toEqual([]);
  expect(project.run(["resolve", "demo"]).stdout).toContain("Be formal. Keep replies short.");
  expect(project.run(["eval", "demo", "--json"]).json().summary).toMatchObject({ passed: 2, failed: 0 });
  for (const path of [
    "promptpatch.yaml",
    "registry/demo_agent/v1.yaml",
    "tenants/demo/patches.yaml",
    "tenants/demo/evals.yaml",
  ]) {
    const schema = join(dirname(path), /\$schema=(.*)/.exec(project.read(path))[1]);
    expect(JSON.parse(project.read(schema)).properties).toBeDefined();
  }
});

test("it overwrites nothing", () => {
  expect(exampleRepo().run(["init"]).status).toBe(2);
  const project = folder({ "tenants/demo/patches.yaml": "mine" });
  expect(project.run(["init"]).stderr).toContain("already exists");
  expect(project.exists("registry")).toBe(false);
});

test("--ci adds only the pipeline, at the top of the repository", () => {
  const project = repo({ "README.md": "An application.", "ai/prompts/notes.txt": "" });
  expect(project.run(["init", "--empty", "--commit"], { cwd: "ai/prompts" }).status).toBe(0);
  expect(project.run(["init", "--ci", "github", "--commit"], { cwd: "ai/prompts" }).status).toBe(0);
  expect(project.read(".github/workflows/prompt-gate.yml")).toContain("ai/prompts");
  expect(project.git("status", "--porcelain")).toBe("");
  expect(project.run(["init", "--ci", "github"], { cwd: "ai/prompts" }).stderr).toContain("Nothing to change");
});

test("a GitLab pipeline that is already there gets a file to include", () => {
  const project = exampleRepo().write({ ".gitlab-ci.yml": "build: {}\n" });
  expect(project.run(["init", "--ci", "gitlab"]).stderr).toContain("- local: .gitlab/prompt-gate.yml");
  expect(project.read(".gitlab-ci.yml")).toBe("build: {}\n");
  expect(project.read(".gitlab/prompt-gate.yml")).toContain("gate");
});
