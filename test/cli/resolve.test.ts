import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { COMMANDS } from "../../src/cli/catalogue.ts";
import { BIN, exampleRepo, folder } from "../support/project.ts";
import { append, BASE, BASE_PATH, PATCH_PATH, patchFile } from "../support/samples.ts";

const TEXT = "You help.\n\nBe brief.\nSmile.\n\n## Rules\nCheck the order.";
const small = (files = {}) =>
  folder({ [BASE_PATH]: BASE, [PATCH_PATH]: patchFile([append("tone", "Smile.")]), ...files });

test("stdout holds the prompt and one newline, from any folder below the root", () => {
  const project = small();
  expect(project.run(["resolve", "acme"], { cwd: "tenants/acme" })).toMatchObject({ status: 0, stdout: `${TEXT}\n` });
  expect(folder().run(["-C", project.dir, "resolve", "acme"]).stdout).toBe(`${TEXT}\n`);
});

test("--ref reads the commit, not the work tree", () => {
  const project = exampleRepo().edit(PATCH_PATH, "Be formal", "Be solemn");
  expect(project.run(["resolve", "acme", "--ref", "HEAD"]).stdout).toContain("Be formal");
  expect(project.run(["resolve", "acme", "--ref", "nowhere"])).toMatchObject({ status: 2, stdout: "" });
});

test("one tenant's broken file stops no other, and the run still fails", () => {
  const project = small({ "tenants/broken/patches.yaml": "patches: [" });
  const all = project.run(["resolve", "--all", "--json"]);
  expect([all.status, all.json().tenant]).toEqual([1, "acme"]);
  expect(all.stderr).toContain("tenants/broken/patches.yaml:1:");
  expect(project.run(["resolve", "broken"])).toMatchObject({ status: 1, stdout: "" });
  expect(project.run(["resolve", "acme"]).status).toBe(0);
  const listed = project.run(["list", "--json"]);
  expect([listed.status, listed.json().diagnostics[0].file]).toEqual([1, "tenants/broken/patches.yaml"]);
});

test.each([
  [["resolve", "acne"]],
  [["resolve", "--nope"]],
  [["resolv"]],
  [["resolve", "-C", "/nowhere"]],
  [["render", "--var", "x"]],
])("%j could not run, and says so without a stack trace", (args) => {
  const { status, stdout, stderr } = small().run(args);
  expect([status, stdout]).toEqual([2, ""]);
  expect(stderr).toMatch(/error/);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test("a reader that has had enough is no error", () => {
  const project = small({ [BASE_PATH]: { sections: { tone: { patchable: true, text: "line\n".repeat(100_000) } } } });
  const script = 'set -o pipefail; "$0" "$1" resolve acme 2>/dev/null | head -1';
  expect(execFileSync("bash", ["-c", script, process.execPath, BIN], { cwd: project.dir }).toString()).toBe("line\n");
});

test("the help shows every command with an example", () => {
  const { stdout } = folder().run(["--help"]);
  for (const { example } of COMMANDS) expect(stdout).toContain(example);
});

test("list says who customises what", () => {
  const project = exampleRepo().write({ "tenants/plain/tenant.yaml": { variables: { company: "Plain" } } });
  const { prompts, tenants } = project.run(["list", "--json"]).json();
  expect(prompts).toMatchObject([
    { prompt: "customer_support_agent", lines: ["v23"], tenants: 3, features: ["voice"] },
  ]);
  expect(tenants.map(({ tenant, patches }) => `${tenant} ${patches.length}`)).toEqual([
    "acme 3",
    "globex 2",
    "initech 1",
    "plain 0",
  ]);
  expect(project.run(["list"]).stdout).toMatch(
    /acme +customer_support_agent@v23 +tone, banned_phrases, signoff +billing/,
  );
});

test("render reads each variable as its schema wants it", () => {
  const variables = { id: { type: "string" }, count: { type: "integer" }, vip: { type: "boolean" } };
  const sections = { all: { text: "{{ id }} {{ count + 1 }} {{ 'yes' if vip else 'no' }} {{ tenant.name }}" } };
  const project = folder({
    [BASE_PATH]: { variables, tenant_variables: { name: { default: "ours" } }, sections },
    "vars.yaml": "id: 007\ncount: 1\nvip: true\ntenant: { name: theirs }\n",
  });
  const run = (...args) => project.run(["render", "--vars", "vars.yaml", ...args]);
  expect(run()).toMatchObject({ stdout: "007 2 yes ours\n", stderr: expect.stringContaining('Ignored "tenant"') });
  expect(run("--var", "id=1.10={{ x }}", "--var", "count=41", "--var", "vip=false").stdout).toBe(
    "1.10={{ x }} 42 no ours\n",
  );
  expect(run("--var", "count=many")).toMatchObject({ status: 2, stderr: expect.stringContaining('"count"') });
  expect(run("--var", "cuont=1").stderr).toContain('no variable "cuont"');
  expect(project.run(["render"])).toMatchObject({ status: 2, stdout: "" });
});

test("a null in a file of variables is no value, not the word", () => {
  const project = exampleRepo().write({ "vars.json": '{ "customer_name": null }' });
  expect(project.run(["render", "acme", "--vars", "vars.json"]).stdout).toContain("this conversation.\n\n## Tone");
});

test.each(["tenants/ACME/patches.yaml", "tenants/acme.yaml"])("one tenant's resolve still notices %s", (path) => {
  const project = exampleRepo();
  expect(project.write({ [path]: project.read(PATCH_PATH) }).run(["resolve", "acme"])).toMatchObject({
    status: 1,
    stdout: "",
  });
});
