import { expect, test } from "vitest";
import { repo } from "../support/project.ts";
import { append, BASE, BASE_PATH, PATCH_PATH, patchFile } from "../support/samples.ts";

const saying = (text) =>
  `# Keep this comment.\nbase_prompt: support@v1\npatches:\n  - { section: tone, op: append, value: ${text} }\n`;

function threeVersions() {
  const project = repo({ [BASE_PATH]: BASE, [PATCH_PATH]: saying("One.") });
  project.write({ [PATCH_PATH]: saying("Two.") }).commit();
  project
    .write({ [PATCH_PATH]: saying("Three."), "tenants/acme/agents/bot.yaml": { patches: [append("tone", "Beep.")] } })
    .commit();
  return project;
}

test("a rollback is a new version that holds the earlier one's files", () => {
  const project = threeVersions();
  const head = project.git("rev-parse", "HEAD");
  expect(project.run(["rollback", "acme", "--dry-run"]).stdout).toContain(
    "+  - { section: tone, op: append, value: Two. }",
  );
  expect(project.git("status", "--porcelain")).toBe("");

  expect(project.run(["rollback", "acme", "--to", "1", "--commit", "--reason", "A complaint."]).status).toBe(0);
  expect(project.read(PATCH_PATH)).toBe(saying("One."));
  expect(project.exists("tenants/acme/agents")).toBe(false);
  expect(project.git("rev-parse", "HEAD~1")).toBe(head);
  expect(project.run(["log", "acme", "--json"]).json().changes[0]).toMatchObject({
    version: 4,
    comment: expect.stringContaining("A complaint."),
  });
});

test("it is linted like any change", () => {
  const project = threeVersions();
  const locked = { sections: { ...BASE.sections, tone: { text: "Be brief." } } };
  project.write({ [BASE_PATH]: locked, "tenants/acme/agents": null, [PATCH_PATH]: patchFile([]) }).commit();
  expect(project.run(["rollback", "acme"])).toMatchObject({ status: 1, stderr: expect.stringContaining("locked") });
  expect(project.git("status", "--porcelain")).toBe("");
});

test("work that is not committed is overwritten only with --force", () => {
  const project = threeVersions().write({ [PATCH_PATH]: saying("Draft.") });
  expect(project.run(["rollback", "acme"]).status).toBe(2);
  expect(project.read(PATCH_PATH)).toBe(saying("Draft."));
  expect(project.run(["rollback", "acme", "--force"]).status).toBe(0);
  expect(project.read(PATCH_PATH)).toBe(saying("Two."));
});

test("a deleted tenant comes back", () => {
  const project = threeVersions();
  project.write({ tenants: null }).commit();
  expect(project.run(["rollback", "acme"]).status).toBe(0);
  expect(project.read(PATCH_PATH)).toBe(saying("Three."));
});

test("with -p, a tenant's other prompts stay as they are", () => {
  const other = "tenants/acme/sales/patches.yaml";
  const project = threeVersions();
  project.write({ "registry/sales/v1.yaml": BASE, [other]: patchFile([append("tone", "Sell.")], "sales@v1") }).commit();
  expect(project.run(["rollback", "acme", "-p", "support"]).status).toBe(0);
  expect([project.read(PATCH_PATH), project.exists(other)]).toEqual([saying("Two."), true]);
});

test.each([
  [["acme", "--to", "9"]],
  [["acme", "--to", "1.0.0"]],
  [["acne"]],
  [["acme", "-p", "suport"]],
  [["support"]],
])("rollback %j is refused", (args) => {
  const project = threeVersions();
  expect(project.run(["rollback", ...args]).status).toBe(2);
  expect(project.git("status", "--porcelain")).toBe("");
});

test("a base goes back by name; a running experiment is paused first", () => {
  const project = threeVersions();
  const arms = [
    { name: "control", weight: 50 },
    { name: "test", weight: 50, feature: "f" },
  ];
  project
    .write({
      "registry/support/features/f.yaml": { patches: [append("tone", "Test.")] },
      "registry/support/release.yaml": { versions: [], experiments: [{ id: "e", state: "running", arms }] },
    })
    .commit();
  project.edit(BASE_PATH, "Be brief.", "Be rude.").commit();
  expect(project.run(["rollback", "support", "--commit"]).stdout).toContain("Experiment e is paused.");
  expect(project.read(BASE_PATH)).toContain("Be rude.");
  expect(project.run(["rollback", "support", "--commit"]).status).toBe(0);
  expect(project.read(BASE_PATH)).toContain("Be brief.");
  expect(project.read("registry/support/release.yaml")).toContain("state: paused");
});

test("a released prompt's canary is drained, and its draft is restored only with --draft", () => {
  const project = threeVersions();
  project.run(["publish", "support", "--commit"]);
  project.edit(BASE_PATH, "Be brief.", "Be rude.").commit();
  const { version } = project.run(["publish", "support", "--commit", "--json"]).json();
  const versions = [
    { version: "1.0.0", state: "default" },
    { version, state: "canary", tenants: ["acme"] },
  ];
  project.write({ "registry/support/release.yaml": { versions } }).commit();
  expect(project.run(["resolve", "acme"]).stdout).toContain("Be rude.");

  expect(project.run(["rollback", "support", "--to", "1"]).stderr).toContain("--draft");
  expect(project.run(["rollback", "support", "--commit"]).status).toBe(0);
  expect(project.run(["resolve", "acme"]).stdout).toContain("Be brief.");
  expect(project.run(["rollback", "support", "--draft"]).status).toBe(0);
  expect(project.git("status", "--porcelain")).toBe(`M ${BASE_PATH}`);
});
