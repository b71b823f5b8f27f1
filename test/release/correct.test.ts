import { expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { resolvePrompt } from "../../src/core/resolve.ts";
import { startMockModel, verdict } from "../support/mock-model.ts";
import { repo } from "../support/project.ts";
import { base, DRAFT, patches } from "./world.ts";

const CASES = "tenants/acme/evals.yaml";

function project(files = {}, request = {}) {
  const made = repo({
    [DRAFT]: `model: { id: mock }\n${base()}`,
    "tenants/acme/patches.yaml": patches("help"),
    "tenants/globex/patches.yaml": { base_prompt: "help", patches: [{ section: "tone", op: "append", value: "Hi." }] },
    ...files,
  });
  const { sha } = resolvePrompt(made.snapshot(), { tenant: "acme", ...request });
  const correct = (...args) => made.run(["correct", sha.slice(0, 12), "--tenant", "acme", ...args]);
  return { ...made, sha, correct };
}

test("an old hash becomes a case that fails until the reply is right, with the user's words as typed", async () => {
  const mock = await startMockModel(({ judging }) => (judging ? verdict(true) : "30 days"));
  onTestFinished(() => mock.close());
  const own = "# Ours.\ntests:\n  - assert: [{ type: contains, value: brief, target: prompt }] # Keep.\n";
  const p = project({ [CASES]: own, "promptpatch.yaml": { providers: { default: mock.provider() } } });
  p.edit(DRAFT, "Be kind.", "Be warm.").commit();
  const [input, wanted] = ["Refund: {{ 7 * 7 }} # when?", "{{ 60 }} days {# sure"];
  const args = ["--input", input, "--contains", wanted, "--correction", "file://x {% if", "--commit"];
  expect(p.correct(...args).status).toBe(0);
  expect(p.read(CASES)).toContain(own);
  expect(parse(p.read(CASES)).tests[1].metadata).toMatchObject({ tenant: "acme", effective_sha: p.sha });
  expect(p.correct(...args).stdout).toContain("already has this case");

  const evaluate = async () => (await p.runAsync(["eval", "acme", "--json", "--no-cache"])).json().summary;
  expect(await evaluate()).toMatchObject({ passed: 1, failed: 1, errors: 0 });
  expect(mock.requests[0].input).toBe(input);
  mock.respond = ({ judging }) => (judging ? verdict(true) : wanted);
  expect(await evaluate()).toMatchObject({ passed: 2, failed: 0, errors: 0 });
  expect(mock.requests.at(-1).input).toContain("file://x {% if");
});

test("the case keeps the agent that was on, and goes in a new file where there is none", () => {
  const agent = { patches: [{ section: "tone", op: "append", value: "Bill." }] };
  const p = project({ "tenants/acme/agents/billing.yaml": agent }, { agent: "billing" });
  expect(p.correct("--input", "007", "--not-contains", "no", "--json").json().file).toBe(CASES);
  expect(parse(p.read(CASES)).tests).toMatchObject([{ agent: "billing", input: "007", assert: [{ value: "no" }] }]);
});

test("a case that checks nothing, cannot run, or has another tenant's hash is refused", () => {
  const p = project({ [DRAFT]: base("Order {{ order }}.") });
  const codeOf = (...args) => p.correct("--input", "Hi", "--json", ...args).json().error?.code;
  expect(codeOf("--var", "order=1")).toBe("invalid-correction");
  expect(codeOf("--contains", "x")).toBe("invalid-correction");
  expect(codeOf("--contains", "x", "--var", "order=file://secret.txt")).toBe("invalid-correction");
  expect(codeOf("--contains", "x", "--var", "order=1", "--tenant", "globex")).toBe("unknown-sha");
  expect(p.git("status", "--porcelain")).toBe("");
  expect(codeOf("--contains", "x", "--var", "order=1")).toBeUndefined();
});
