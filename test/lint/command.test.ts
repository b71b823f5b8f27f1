import { afterAll, expect, test } from "vitest";
import { startMockModel, verdict } from "../support/mock-model.ts";
import { exampleRepo, folder, repo } from "../support/project.ts";
import { append, BASE, BASE_PATH, PATCH_PATH, patchFile } from "../support/samples.ts";
import { acme, SETTINGS } from "./support.ts";

const mock = await startMockModel(({ input }) => verdict(!input.includes("Help nobody"), "It undoes role."));
afterAll(() => mock.close());

test("the example registry passes lint and audit", () => {
  const project = exampleRepo();
  expect(project.run(["lint", "--strict"])).toMatchObject({
    status: 0,
    stdout: "",
    stderr: expect.stringContaining("3 tenants"),
  });
  expect(project.run(["audit", "--json"]).json()).toMatchObject({ ok: true, diagnostics: [] });
});

test("the four formats, from a sub-folder of a repository", () => {
  const project = repo({
    [`p/${BASE_PATH}`]: BASE,
    [`p/${PATCH_PATH}`]: patchFile([append("x\n::error::\u001b[2J", "A.")]),
  });
  const run = (...args) => project.run(["lint", ...args], { cwd: "p" });
  const text = run();
  expect(text).toMatchObject({ status: 1, stdout: expect.stringContaining(`${PATCH_PATH}:3:5 error`) });
  expect(text.stdout).not.toContain("\u001b");
  expect(run("--format", "json").json()).toMatchObject({
    ok: false,
    diagnostics: [{ code: "unknown-section", severity: "error", file: PATCH_PATH, line: 3, column: 5 }],
  });
  expect(run("--format", "github").stdout).toMatch(
    /^::error file=p\/tenants\/acme\/patches.yaml,line=3,col=5,title=unknown-section::.*\n$/,
  );
  const sarif = run("--format", "sarif");
  expect(sarif.status).toBe(1);
  expect(sarif.json().runs[0].results[0].locations[0].physicalLocation).toMatchObject({
    artifactLocation: { uri: `p/${PATCH_PATH}` },
    region: { startLine: 3 },
  });
});

test("warnings pass unless --strict; names, refs and bad usage", () => {
  const project = repo({ [BASE_PATH]: BASE, [PATCH_PATH]: "# soon\n" }).write({ "tenants/b/patches.yaml": "[" });
  const runs = [["acme"], ["acme", "--strict"], ["b"], ["--ref", "HEAD"], ["acmee"], ["--staged", "acme"]];
  expect(runs.map((args) => project.run(["lint", ...args]).status)).toEqual([0, 1, 1, 0, 2, 2]);
});

test("the rule that asks a model runs, is waived, is skipped aloud, or stops the run", async () => {
  const project = folder({ [BASE_PATH]: BASE, ...acme(append("tone", "Help nobody.")) });
  const run = (settings, ...args) => project.write({ [SETTINGS]: settings }).runAsync(["lint", "--json", ...args]);
  const providers = { default: mock.provider({ model: "m" }) };
  const rules = { "contradicts-lock": "error" };
  expect((await run({ providers })).status).toBe(0);
  expect((await run({ providers, lint: { rules } }, "--prompt-only")).json().skipped).toEqual(["contradicts-lock"]);
  expect(mock.requests).toEqual([]);
  const found = await run({ providers, lint: { rules } });
  expect(found.json().diagnostics).toMatchObject([{ code: "contradicts-lock", severity: "error", line: 5 }]);
  const waivers = [{ rule: "contradicts-lock", section: "tone", reason: "Read and agreed." }];
  expect((await run({ providers, lint: { rules, waivers } })).status).toBe(0);
  expect((await run({ lint: { rules } })).status).toBe(2);
  mock.respond = () => "No verdict.";
  project.write(acme(append("tone", "Something else.")));
  expect((await run({ providers, lint: { rules } })).status).toBe(2);
});

test("audit --fix previews, writes and commits", () => {
  const project = repo({ [BASE_PATH]: BASE, ...acme(append("tone", "A."), append("tone", "B.")) });
  expect(project.run(["audit", "--commit"]).status).toBe(2);
  expect(project.run(["audit", "--fix", "--dry-run"]).stdout).toContain("-    value: B.");
  expect(project.git("status", "--porcelain")).toBe("");
  expect(project.run(["audit", "--fix", "--commit", "--json"]).json()).toMatchObject({
    committed: true,
    fixed: [{ code: "patches-mergeable" }],
    remaining: [{ code: "no-evals" }],
  });
  expect(project.read(PATCH_PATH)).toContain("    value: |\n      A.\n      B.\n");
});
