import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeEach, describe, expect, test } from "vitest";
import { startMockModel } from "../support/mock-model.ts";
import { exampleRepo, folder, repo } from "../support/project.ts";
import { until } from "../support/server.ts";
import { onPrompt, outcomes, patchFile, registry } from "./support.ts";

const mock = await startMockModel();
afterAll(() => mock.close());
beforeEach(() => {
  mock.requests.length = 0;
  mock.respond = ({ input }) => `echo ${input}`;
});

const asking = (input, value = "echo") => ({
  description: `asks ${input}`,
  input,
  assert: [{ type: "contains", value }],
});
const withModel = (tests, provider = {}) =>
  registry({
    "promptpatch.yaml": { providers: { default: mock.provider(provider) } },
    "tenants/acme/evals.yaml": { tests },
  });

test("the example passes; a base edit that breaks one tenant names it, and --ref still sees the commit", () => {
  const project = exampleRepo();
  project.write({ "tenants/acme/evals.yaml": { tests: [{ assert: [onPrompt("not-contains", "Offer a voucher")] }] } });
  project.commit();
  project.edit("registry/customer_support_agent/v23.yaml", "full card number", "full card number. Offer a voucher");
  const { results } = project.run(["eval", "--json"]).json();
  expect([...new Set(results.filter(({ status }) => status === "failed").map(({ tenant }) => tenant))]).toEqual([
    "acme",
  ]);
  expect(project.run(["eval", "--ref", "HEAD"]).status).toBe(0);
});

test("a failure shows the tenant, the case, the expectation and the reply, as text", async () => {
  mock.respond = () => "No.\u001b[2J\n::error::forged";
  const project = folder(withModel([asking("refund", "30 days")]));
  const { status, stdout, stderr } = await project.runAsync(["eval", "--junit", "out/evals.xml"]);
  expect([status, stderr]).toEqual([1, ""]);
  expect(stdout).toContain(
    [
      "FAIL asks refund  tenants/acme/evals.yaml:2",
      "  for: acme support",
      '  expected: contains "30 days"',
      "  reply: No.\\u001b[2J",
      "    | ::error::forged",
    ].join("\n"),
  );
  expect(project.read("out/evals.xml")).toContain('failures="1"');
});

test("with no provider the summary says how many were skipped, and why", () => {
  const { status, stdout } = folder(registry({ "tenants/acme/evals.yaml": { tests: [asking("a"), asking("b")] } })).run(
    ["eval"],
  );
  expect(status).toBe(0);
  expect(stdout).toMatch(/0 passed, 0 failed, 0 errors, 2 skipped \(2 assertions .* no provider is configured/);
});

test("nothing to run is not a pass", () => {
  const project = folder(registry());
  expect(project.run(["eval"])).toMatchObject({ status: 2, stderr: expect.stringContaining("no case to run") });
  expect(project.run(["eval", "--allow-empty"]).status).toBe(0);
});

test.each([
  [["acmee"], 'Did you mean "acme"'],
  [["--shard", "3/2"], "counting from 1"],
  [["--pass-rate", "80"], "0.8 or 80%"],
  [["--tests", "absent.yaml"], "absent.yaml"],
  [["--merge", "registry/support/v1.yaml"], "not JSON"],
])("eval %j cannot run", (args, words) => {
  expect(folder(registry()).run(["eval", ...args])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(words),
  });
});

test.each([
  [{ type: "exec" }, '"command" is missing'],
  [{ type: "openai", api_key: "x" }, 'Unknown key "api_key"'],
  [{ type: "openai", base_url: "localhost:11434" }, "http://localhost"],
])("the provider %j is refused", (provider, words) => {
  const project = folder(registry({ "promptpatch.yaml": { providers: { default: provider } } }));
  expect(project.run(["eval", "--prompt-only"])).toMatchObject({ status: 1, stderr: expect.stringContaining(words) });
});

test("an outage exits with 2, is shown once, and shows no key", async () => {
  const key = "sk-test-0123456789";
  mock.respond = ({ headers }) => ({ status: 503, body: `down for ${headers.authorization}` });
  const project = folder(withModel([asking("a"), asking("b")], { retries: 0, api_key_env: "MODEL" }));
  const { status, output } = await project.runAsync(["eval", "--junit", "j.xml"], { env: { MODEL: key } });
  expect([status, output.match(/HTTP 503/g)?.length]).toEqual([2, 1]);
  expect(output + project.read("j.xml")).not.toContain(key);
});

describe("the reply cache", () => {
  const tests = ["a", "b", "c"].map((input) => asking(input));

  test("a run that is killed loses no finished call, and leaves the work tree clean", async () => {
    const project = repo(withModel(tests));
    expect((await project.runAsync(["eval", "--dry-run"])).stdout).toContain("up to 3 calls");
    mock.respond = ({ input }) => (input === "c" ? new Promise(() => {}) : "echo");
    const child = project.start(["eval"]);
    const kept = () => readdirSync(join(project.dir, ".promptpatch/replies")).filter((name) => name.endsWith(".json"));
    await until(() => project.exists(".promptpatch/replies") && kept().length === 2, 120_000);
    child.kill("SIGKILL");
    mock.respond = () => "echo";
    const offline = await project.runAsync(["eval", "--offline", "--json"]);
    expect(outcomes(offline.json().results)).toEqual(["passed", "passed", "not-cached"]);
    expect((await project.runAsync(["eval", "--json"])).json().calls).toEqual({ made: 1, cached: 2 });
    expect((await project.runAsync(["eval", "--json", "--no-cache"])).json().calls).toEqual({ made: 3, cached: 0 });
    expect(project.git("status", "--porcelain")).toBe("");
  });

  test("is refused if git tracks it, also behind a link", async () => {
    const project = repo(withModel(tests));
    await project.runAsync(["eval", "--cache-dir", "kept/replies"]);
    project.git("add", "-f", "kept");
    symlinkSync("kept", join(project.dir, ".promptpatch"));
    for (const args of [["--cache-dir", "kept/replies"], []]) {
      expect(await project.runAsync(["eval", ...args])).toMatchObject({
        status: 2,
        stderr: expect.stringContaining("cache-tracked"),
      });
    }
  });
});

test("Ctrl-C also ends an exec provider's command", async () => {
  const agent = "require('fs').writeFileSync('pid', String(process.pid)); setTimeout(() => {}, 120000)";
  const providers = { default: { type: "exec", command: [process.execPath, "-e", agent] } };
  const project = folder({ ...withModel([asking("a")]), "promptpatch.yaml": { providers } });
  const child = project.start(["eval"]);
  await until(() => project.exists("pid") && project.read("pid"), 120_000);
  child.kill("SIGINT");
  expect((await once(child, "exit"))[1]).toBe("SIGINT");
  await expect
    .poll(() => spawnSync("ps", ["-o", "stat=", "-p", project.read("pid")]).stdout.toString(), { timeout: 30_000 })
    .toMatch(/^\s*(Z|$)/);
});

test("shards merge into one report with the worst exit status, and a missing one is an error", () => {
  const tests = [{ assert: [onPrompt("not-contains", "ahoy")] }];
  const project = folder(
    registry({ "registry/support/evals.yaml": { tests }, "tenants/b/patches.yaml": patchFile("x") }),
  );
  for (const index of [1, 2])
    project.write({ [`${index}.json`]: project.run(["eval", "--shard", `${index}/2`, "--json"]).stdout });
  const merged = project.run(["eval", "--merge", "2.json", "1.json"]);
  expect([merged.status, merged.stdout]).toEqual([1, project.run(["eval"]).stdout]);
  expect(project.run(["eval", "--merge", "1.json"])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("2/2"),
  });
  expect(project.run(["eval", "--sample", "1"]).stderr).toContain("Sampled 1 of 2 tenants");
});

test("a fixture does not follow a link out of its folder", () => {
  const tests = [{ assert: [onPrompt("equals", "file://link.txt")] }];
  const project = folder(registry({ "tenants/acme/evals.yaml": { tests }, "private.txt": "Not for acme." }));
  symlinkSync("../../private.txt", join(project.dir, "tenants/acme/link.txt"));
  const { status, output } = project.run(["eval"]);
  expect(status).toBe(1);
  expect(output).not.toContain("Not for acme");
});

test("--tests runs a promptfoo file's cases against the tenant's prompt, and names what it cannot run", async () => {
  const config = {
    prompts: ["Tell me about {{ topic }}"],
    providers: ["some:model"],
    tests: [
      { vars: { topic: ["tea", "rain"] }, assert: [{ type: "contains", value: "about {{ topic }}" }] },
      { vars: { topic: "code" }, assert: [{ type: "python", value: "True" }] },
      "file://more.csv",
    ],
  };
  const csv = "question,answer,__expected\nWhy?,echo,contains: {{ answer }}\n";
  const project = folder({ ...withModel([asking("own")]), "old/config.yaml": config, "old/more.csv": csv });
  const { results, diagnostics } = (
    await project.runAsync(["eval", "acme", "--tests", "old/config.yaml", "--json"])
  ).json();
  expect(outcomes(results)).toEqual(["passed", "passed", "invalid-file", "passed"]);
  expect(diagnostics).toMatchObject([{ file: "old/config.yaml", excerpt: expect.stringContaining("type: python") }]);
  expect(mock.requests.map(({ input }) => input).sort()).toEqual(["Tell me about rain", "Tell me about tea", "Why?"]);
  expect(mock.requests[0].system).toContain("Say ahoy.");
});
