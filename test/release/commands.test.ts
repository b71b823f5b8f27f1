import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { projectAt, repo } from "../support/project.ts";
import { base, DRAFT, KEYS, MINUTE, patches, RELEASE } from "./world.ts";

const OUTCOMES = ".promptpatch/outcomes.jsonl";
const inPrompt = (value) => ({ tests: [{ assert: [{ type: "contains", value, target: "prompt" }] }] });

function ok(project, ...args) {
  const result = project.run(args);
  expect(result.status, result.output).toBe(0);
  return result;
}

/** 1.0.0 is the default, and the draft has changed. */
function released(files = {}) {
  const project = repo({
    [DRAFT]: base(),
    "registry/help/features/voice.yaml": { patches: [{ section: "tone", op: "append", value: "Speak." }] },
    "tenants/acme/patches.yaml": patches("help@v1"),
    ...files,
  });
  ok(project, "publish", "help", "--commit");
  project.write({ [DRAFT]: base("Be curt.") }).commit("Be curt");
  return project;
}

const versionsOf = (project, prompt = "help") => project.snapshot().prompt(prompt).release.value.versions;
const statesOf = (project, prompt) => versionsOf(project, prompt).map(({ version, state }) => `${version} ${state}`);
const jsonLines = (records) => records.map((record) => `${JSON.stringify(record)}\n`).join("");

describe("publish", () => {
  test("previews, refuses a dishonest bump, and commits as the user", () => {
    const project = released().write({ [DRAFT]: base("Be curt.", "  extra: { text: More. }\n") });
    expect(ok(project, "publish", "--dry-run").stdout).toContain("+version: 1.1.0");
    const refused = project.run(["publish", "--bump", "patch"]);
    expect(refused).toMatchObject({ status: 1, stderr: expect.stringContaining('section "extra" is new') });
    expect(statesOf(project)).toEqual(["1.0.0 default"]);

    const published = ok(project, "publish", "--changelog", "Say more", "--commit", "--json").json();
    expect(published).toMatchObject({ version: "1.1.0", parent: "1.0.0", bump: "minor", committed: true });
    expect(project.git("log", "-1", "--format=%an|%s|%b")).toBe("Test Author|Publish help 1.1.0|Say more");
    expect(project.run(["publish", "--json"]).json().error.code).toBe("unchanged-draft");
    expect(ok(project, "resolve", "acme").stdout).toContain("Be kind.");
  });

  test.each([
    ["the same number", () => "help"],
    ["numbers of their own", (index) => `help@1.0.${index + 1}`],
  ])("several at once, with %s, never overwrite each other", async (_, name) => {
    const project = released();
    const runs = await Promise.all(
      [0, 1, 2, 3].map((index) => project.runAsync(["publish", name(index), "--changelog", `by ${index}`, "--json"])),
    );
    const winners = runs.flatMap((run, index) => (run.status === 0 ? [{ ...run.json(), index }] : []));
    expect(winners).toHaveLength(1);
    const [{ version, index }] = winners;
    expect(statesOf(project)).toEqual(["1.0.0 default", `${version} draft`]);
    const files = project.snapshot().prompt("help").versions;
    expect(files.map(({ file }) => file.value.changelog)).toEqual([undefined, `by ${index}`]);
    for (const run of runs.filter(({ status }) => status !== 0))
      expect(run.json().error.code).not.toBe("internal-error");
  });

  test("in two clones, they end in a merge conflict", () => {
    const project = released();
    project.git("worktree", "add", "-q", "-b", "other", `${project.dir}-other`);
    const other = projectAt(`${project.dir}-other`);
    ok(project, "publish", "--commit");
    ok(other, "publish", "help@1.1.0", "--commit");
    expect(() => project.git("merge", "other")).toThrow();
    expect(project.git("diff", "--name-only", "--diff-filter=U")).toBe(RELEASE);
  });
});

describe("rollout", () => {
  test("a blocked step writes nothing, and its override shows in the status", () => {
    const project = released({ "tenants/acme/evals.yaml": inPrompt("Be kind.") });
    ok(project, "publish", "--commit");
    const blocked = project.run(["rollout", "advance"]);
    expect(blocked).toMatchObject({ status: 1, stdout: expect.stringContaining("tenants/acme/evals.yaml") });
    expect(project.run(["rollout", "advance", "--to", "default", "--json"]).json().error.code).toBe(
      "illegal-transition",
    );
    expect(project.git("status", "--porcelain")).toBe("");

    ok(project, "rollout", "advance", "--override", "The case is \u001b[2Jold.");
    const { stdout } = ok(project, "rollout", "status");
    expect(stdout).toMatch(/1\.0\.1 +staged .* Advance to shadow/);
    expect(stdout).toContain("1.0.1 went to staged past evals, by Test Author");
    expect(stdout).not.toContain("\u001b");
  });

  test("approvals, a replay of recorded inputs, an allowlist, retiring and pruning", () => {
    const settings = { rollout: { gates: { canary: { approvals: 1 } }, replay: { min_inputs: 2, max_token_rise: 1 } } };
    const project = released({ "promptpatch.yaml": settings });
    ok(project, "publish", "--bump", "minor");
    ok(project, "rollout", "advance");
    ok(project, "rollout", "advance");
    const toCanary = ["rollout", "advance", "--tenant", "acme", "--prompt-only", "--json"];
    const gates = (result) => result.json().gates.map(({ gate, status }) => `${gate} ${status}`);
    expect(gates(project.run(toCanary))).toEqual(["approvals failed", "replay failed"]);

    expect(project.run(["rollout", "approve"]).stderr).toContain("own-approval");
    project.run(["rollout", "approve"], { env: { GIT_AUTHOR_EMAIL: "second@example.com" } });
    const input = (id) => ({ id, time: "2026-01-01T00:00:00Z", prompt: "help", version: "1.0.0", input: "Hello" });
    project.write({ ".promptpatch/inputs.jsonl": jsonLines(["a", "b"].map(input)) });
    expect(ok(project, "rollout", "replay").stdout).toContain("Over 2 inputs, against 1.0.0");
    expect(gates(ok(project, ...toCanary))).toEqual(["approvals passed", "replay passed"]);
    expect(ok(project, "resolve", "acme").stdout).toContain("Be curt.");
    expect(ok(project, "resolve", "--key", "anyone").stdout).toContain("Be kind.");

    ok(project, "rollout", "retire");
    ok(project, "publish");
    expect(ok(project, "rollout", "prune", "--keep", "0", "--json").json().removed).toEqual(["1.1.0"]);
    expect(project.exists("registry/help/versions/1.1.0.yaml")).toBe(false);
  });

  test("check looks at every canary, and one prompt's broken file stops no other's rollback", () => {
    const project = released({ "registry/other/v1.yaml": base() });
    ok(project, "publish", "other");
    ok(project, "publish", "help");
    for (let step = 0; step < 3; step++) ok(project, "rollout", "advance", "help");
    const start = Date.parse(versionsOf(project)[1].history.at(-1).at);
    const at = (windows) => new Date(start + windows * 5 * MINUTE).toISOString();
    const outcome = (window, key, index) => {
      const [version, value] = index % 2 ? ["1.0.1", index % 4 === 1] : ["1.0.0", false];
      return { id: `${window}${key}`, time: at(window), prompt: "help", version, key, metric: "error", value };
    };
    const lines = [0, 1, 2].flatMap((window) => KEYS.map((key, index) => outcome(window, key, index)));
    project.write({ [OUTCOMES]: `${jsonLines([...lines, lines[0]])}nonsense\n{"id":"cu` });

    const held = ok(project, "rollout", "check", "--now", at(2)).stdout;
    expect(held).toContain("Outcomes: 800 counted, 400 waiting, 1 repeated, 1 malformed, 1 cut.");
    expect(held).toContain("Hold help.");
    expect(project.run(["rollout", "check", "--outcomes", "mistyped.jsonl"]).status).toBe(2);
    expect(project.run(["rollout", "check", "help", "--now", at(3), "--dry-run"]).status).toBe(1);

    appendFileSync(join(project.dir, "registry/other/release.yaml"), "verisons: []\n");
    const checked = project.run(["rollout", "check", "--now", at(3), "--json"]);
    expect(checked.status).toBe(2);
    expect(checked.json().prompts.map(({ decision }) => decision)).toEqual(["rollback", "error"]);
    expect(statesOf(project)).toEqual(["1.0.0 default", "1.0.1 retired"]);
  });
});

test("an experiment, from its design to its promotion", () => {
  const project = released();
  const create = (...arms) => ["experiment", "create", "spoken", ...arms.flatMap((arm) => ["--arm", arm])];
  expect(project.run(create("control=60", "new+voice=60")).stderr).toContain("add up to 120");
  ok(project, ...create("control", "new+voice"));
  ok(project, "experiment", "edit", "spoken", "--metric", "solved");
  ok(project, "experiment", "start", "spoken");
  expect(project.run(["experiment", "edit", "spoken", "--arm", "a", "--arm", "b"]).stderr).toContain(
    "cannot be edited",
  );
  expect(project.run(["experiment", "promote", "spoken"]).status).toBe(1);
  expect(ok(project, "experiment", "list").stdout).toMatch(/spoken +help +\(all\) +running +control 50%, new 50%/);

  const shared = {
    time: "2026-01-01T00:00:00Z",
    prompt: "help",
    version: "1.0.0",
    experiment: "spoken",
    metric: "solved",
  };
  const outcome = (key, index) => {
    const [arm, value] = index % 2 ? ["new", index % 10 > 1] : ["control", index % 10 === 0];
    return { ...shared, id: key, key, arm, value };
  };
  project.write({ [OUTCOMES]: jsonLines(KEYS.map(outcome)) });
  expect(ok(project, "experiment", "status", "spoken").stdout).toContain("new wins: its solved is 80%, against 20%");
  ok(project, "experiment", "pause", "spoken");
  expect(ok(project, "experiment", "promote", "spoken", "--json").json().arm).toBe("new");
  expect(ok(project, "resolve", "acme").stdout).toContain("Speak.");
  ok(project, "experiment", "stop", "spoken");
  expect(ok(project, "resolve", "acme").stdout).not.toContain("Speak.");
});
