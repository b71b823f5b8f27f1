import { expect, test } from "vitest";
import { exampleRepo } from "../support/project.ts";

const BASE = "registry/customer_support_agent/v23.yaml";
const text = (project, ...args) => project.run(["resolve", ...args]).stdout;
const failure = (status, code) => ({ status, stderr: expect.stringContaining(`[${code}]`) });

test("variant moves the patches and their comments, follows its parent, and refuses a cycle", () => {
  const project = exampleRepo().edit(
    "tenants/acme/patches.yaml",
    "  - section: signoff",
    "  # Legal asked.\n  - section: signoff",
  );
  const before = text(project, "acme", "--agent", "billing");
  expect(project.run(["variant", "acme", "--name", "formal"]).status).toBe(0);
  expect(text(project, "acme", "--agent", "billing")).toBe(before);
  expect(project.read("registry/formal/v1.yaml")).toMatch(
    /base\.json\nextends: customer_support_agent@v23\n.*# Legal asked/s,
  );
  project.edit(BASE, "120 words", "90 words");
  expect(text(project, "acme")).toContain("90 words");
  for (const name of ["formal", "customer_support_agent"]) {
    expect(project.run(["variant", "acme", "--name", name])).toMatchObject(failure(2, "variant-cycle"));
  }
  expect(project.run(["variant", "globex", "--name", "Formal"])).toMatchObject(failure(2, "prompt-exists"));
  expect(project.run(["variant", "acme", "--name", "other"])).toMatchObject(failure(2, "no-patches"));
  expect(project.run(["variant", "globex", "--name", "../x"])).toMatchObject(failure(2, "invalid-name"));
});

test("a fork is made once, is gated, shows in diff, and shrinks back", () => {
  const project = exampleRepo();
  const before = text(project, "acme");
  expect(project.run(["fork", "acme", "--commit"]).stdout).toContain("Its own: tone, signoff, footer");
  expect(text(project, "acme")).toBe(before);
  expect(project.run(["fork", "acme"])).toMatchObject(failure(2, "already-forked"));
  expect(project.run(["fork", "acne"])).toMatchObject(failure(2, "unknown-tenant"));

  project.edit("tenants/acme/patches.yaml", "120 words.", "120 words.\n      Never joke.").commit();
  project.edit("tenants/acme/patches.yaml", "\n      Never joke.", "");
  const gate = project.run(["gate", "--base", "HEAD", "--prompt-only", "--json"]).json();
  expect(JSON.stringify(gate)).toMatch(/Never joke.{0,4} is gone/);
  expect(gate.results.map(({ tenant }) => tenant)).toContain("acme");

  project.edit(BASE, "120 words", "90 words");
  expect(project.run(["diff", "acme"]).stdout).toContain("the fork does not get this");
  expect(project.run(["restore", "acme", "--as-patches"]).status).toBe(0);
  expect(text(project, "acme")).toBe(before);
  expect(project.read("tenants/acme/patches.yaml")).not.toMatch(/forked_from|Answer the question/);
});

test("restore shows what goes, needs --force where there is no fork, and can drop a lag", () => {
  const project = exampleRepo();
  expect(project.run(["restore", "acme"])).toMatchObject(failure(2, "not-forked"));
  expect(project.run(["restore", "acme", "--force"]).stdout).toContain("- Be formal and precise.");
  project.run(["fork", "globex"]);
  project.edit(BASE, "120 words", "90 words");
  expect(project.run(["restore", "globex", "--as-patches", "--dry-run"]).stdout).toContain("older text of tone");
  project.run(["restore", "globex", "--drop-lag"]);
  expect(text(project, "globex")).toMatch(/90 words.*not medical advice/s);
});

test("fork onboards a new tenant to many prompts at once", () => {
  const prompt = (category, ops) => ({ category, sections: { body: { text: "Help.", ops } } });
  const project = exampleRepo().write({
    "registry/sales/v1.yaml": prompt("sales", ["replace"]),
    "registry/fixed/v1.yaml": prompt("sales", ["append"]),
  });
  expect(project.run(["fork", "hooli", "--category", "sales", "--json"]).json()).toMatchObject({
    forks: [{ prompt: "sales" }],
    skipped: [{ prompt: "fixed", code: "nothing-to-fork" }],
  });
  expect(project.run(["fork", "hooli", "--all", "--json"]).json().forks).toMatchObject([
    { prompt: "customer_support_agent" },
  ]);
  expect(project.run(["fork", "hooli", "--category", "sale"])).toMatchObject(failure(2, "unknown-category"));
  expect(project.run(["lint"]).status).toBe(0);
});

function withNextLine() {
  const project = exampleRepo();
  const next = project
    .read(BASE)
    .replace("  constraints:\n", "  rules:\n    renamed_from: [constraints]\n")
    .replace("Never reveal", "Do not reveal");
  return project.write({ "registry/customer_support_agent/v24.yaml": next });
}
const UPGRADE = ["upgrade", "customer_support_agent", "--to", "v24"];

test("upgrade rewrites pins and renamed sections, and nothing else", () => {
  const project = withNextLine();
  project.commit();
  const result = project.run(UPGRADE);
  expect(result).toMatchObject({ status: 0, stdout: expect.stringContaining("+ - Do not reveal") });
  const changed = project.git("diff", "-U0").match(/^\+[^+].*/gm);
  expect(new Set(changed)).toEqual(new Set(["+base_prompt: customer_support_agent@v24", "+  - section: rules"]));
  expect(changed).toHaveLength(5);
  expect(project.run([...UPGRADE, "--json"]).json()).toMatchObject({ moved: [], blocked: [], files: [] });
  expect(project.run(["upgrade", "--to", "v25"])).toMatchObject(failure(2, "unknown-version"));
});

test.each([
  [
    "a find that no longer matches",
    "registry/customer_support_agent/v24.yaml",
    "Be warm and",
    "Be kind and",
    "find-no-match",
  ],
  [
    "a patch for the old line only",
    "tenants/acme/patches.yaml",
    "    op: append",
    "    versions: 23.x\n    op: append",
    "upgrade-drops-patch",
  ],
  ["a broken file", "tenants/acme/patches.yaml", "patches:", "patches: [", "yaml-syntax"],
  ["an agent's patch", "tenants/acme/agents/billing.yaml", "section: constraints", "section: gone", "unknown-section"],
])("upgrade leaves alone and lists a tenant with %s", (_name, path, from, to, code) => {
  const project = withNextLine().edit(path, from, to);
  project.edit(BASE, "sections:\n", "sections:\n  gone: { patchable: true }\n").commit();
  const result = project.run([...UPGRADE, "--json"]);
  expect([result.status, result.json()]).toMatchObject([
    1,
    { moved: [{ tenant: "globex" }, { tenant: "initech" }], blocked: [{ tenant: "acme", diagnostics: [{ code }] }] },
  ]);
  expect(project.git("status", "--porcelain", "tenants/acme")).toBe("");
});

test("a variant moves with all of its tenants, or stays", () => {
  const project = withNextLine();
  project.run(["variant", "globex", "--name", "health"]);
  const patches = [{ section: "tone", op: "redact", value: "Answer the question first" }];
  project.write({ "tenants/hooli/patches.yaml": { base_prompt: "health@v1", patches } });
  const next = "registry/customer_support_agent/v24.yaml";
  const blocked = (...args) =>
    project
      .run([...UPGRADE, ...args, "--json"])
      .json()
      .blocked.map(({ tenant }) => tenant);
  expect(blocked("--tenant", "globex")).toEqual(["globex"]);
  project.edit(next, "Answer the question", "Answer it");
  expect(blocked()).toEqual([null, "globex", "hooli"]);
  project.edit(next, "Answer it", "Answer the question");
  expect(blocked()).toEqual([]);
  expect(project.read("registry/health/v1.yaml")).toMatch(/@v24\n.*section: rules/s);
  expect(text(project, "hooli")).toContain("Do not reveal");
});

test("with releases, adopt and variant keep to the served version, and upgrade waits for the new line's", () => {
  const project = exampleRepo();
  expect(project.run(["publish", "customer_support_agent"])).toMatchObject({ status: 0 });
  project.write({ "hooli.md": text(project).replace("120 words", "50 words") });
  const next = project.read(BASE).replace("Never reveal", "Do not reveal");
  project.edit(BASE, "then explain", "then say why");
  expect(project.run(["adopt", "hooli.md", "--widen-ops"])).toMatchObject(failure(2, "adopt-published"));
  expect(project.run(["adopt", "hooli.md"]).status).toBe(0);
  expect(project.run(["variant", "hooli", "--name", "short"]).status).toBe(0);
  expect(text(project, "hooli")).toBe(project.read("hooli.md"));
  project.write({ "registry/customer_support_agent/v24.yaml": next });
  expect(project.run(UPGRADE)).toMatchObject(failure(2, "not-served"));
});
