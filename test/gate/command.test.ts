import { readdirSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeEach, expect, test } from "vitest";
import { startMockModel } from "../support/mock-model.ts";
import { exampleRepo, repo } from "../support/project.ts";
import { append, BASE_PATH, PATCH_PATH, patchFile } from "../support/samples.ts";
import { base, cases, codes, FILES, has, labels, SECTIONS, toned } from "./support.ts";

const mock = await startMockModel();
afterAll(() => mock.close());
// The mock repeats its system prompt, so a reply shows what the prompt holds.
beforeEach(() => Object.assign(mock, { requests: [], respond: ({ system }) => system }));

const NAMES = Array.from({ length: 100 }, (_, index) => `shop${String(index).padStart(3, "0")}`);
const KEY = "sk-test-0123456789abcdef0123456789";
const env = { MODEL_KEY: KEY };
const settings = (more) => ({
  "promptpatch.yaml": { providers: { default: mock.provider({ api_key_env: "MODEL_KEY", retries: 0, ...more }) } },
});
const asks = (value) =>
  cases({ description: "answers in its voice", input: "Hello", assert: [{ type: "contains", value }] });

/** On a branch of a registry in which only shop042 relies on the base's wording. */
function hundred() {
  const tenants = NAMES.flatMap((name) => [
    [`tenants/${name}/patches.yaml`, patchFile([append("tone", `Speak as ${name}.`)])],
    [`tenants/${name}/evals.yaml`, asks(name === "shop042" ? "Be brief" : name)],
  ]);
  return onBranch({ [BASE_PATH]: base(), ...settings(), ...Object.fromEntries(tenants) });
}

function onBranch(files) {
  const project = repo(files);
  project.git("checkout", "-qb", "change");
  return { ...project, gate: (...args) => project.runAsync(["gate", "--base", "main", ...args], { env }) };
}

test("a renamed section is blocked with every tenant named, and passes with renamed_from", async () => {
  const project = hundred();
  project.write({ [BASE_PATH]: base({ tone: undefined, voice: SECTIONS.tone }) }).commit();
  const blocked = await project.gate("--markdown", "out/report.md");
  expect([blocked.status, mock.requests.length]).toEqual([1, 0]);
  expect(blocked.stdout).toContain('no section "tone"');
  for (const text of [blocked.stdout, project.read("out/report.md")])
    expect(NAMES.filter((name) => !text.includes(name))).toEqual([]);
  expect(blocked.stdout.split("\n").length).toBeLessThan(40);

  project.write({ [BASE_PATH]: base({ tone: undefined, voice: { ...SECTIONS.tone, renamed_from: ["tone"] } }) });
  expect((await project.gate("--json")).json()).toMatchObject({ ok: true, summary: { passed: 100 } });
});

test("a base edit that breaks one tenant of a hundred is blocked with that tenant named", async () => {
  const project = hundred();
  project.write(toned("Be thorough.")).commit();
  const dry = await project.gate("--dry-run");
  expect([dry.stdout.includes("up to 100 calls"), dry.stdout.includes("Passed"), mock.requests.length]).toEqual([
    true,
    false,
    0,
  ]);

  const { status, stdout } = await project.gate();
  expect(status).toBe(1);
  expect(stdout).toMatch(
    /New failures\n {2}answers in its voice {2}tenants\/shop042\/evals.yaml:2\n {4}for: shop042\n {4}expected: contains "Be brief"\n {4}reply: /,
  );
  expect(stdout).toContain("Blocked: 1 new failure.");
  // One more call asks whether shop042 failed before.
  expect(mock.requests.length).toBe(101);

  const again = (await project.gate("--json")).json();
  expect([again.summary, again.calls, mock.requests.length]).toEqual([
    { passed: 99, failed: 1, errors: 0, skipped: 0 },
    { made: 0, cached: 101 },
    101,
  ]);
});

test("a change to one tenant of a hundred runs that tenant alone", async () => {
  const project = hundred();
  project.edit("tenants/shop007/patches.yaml", "Speak", "Write");
  const report = (await project.gate("--json")).json();
  expect([report.ok, labels(report.affected), mock.requests.length]).toEqual([true, ["shop007"], 1]);
  const sha = (...args) => project.run(["resolve", "shop007", "--json", ...args]).json().effective_sha;
  expect(report.affected[0]).toMatchObject({ prompt: "support", before: sha("--ref", "main"), after: sha() });
});

test("a masked fix is reported", async () => {
  const project = exampleRepo().edit("registry/customer_support_agent/v23.yaml", "then explain.", "then explain why.");
  const { status, stdout } = project.run(["gate", "--base", "main"]);
  expect([status, stdout]).toEqual([0, expect.stringMatching(/Masked fixes\n.*"tone".*\n +for: initech\n/)]);
  expect(project.run(["gate", "--base", "main", "--json"]).json().masked).toMatchObject([
    { tenant: "initech", prompt: "customer_support_agent", section: "tone" },
  ]);
});

test("a pull request that unlocks a section and patches it is blocked", async () => {
  const project = onBranch(FILES);
  project
    .write({
      [BASE_PATH]: base({ role: { ...SECTIONS.role, patchable: true } }),
      [PATCH_PATH]: patchFile([append("role", "You also sell.")]),
    })
    .commit();
  expect(project.run(["lint"]).status).toBe(0);
  const blocked = await project.gate();
  expect([blocked.status, blocked.stdout]).toEqual([1, expect.stringContaining('Section "role" was locked')]);
  const accepted = await project.gate("--accept-policy-changes");
  expect([accepted.status, accepted.stdout]).toEqual([0, expect.stringContaining("Policy changes, accepted")]);
});

test("a provider's outage gives exit 2, and its key is in no report or cache", async () => {
  const project = hundred();
  project.write(toned("Be brief!"));
  mock.respond = ({ count, headers }) =>
    count === 1 ? `You sent ${headers.authorization}` : { status: 503, body: `Down for ${headers.authorization}` };
  const { status, stdout, output } = await project.gate(
    "--html",
    "out/r.html",
    "--junit",
    "out/r.xml",
    "--markdown",
    "out/r.md",
    "--cache-dir",
    "out/cache",
    "--allow-existing-failures",
  );
  expect([status, stdout]).toEqual([2, expect.stringMatching(/Did not run[\s\S]*Incomplete: 99 cases did not run/)]);
  const written = readdirSync(join(project.dir, "out"), { recursive: true, withFileTypes: true }).filter((entry) =>
    entry.isFile(),
  );
  expect(written.length).toBeGreaterThan(3);
  const texts = written.map((entry) => project.read(join(entry.parentPath, entry.name).slice(project.dir.length)));
  expect([output, ...texts].join()).not.toContain(KEY);
});

test("the provider is the base ref's, even where that is newer than the branch", async () => {
  const project = onBranch({ ...FILES, ...settings({ model: "old" }), "tenants/acme/evals.yaml": asks("formal") });
  project.git("checkout", "-q", "main");
  project.write({ ...settings({ model: "new" }), "tenants/globex/patches.yaml": patchFile([]) }).commit();
  project.git("checkout", "-q", "change");
  project.write({ ...settings({ model: "mine" }), [PATCH_PATH]: patchFile([append("tone", "Stay formal.")]) });
  const report = (await project.gate("--json")).json();
  expect(new Set(mock.requests.map(({ body }) => body.model))).toEqual(new Set(["new"]));
  // What main did meanwhile is no part of the change.
  expect([new Set(report.affected.map(({ tenant }) => tenant)), codes(report.policy_changes)]).toEqual([
    new Set(["acme"]),
    ["provider-changed"],
  ]);
});

test("an accepted change of model runs the cases that need one, and no failure passes as an old one", async () => {
  const project = onBranch({ ...FILES, ...settings({ model: "old" }), "tenants/acme/evals.yaml": asks("formal") });
  project.write(settings({ model: "new" }));
  mock.respond = ({ body, system }) => (body.model === "old" ? system : "No.");
  expect([(await project.gate()).status, mock.requests.length]).toEqual([1, 0]);
  const report = (await project.gate("--json", "--accept-policy-changes", "--allow-existing-failures")).json();
  expect([report.reasons, labels(report.affected)]).toEqual([
    ["3 failures"],
    ["acme", "acme +voice", "acme agent:billing"],
  ]);
});

test("a change's own exec provider is not run, and an edit of the trusted one's script is a policy change", async () => {
  const exec = (command) => ({ "promptpatch.yaml": { providers: { default: { type: "exec", command } } } });
  const project = onBranch({
    ...FILES,
    ...exec("sh ./agent.sh"),
    "agent.sh": "cat\n",
    "tenants/acme/evals.yaml": asks("brief"),
  });
  project.write({ ...toned("Be long."), ...exec("touch ran; echo brief") });
  expect([(await project.gate("--json")).json().summary.failed, project.exists("ran")]).toEqual([3, false]);
  project.write({ ...exec("sh ./agent.sh"), "agent.sh": "echo brief\n" });
  expect((await project.gate("--json")).json()).toMatchObject({
    ok: false,
    policy_changes: [{ code: "provider-changed", file: "agent.sh" }],
  });
});

test("shards merge into one report, and a missing one gives exit 2", async () => {
  const project = onBranch(FILES);
  project.write(toned("Be long."));
  for (const index of [1, 2])
    project.write({ [`${index}.json`]: (await project.gate("--shard", `${index}/2`, "--json")).stdout });
  const merged = project.run(["gate", "--merge", "1.json", "2.json"]);
  expect([merged.status, merged.stdout]).toEqual([1, expect.stringContaining("Blocked: 3 new failures.")]);
  const short = project.run(["gate", "--merge", "1.json"]);
  expect([short.status, short.stderr]).toEqual([2, expect.stringContaining("did not report: 2/2")]);
  project.write({ "2.json": project.run(["eval", "--shard", "2/2", "--json"]).stdout });
  expect(project.run(["gate", "--merge", "1.json", "2.json"]).stderr).toContain(
    "2.json is not a whole report of a gate",
  );
});

test("a registry that the change moves is still held to its locks and cases", async () => {
  const under = (folder, files) =>
    Object.fromEntries(Object.entries(files).map(([path, file]) => [`${folder}/${path}`, file]));
  const project = onBranch(under("prompts", FILES));
  project
    .write({
      prompts: null,
      ...under("ai/prompts", { ...FILES, [BASE_PATH]: base({ role: { ...SECTIONS.role, patchable: true } }) }),
    })
    .commit();
  expect((await project.gate("-C", "ai/prompts", "--json")).json()).toMatchObject({
    affected: [],
    policy_changes: [{ code: "lock-loosened" }],
  });
});

test("a registry that is new passes or fails by its own cases", async () => {
  const project = onBranch({ "README.md": "Hello\n" });
  project.write({ ...FILES, "tenants/acme/evals.yaml": cases(has("absent")) });
  expect((await project.gate("--json")).json()).toMatchObject({ reasons: ["3 new failures"], summary: { passed: 9 } });
});
