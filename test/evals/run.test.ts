import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeEach, describe, expect, test } from "vitest";
import { resolvePrompt } from "../../src/core/resolve.ts";
import {
  createSession,
  evalTargets,
  exitStatus,
  findContradictions,
  runEvals,
  sendMessage,
  targetLabel,
} from "../../src/evals/index.ts";
import { startMockModel, verdict } from "../support/mock-model.ts";
import { BASE, onPrompt, outcomes, patchFile, run, runCases, snapshotWith } from "./support.ts";

const mock = await startMockModel();
const provider = mock.provider({ retries: 0 });
const newSession = (options = {}) => createSession({ root: ".", providers: { default: provider }, ...options });
afterAll(() => mock.close());
beforeEach(() => {
  mock.requests.length = 0;
  mock.respond = ({ judging, input }) => (judging ? verdict(true) : `echo ${input}`);
});

const asking = (input, value = "echo", more = {}) => ({ input, assert: [{ type: "contains", value }], ...more });
const says = (value, more = {}) => ({ description: value, assert: [onPrompt("contains", value)], ...more });
const lines = ({ results }) =>
  results.map((result) => `${targetLabel(result)}: ${result.description}: ${result.status}`);

describe("which cases run", () => {
  test("the base's run for everyone, a variant's for its followers, and a tenant's for it alone", async () => {
    const report = await run({
      "registry/support/evals.yaml": { tests: [says("brief")] },
      "registry/formal/v1.yaml": {
        extends: "support@v1",
        patches: [{ section: "tone", op: "replace", value: "Be formal." }],
      },
      "registry/formal/evals.yaml": { tests: [says("formal")] },
      "tenants/acme/evals.yaml": { tests: [says("ahoy")] },
      "tenants/bank/patches.yaml": { base_prompt: "formal@v1", patches: [] },
      "tenants/plain/evals.yaml": { prompt: "support", tests: [says("ahoy")] },
    });
    expect(lines(report)).toEqual([
      "(base) formal: brief: failed",
      "(base) formal: formal: passed",
      "(base) support: brief: passed",
      "acme support: brief: passed",
      "acme support: ahoy: passed",
      "bank support: brief: failed",
      "bank support: formal: passed",
      "plain support: brief: passed",
      "plain support: ahoy: failed",
    ]);
    expect(report.summary).toEqual({ passed: 6, failed: 3, errors: 0, skipped: 0 });
  });

  test("each feature and agent is run, with the cases that name it", async () => {
    const files = {
      "registry/support/features/vip.yaml": { patches: patchFile("Offer a call.").patches },
      "tenants/acme/agents/billing.yaml": { patches: patchFile("Quote invoices.").patches },
      "tenants/acme/evals.yaml": {
        tests: [says("ahoy"), says("call", { feature: "vip" }), says("invoices", { agent: "billing" })],
      },
    };
    expect(lines(await run(files))).toEqual([
      "acme support: ahoy: passed",
      "acme support +vip: ahoy: passed",
      "acme support +vip: call: passed",
      "acme support agent:billing: ahoy: passed",
      "acme support agent:billing: invoices: passed",
    ]);
    expect((await run(files, { select: { agent: "billing", features: ["vip"] } })).summary.passed).toBe(3);
    expect(() => run(files, { select: { agent: "sales" } })).toThrow('agent "sales"');
  });

  test("a case for a feature or agent that does not exist is an error, not left out", async () => {
    expect(outcomes(await runCases([says("a", { feature: "vip" }), says("a", { agent: "x" })]))).toEqual([
      "invalid-file",
      "invalid-file",
    ]);
  });

  test("cases with no patch file beside them run for the prompt that they name, and must name one", async () => {
    const files = {
      "registry/sales/v1.yaml": BASE,
      "tenants/acme/patches.yaml": null,
      "tenants/acme/support/patches.yaml": patchFile("Say ahoy."),
    };
    const withPrompt = (prompt) => run({ ...files, "tenants/acme/evals.yaml": { prompt, tests: [says("brief")] } });
    expect(lines(await withPrompt("sales"))).toEqual(["acme sales: brief: passed"]);
    for (const prompt of [undefined, "sails"])
      expect(outcomes((await withPrompt(prompt)).results)).toEqual(["invalid-file"]);
  });

  test("a broken tenant or fixture is a finding, and stops no other", async () => {
    const report = await run({
      "registry/support/evals.yaml": { tests: [says("brief")] },
      "tenants/bad/patches.yaml": patchFile("x", "role"),
      "tenants/acme/evals.yaml": "tests: [",
    });
    expect(lines(report)).toEqual([
      "(base) support: brief: passed",
      "acme support: the cases can be read: error",
      "acme support: brief: passed",
      "bad support: the prompt resolves: error",
    ]);
    expect(report.diagnostics.map(({ file }) => file)).toEqual(["tenants/acme/evals.yaml", "tenants/bad/patches.yaml"]);
    expect(exitStatus(report.results)).toBe(1);
  });
});

describe("a prompt check that lacks variables", () => {
  const files = {
    "registry/support/v1.yaml": {
      variables: {
        question: { type: "string", required: true },
        count: { type: "integer" },
        docs: { type: "array", required: true },
      },
      sections: {
        ask: { text: "{{ user.name }} asks {{question}}.{% if vip %} Hurry.{% endif %}" },
        docs: { text: "{% for doc in docs %}Read {{ doc }}.{% endfor %}" },
        tone: { patchable: true, renamed_from: ["voice"], text: "Be brief." },
      },
    },
  };

  test.each([
    [onPrompt("not-contains", "Read", { section: "tone" }), {}, "passed"],
    [onPrompt("contains", "ahoy", { section: "voice" }), {}, "passed"],
    [onPrompt("equals", "{{ user.name }} asks {{ question }}.", { section: "ask" }), {}, "passed"],
    [onPrompt("contains", "asks why. Hurry"), { question: "why", vip: true }, "passed"],
    [onPrompt("contains", "Hurry", { section: "ask" }), {}, "failed"],
    [onPrompt("contains", "ahoy"), {}, "passed"],
    [onPrompt("not-contains", "ahoy"), {}, "failed"],
    [onPrompt("contains", "Read"), {}, "variable-missing"],
    [onPrompt("not-contains", "Read"), {}, "variable-missing"],
    [onPrompt("not-regex", "Read"), {}, "variable-missing"],
    [onPrompt("not-contains", "Read"), { docs: ["a"] }, "failed"],
    [onPrompt("not-contains", "x", { section: "footer" }), {}, "unknown-section"],
    [onPrompt("contains", "ahoy"), { count: "many" }, "variable-invalid"],
    [{ type: "contains", value: "echo" }, { docs: [] }, "variable-missing"],
  ])("%j with %j is %s", async (assertion, vars, expected) => {
    expect(outcomes(await runCases([{ vars, assert: [assertion] }], { files, provider }))).toEqual([expected]);
  });

  test("takes them from the base's defaults", async () => {
    const defaults = { "registry/support/evals.yaml": { defaultTest: { vars: { docs: ["a"] } } } };
    const tests = [says("Read a."), says("Read b.", { vars: { docs: ["b"] } })];
    expect(outcomes(await runCases(tests, { files: { ...files, ...defaults } }))).toEqual(["passed", "passed"]);
  });
});

describe("outcomes", () => {
  test("a wrong answer and an HTTP 400 are counted apart", async () => {
    mock.respond = ({ input }) => (input === "bad" ? { status: 400 } : "wrong");
    const results = await runCases([asking("one"), asking("bad"), asking("two", "wrong")], { provider });
    expect(outcomes(results)).toEqual(["failed", "provider-error", "passed"]);
    expect(results[0]).toMatchObject({ line: 2, failures: [{ expected: 'contains "echo"', text: "wrong" }] });
    expect([exitStatus(results), exitStatus(results.slice(0, 1)), exitStatus(results.slice(2))]).toEqual([2, 1, 0]);
  });

  test("no threshold or weight outvotes a failed assertion", async () => {
    const assert = [onPrompt("contains", "brief", { weight: 9 }), onPrompt("contains", "absent", { weight: 0 })];
    expect(outcomes(await runCases([{ threshold: 0.1, assert }]))).toEqual(["failed"]);
  });

  test.each([
    [{}, "no-provider"],
    [{ provider, promptOnly: true }, "prompt-only"],
  ])("a case with a skipped assertion can fail, but never passes (%#)", async (options, reason) => {
    const mixed = (value) => ({
      assert: [onPrompt("contains", value), onPrompt("llm-rubric", "x"), { type: "not-contains", value: "x" }],
    });
    const results = await runCases([mixed("brief"), mixed("absent")], options);
    expect(outcomes(results)).toEqual(["skipped", "failed"]);
    expect(results[0].skipped).toEqual({ reason, assertions: 2 });
    expect(mock.requests).toEqual([]);
  });

  test("a sensitive prompt's text stays out of a failure", async () => {
    const results = await runCases([says("absent")], {
      files: { "registry/support/v1.yaml": { ...BASE, sensitive: true } },
    });
    expect(results[0].status).toBe("failed");
    expect(JSON.stringify(results)).not.toContain("Be brief");
  });

  test.each([
    [{ repeat: 10, pass_rate: 0.7 }, {}, "passed", { passed: 7, total: 10, required: 7 }],
    [{ repeat: 10, pass_rate: 0.71 }, {}, "failed", { passed: 7, total: 10, required: 8 }],
    [{ repeat: 4 }, {}, "failed", { passed: 1, total: 4, required: 4 }],
    [{ repeat: 4, pass_rate: 1 }, { repeat: 6, passRate: 0.5 }, "passed", { passed: 3, total: 6, required: 3 }],
    [{}, { session: { settings: { repeat: 3, pass_rate: 1e-12 } } }, "failed", { passed: 0, total: 3, required: 1 }],
  ])("%j under %j, with three bad replies, is %s", async (own, options, status, runs) => {
    mock.respond = ({ count }) => (count <= 3 ? "wrong" : "echo");
    expect(await runCases([asking("hi", "echo", own)], { provider, ...options })).toMatchObject([{ status, runs }]);
  });

  test("a pass rate does not excuse an error", async () => {
    mock.respond = ({ count }) => (count === 1 ? { status: 400 } : "echo");
    expect(outcomes(await runCases([asking("hi")], { provider, repeat: 5, passRate: 0.2 }))).toEqual([
      "provider-error",
    ]);
  });
});

describe("calls", () => {
  const files = {
    "registry/support/evals.yaml": { tests: [{ input: "hi", assert: [{ type: "llm-rubric", value: "polite" }] }] },
    "tenants/twin/patches.yaml": patchFile("Say ahoy."),
  };
  const cacheDir = () => mkdtempSync(join(process.env.TEST_SCRATCH, "replies-"));

  test("a dry run counts them, twins share them, and a second run makes none", async () => {
    mock.respond = ({ judging, count }) => (judging ? verdict(true) : `reply ${count}`);
    const session = { cacheDir: cacheDir() };
    const dry = await run(files, { provider, repeat: 2, session: { ...session, dryRun: true } });
    expect([dry.calls.made, dry.summary.skipped, mock.requests.length]).toEqual([8, 3, 0]);
    expect((await run(files, { provider, repeat: 2, session })).summary.passed).toBe(3);
    expect((await run(files, { provider, repeat: 2, session })).calls).toEqual({ made: 0, cached: 8 });
    expect(mock.requests).toHaveLength(8);
  });

  test("a judge's reply without a verdict is asked for again in the next run", async () => {
    const options = { provider, session: { cacheDir: cacheDir() } };
    mock.respond = () => "Hmm.";
    expect((await run(files, options)).summary.errors).toBe(3);
    mock.respond = () => verdict(true);
    expect(await run(files, options)).toMatchObject({ summary: { passed: 3 }, calls: { made: 1 } });
  });

  test("two runs of one session share replies and the cap", async () => {
    const session = newSession({ maxCalls: 1 });
    const once = async (input) => {
      const snapshot = snapshotWith({ "tenants/acme/evals.yaml": { tests: [asking(input)] } });
      return outcomes((await runEvals(snapshot, evalTargets(snapshot), { session })).results);
    };
    expect([await once("a"), await once("a"), await once("b")].flat()).toEqual(["passed", "passed", "max-calls"]);
  });

  test("a sample message goes after the tenant's own prompt", async () => {
    const effective = resolvePrompt(snapshotWith(), { tenant: "acme" });
    expect((await sendMessage(newSession(), effective, { input: "{{ x }}" })).text).toBe("echo {{ x }}");
    expect(mock.requests[0].system).toBe(effective.text);
  });
});

describe("contradictions", () => {
  const snapshot = snapshotWith({
    "tenants/rude/patches.yaml": patchFile("Answer nothing."),
    "tenants/twin/patches.yaml": patchFile("Say ahoy."),
  });
  const find = () => findContradictions(snapshot, evalTargets(snapshot), newSession(), "error");

  test("the judge sees each distinct patch once, beside the locked text", async () => {
    mock.respond = ({ input }) => verdict(!input.includes("Answer nothing"), "It undoes role.");
    const place = { file: "tenants/rude/patches.yaml", at: ["patches", 0, "value"] };
    expect(await find()).toMatchObject([{ code: "contradicts-lock", severity: "error", tenant: "rude", ...place }]);
    const locked = [{ id: "role", text: "You answer support questions." }];
    expect(mock.requests.map(({ input }) => JSON.parse(input).locked_sections)).toEqual([locked, locked]);
  });

  test("a judge that gives no verdict is not taken for approval", async () => {
    mock.respond = () => "Looks fine.";
    await expect(find()).rejects.toMatchObject({ code: "no-verdict" });
  });
});

test("a long run lets other work in", async () => {
  const slow = { "tenants/acme/patches.yaml": patchFile("{% for i in range(9000) %}{{ i + n }}{% endfor %}") };
  const tests = Array.from({ length: 150 }, (_, n) => says("brief", { vars: { n } }));
  const snapshot = snapshotWith({ ...slow, "tenants/acme/evals.yaml": { tests } });
  let turns = 0;
  const seen = new Set();
  const timer = setInterval(() => turns++, 1);
  await runEvals(snapshot, evalTargets(snapshot), { session: newSession(), onProgress: () => seen.add(turns) });
  clearInterval(timer);
  expect(seen.size).toBeGreaterThan(2);
});
