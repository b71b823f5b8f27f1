import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folder } from "../../support/project.ts";

const TEXT = "# Role\n\nYou help {{ name }}, café owner.\n\n# Safety\n\nGive no medical advice.\n";
const BASE = "registry/support/v1.yaml";

test("imports into an empty folder, prints the locks, and holds tenants to them", () => {
  const project = folder({ "support.md": TEXT });
  const result = project.run(["import", "support.md", "--name", "support"]);
  expect(result.status).toBe(0);
  expect(result.stdout).toMatch(/^role +append .*\nsafety +locked .*Variables: name$/ms);
  expect(project.run(["resolve"]).stdout).toBe(TEXT);
  const patches = [{ section: "safety", op: "append", value: "Except on Fridays." }];
  project.write({ "tenants/acme/patches.yaml": { base_prompt: "support@v1", patches } });
  expect(project.run(["resolve", "acme"])).toMatchObject({ status: 1, stderr: expect.stringContaining("locked") });
});

test("other encodings and line ends, and standard input, give the same base", () => {
  const windows = TEXT.replaceAll("\n", "\r\n");
  const project = folder({
    "support.md": TEXT,
    "bom.md": `\uFEFF${windows}`,
    "wide.md": Buffer.from(`\uFEFF${windows}`, "utf16le"),
  });
  project.run(["import", "support.md"]);
  const expected = project.read(BASE);
  for (const file of ["bom.md", "wide.md", "-"]) {
    project.write({ registry: null }).run(["import", file, "--name", "support"], { input: TEXT });
    expect(project.read(BASE)).toBe(expected);
  }
});

test("nothing is replaced without --force, or written by --dry-run", () => {
  const project = folder({ "support.md": TEXT, "other.md": "Other." });
  const preview = project.run(["import", "support.md", "--dry-run", "--json", "--patchable", "none"]).json();
  expect(preview).toMatchObject({ prompt: "support", sections: [{ id: "role", patchable: false }, { id: "safety" }] });
  expect(project.exists("registry")).toBe(false);
  project.run(["import", "support.md"]);
  expect(project.run(["import", "other.md", "--name", "support"])).toMatchObject({ status: 2 });
  expect(project.read(BASE)).toContain("You help");
  expect(project.run(["import", "other.md", "--name", "support", "--force"]).status).toBe(0);
  expect(project.run(["resolve"]).stdout).toBe("Other.\n");
});

test.each([
  ["empty-file", " \n\n", "a"],
  ["binary-file", Buffer.from([0x89, 0x50, 0x4e, 0x47, 0, 0, 1]), "a"],
  ["bad-encoding", Buffer.from("café", "latin1"), "a"],
  ["invalid-name", "Text.", "../a"],
  ["invalid-name", "Text.", "agents"],
])("%s is refused, and nothing is written", (code, content, name) => {
  const project = folder({ "p.md": content });
  const result = project.run(["import", "p.md", "--name", name, "--json"]);
  expect(result.json().error.code).toBe(code);
  expect(result.status).not.toBe(0);
  expect(project.exists("registry")).toBe(false);
});

test("an include is read from beside the file, and from nowhere else", () => {
  const project = folder({ "outside.txt": "PRIVATE", "in/parts/a.txt": "Inside.\n" });
  symlinkSync(join(project.dir, "outside.txt"), join(project.dir, "in/link.txt"));
  const resolved = (path) => {
    project.write({ "in/p.j2": `{% include "${path}" %}` }).run(["import", "in/p.j2", "--force"]);
    return project.run(["resolve"]).stdout;
  };
  expect(resolved("parts/a.txt")).toBe("Inside.\n");
  for (const path of ["../outside.txt", "link.txt", join(project.dir, "outside.txt")]) {
    expect(resolved(path)).toBe(`{% include "${path}" %}\n`);
  }
});

test("--force is refused where a tenant's patch would stop applying", () => {
  const project = folder({ "support.md": TEXT, "other.md": "Other." });
  project.run(["import", "support.md"]);
  const patches = [{ section: "role", op: "append", value: "Be brief." }];
  project.write({ "tenants/acme/patches.yaml": { base_prompt: "support@v1", patches } });
  expect(project.run(["import", "other.md", "--name", "support", "--force"]).status).toBe(1);
  expect(project.run(["resolve", "acme"]).stdout).toContain("Be brief.");
});
