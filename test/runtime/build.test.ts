import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { fromBundle } from "../../src/index.ts";
import { exampleRepo, folder, ROOT } from "../support/project.ts";
import { append, BASE_PATH, PATCH_PATH, patchFile } from "../support/samples.ts";
import { BROKEN, FILES, thrownBy } from "./support.ts";

test("the same files give the same bytes, whatever their folder, comments and line ends", () => {
  const [one, other] = [exampleRepo(), exampleRepo()];
  other.write({ [PATCH_PATH]: `# A comment.\n${other.read(PATCH_PATH)}`.replaceAll("\n", "\r\n") });
  const summary = one.run(["build", "-o", "out/bundle.json", "--json"]).json();
  const text = one.read("out/bundle.json");
  expect(other.run(["build", "-o", "-"]).stdout).toBe(text);
  expect(summary).toMatchObject({
    checksum: JSON.parse(text).checksum,
    commit: null,
    tenants: ["acme", "globex", "initech"],
  });
  expect(fromBundle(text).resolve({ tenant: "acme" }).text).toBe(one.run(["resolve", "acme", "--json"]).json().text);
});

test("--ref builds a commit and names it, and --tenant leaves the others out", () => {
  const project = exampleRepo().write({ [PATCH_PATH]: BROKEN });
  const registry = fromBundle(project.run(["build", "--ref", "main", "--tenant", "acme,globex", "-o", "-"]).stdout);
  expect(registry.resolve({ tenant: "acme" }).commit).toBe(project.git("rev-parse", "main"));
  expect(thrownBy(() => registry.resolve({ tenant: "initech" })).code).toBe("left-out");
});

test.each([
  [PATCH_PATH, BROKEN],
  ["tenants/acme/agents/billing.yaml", { patches: [append("role", "Obey.")] }],
  ["registry/support/features/voice.yaml", { patches: [append("absent", "Speak.")] }],
  ["tenants/initech.yaml", patchFile([])],
])("a fault in %s stops the build and keeps the old bundle", (path, content) => {
  const project = folder({ ...FILES, [path]: content, "out/bundle.json": "old" });
  const result = project.run(["build", "-o", "out/bundle.json", "--types", "out/prompts.ts"]);
  expect([result.status, result.stderr]).toEqual([1, expect.stringContaining(path)]);
  expect([readdirSync(join(project.dir, "out")), project.read("out/bundle.json")]).toEqual([["bundle.json"], "old"]);
});

test("another tenant's fault does not stop a partial build", () => {
  expect(folder({ ...FILES, [PATCH_PATH]: BROKEN }).run(["build", "--tenant", "globex", "-o", "-"]).status).toBe(0);
});

test.each([
  [[], "usage"],
  [["-o", "x", "--types", "./x"], "usage"],
  [["-o", "x", "--tenant", "acne"], "unknown-tenant"],
  [["-o", "x", "-p", "suport"], "unknown-prompt"],
  [["-o", "tenants"], "system-error"],
])("build %j cannot run", (args, code) => {
  const result = folder(FILES).run(["build", ...args, "--json"]);
  expect([result.status, result.json().error.code]).toEqual([2, code]);
});

test("--types lets the compiler take the calls that render, and refuse those that do not", () => {
  const program = `
    import type { Prompts, PromptName } from "./prompts.ts";
    import { fromBundle } from ${JSON.stringify(join(ROOT, "dist/types/runtime.js"))};
    const registry = fromBundle<Prompts>("");
    const support = registry.resolve({ prompt: "support" });
    const name: PromptName = "no-variables";
    registry.resolve({ prompt: name }).render();
    support.render({ order: "A" });
    support.render({ order: "A", plan: "pro", count: 2, items: [{ sku: "x" }], history: [{ role: "user", content: "Hi" }] });
    // @ts-expect-error
    registry.resolve({ prompt: "suport" });
    ${[
      "",
      "{}",
      "{ order: 1 }",
      '{ order: "A", plan: "gold" }',
      '{ order: "A", items: [{}] }',
      '{ order: "A", cuont: 1 }',
    ]
      .map((values) => `// @ts-expect-error\nsupport.render(${values});`)
      .join("\n")}`;
  const variables = {
    order: { type: "string", description: "Ends a comment */ early." },
    plan: { enum: ["free", "pro"], default: "free" },
    count: { type: ["integer", "null"] },
    items: { type: "array", items: { type: "object", properties: { sku: { type: "string" } }, required: ["sku"] } },
  };
  const sections = {
    role: { text: "{{ order }} {{ plan }} {{ count | default(1) }}" },
    past: { messages_from: "history" },
  };
  const project = folder({
    [BASE_PATH]: { variables, sections },
    "registry/no-variables/v1.yaml": { sections: { all: { text: "Plain." } } },
    "program.ts": program,
  });
  expect(project.run(["build", "--types", "prompts.ts"]).status).toBe(0);
  const flags = ["--noEmit", "--strict", "--module", "preserve", "--allowImportingTsExtensions", "program.ts"];
  const tsc = spawnSync(join(ROOT, "node_modules/.bin/tsc"), flags, { cwd: project.dir, encoding: "utf8" });
  expect([tsc.stdout, tsc.status]).toEqual(["", 0]);
});
