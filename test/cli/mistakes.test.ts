import { expect, test } from "vitest";
import { exampleRepo, folder, repo } from "../support/project.ts";

const BASE = "registry/support/v1.yaml";
const FILES = {
  [BASE]: { sections: { tone: { ops: ["append"], text: "Be kind." } } },
  "tenants/acme/patches.yaml": { base_prompt: "support@v1", patches: [] },
};

test.each([
  [["resolve", "--bogus"], "unknown option '--bogus'"],
  [["show"], "missing required argument 'sha'"],
  [["import", "registry"], "registry is a folder."],
])("bad usage is JSON too: %j", (args, message) => {
  const result = folder(FILES).run([...args, "--json"]);
  expect(result.status).toBe(2);
  expect(result.json()).toMatchObject({ error: { code: "usage", message }, diagnostics: [] });
});

test("init starts no registry among another's files, but may elsewhere below it", () => {
  const project = folder({ ...FILES, "other/notes.txt": "" });
  for (const cwd of ["tenants/acme", "registry"]) {
    expect(project.run(["init"], { cwd }).stderr).toContain("is a part of the registry");
    expect(project.exists(`${cwd}/promptpatch.yaml`)).toBe(false);
  }
  expect(project.run(["init"], { cwd: "other" }).status).toBe(0);
});

test("a prompt or a path in a tenant's place gets a hint that fits", () => {
  const project = folder(FILES);
  expect(project.run(["resolve", "support"]).stderr).toContain("-p support");
  expect(project.run(["lint", "./tenants/acme/patches.yaml"]).stderr).toContain('Did you mean "acme"?');
});

test("show says when there was no history to search", () => {
  const { error } = folder(FILES).run(["show", "abc123", "--json"]).json();
  expect(error).toMatchObject({ code: "unknown-sha", hint: expect.stringContaining("no git history") });
});

test("a missing file has one code", () => {
  const project = exampleRepo();
  project.run(["publish"]);
  for (const args of [
    ["import", "gone"],
    ["rollout", "status", "--outcomes", "gone"],
  ]) {
    expect(project.run([...args, "--json"]).json().error.code).toBe("no-such-file");
  }
});

test("import takes -p as adopt does, and adopt queries a name that looks like a typo", () => {
  const project = folder({ "a.md": "Be kind.\n", "b.md": "Be kind.\nBe brief.\n" });
  expect(project.run(["import", "a.md", "-p", "support", "--json"]).json().prompt).toBe("support");
  const adopt = (name) => project.run(["adopt", "a.md", "b.md", "-p", name, "--dry-run"]).stderr;
  expect(adopt("suport")).toContain("Did you mean -p support?");
  expect(adopt("support") + adopt("billing")).not.toContain("Did you mean");
});

test("an edit to a released base is pointed out where it is not served, and where it is not committed", () => {
  const project = repo(Object.fromEntries(Object.entries(FILES).map(([path, file]) => [`ai/${path}`, file])));
  const run = (...args) => project.run(args, { cwd: "ai" }).stderr;
  project.write({ "ai/notes.txt": "Not the registry's." });
  expect(run("publish", "--commit")).toMatch(/Committed\.\n$/);
  expect(run("resolve", "acme")).not.toContain("--draft");
  project.edit(`ai/${BASE}`, "kind", "brief");
  expect(run("resolve", "acme")).toContain("--draft prints it");
  expect(run("publish", "--commit")).toContain(`Still not committed: ${BASE}.`);
});

test("a published feature resolves though the draft has dropped it", () => {
  const feature = "registry/support/features/voice.yaml";
  const project = folder({ ...FILES, [feature]: { patches: [{ section: "tone", op: "append", value: "Speak." }] } });
  project.run(["publish"]);
  expect(project.write({ [feature]: null }).run(["resolve", "acme", "--feature", "voice"]).status).toBe(0);
});

test("audit folds many tenants without cases into one finding, for people only", () => {
  const tenants = [..."bcdefg"].map((name) => [`tenants/${name}/patches.yaml`, FILES["tenants/acme/patches.yaml"]]);
  const project = folder({ ...FILES, ...Object.fromEntries(tenants) });
  expect(project.run(["audit"]).stdout.match(/.*\[no-evals\]/g)).toEqual([expect.stringContaining("7 tenants lack")]);
  const { diagnostics } = project.run(["audit", "--json"]).json();
  expect(diagnostics.filter(({ code }) => code === "no-evals")).toHaveLength(7);
});
