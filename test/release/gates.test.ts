import { describe, expect, onTestFinished, test } from "vitest";
import { planAdvance, planApprove, rolloutStatus, shadowReplay } from "../../src/release/index.ts";
import { startMockModel } from "../support/mock-model.ts";
import { base, patches, refusal, released } from "./world.ts";

const wants = (value, target = "prompt") => ({
  tests: [{ input: "Hi", assert: [{ type: "contains", value, target }] }],
});
const blocked = (gate, status, summary = "") => ({
  code: "gate-blocked",
  gates: [{ gate, status, summary: expect.stringContaining(summary) }],
});

describe("evals", () => {
  test("one tenant's failure on that version blocks it, whatever the draft says by now", async () => {
    const w = await released({ "tenants/acme/evals.yaml": wants("Be kind.") });
    w.write({ "registry/help/v1.yaml": base() });
    const thrown = await w.do(planAdvance).catch((error) => error);
    expect(thrown).toMatchObject(blocked("evals", "failed"));
    expect(thrown.gates[0].results[0]).toMatchObject({ tenant: "acme", version: "1.0.1" });
  });

  test("an override needs a reason, and is recorded", async () => {
    const w = await released({ "tenants/acme/evals.yaml": wants("Be kind.") });
    await expect(w.do(planAdvance, { override: " " })).rejects.toMatchObject(refusal("reason-required"));
    const { message } = await w.do(planAdvance, { override: "Acme agreed." });
    expect(message).toContain("Override: Acme agreed.");
    expect(w.release().versions[1].history.at(-1)).toMatchObject({
      by: "Author <author@example.com>",
      gates: [{ gate: "evals", status: "failed" }],
      override: { reason: "Acme agreed.", gates: ["evals"] },
    });
  });

  test("a tenant that will never get the version does not block it", async () => {
    const w = await released({
      "tenants/acme/evals.yaml": wants("Be kind."),
      "tenants/globex/evals.yaml": wants("curt"),
    });
    w.write({ "tenants/acme/patches.yaml": patches("help@1.0.0") });
    expect((await w.do(planAdvance)).gates).toMatchObject([{ status: "passed" }]);
  });

  test("a patch that does not fit blocks it, even with no cases", async () => {
    const w = await released();
    w.write({
      "tenants/acme/patches.yaml": { base_prompt: "help", patches: [{ section: "tone", op: "redact", value: "kind" }] },
    });
    await expect(w.do(planAdvance)).rejects.toMatchObject(blocked("evals", "failed"));
  });

  test("cases that could not run pass only when that is asked for", async () => {
    const w = await released({ "registry/help/evals.yaml": wants("Hello", "reply") });
    await expect(w.do(planAdvance)).rejects.toMatchObject(blocked("evals", "error", "no provider"));
    expect((await w.do(planAdvance, {}, { promptOnly: true })).gates[0].summary).toContain("no model was asked");
  });
});

test("approvals count each other person once, for one step", async () => {
  const gates = { shadow: { approvals: 2 }, canary: { approvals: 1 } };
  const w = await released({ "promptpatch.yaml": { rollout: { prompts: { help: { gates } } } } });
  await w.do(planAdvance);
  await expect(w.do(planApprove, {}, { actor: "AUTHOR@example.com" })).rejects.toMatchObject(refusal("own-approval"));
  for (const actor of ["Lead <lead@example.com>", "lead@example.com"]) await w.do(planApprove, {}, { actor });
  await expect(w.do(planAdvance)).rejects.toMatchObject(blocked("approvals", "failed", "1 of 2"));
  expect((await rolloutStatus(w.snapshot, "help", w.context())).versions[0].next.action).toBe("approve");
  await w.do(planApprove, {}, { actor: "qa@example.com" });
  await w.do(planAdvance);
  await expect(w.do(planAdvance)).rejects.toThrow("0 of 1 approval for canary");
});

describe("the shadow replay", () => {
  const MINOR = base("Be curt.", "model: { id: large }\n");

  async function shadowed(respond, next = MINOR, files = {}) {
    const mock = respond && (await startMockModel(respond));
    if (mock) onTestFinished(mock.close);
    const providers = mock && { default: mock.provider({ model: "mock" }) };
    const w = await released(
      { "promptpatch.yaml": { providers, rollout: { replay: { max_inputs: 25 } } }, ...files },
      next,
    );
    await w.shipTo("shadow");
    return { w, mock };
  }

  test("sends the latest inputs through both versions, as their tenant", async () => {
    const { w, mock } = await shadowed(() => "Here you are.");
    await w.record(60, { input: "Old" });
    w.wait(1000);
    await w.record(25);
    const { gates } = await w.do(planAdvance);
    expect(gates[0]).toMatchObject({
      status: "passed",
      replay: { inputs: 25, candidate: { pass_rate: 1, tokens: 120 } },
    });
    expect(
      mock.requests
        .filter(({ input }) => input === "Question 7")
        .map(({ system }) => system)
        .sort(),
    ).toEqual(["You help.\n\nBe curt.\nBe brief.", "You help.\n\nBe kind.\nBe brief."]);
    expect(mock.requests).toHaveLength(50);
  });

  test.each([
    ["refuses", { refusal: "I cannot help with that." }, "pass rate 100% to 90% (past the limit)"],
    ["fails", { status: 400 }, "errors 0% to 10% (past the limit)"],
  ])("blocks a version that %s more often", async (_, answer, summary) => {
    const { w } = await shadowed(({ system, input }) =>
      system.includes("curt") && input.endsWith("3") ? answer : "Sure.",
    );
    await w.record(20);
    await expect(w.do(planAdvance)).rejects.toMatchObject(blocked("replay", "failed", summary));
  });

  test("a provider that fails both versions proves nothing", async () => {
    const { w } = await shadowed(() => ({ status: 400 }));
    await w.record(20);
    await expect(w.do(planAdvance)).rejects.toMatchObject(blocked("replay", "error", "Too few inputs work"));
  });

  test("too few inputs block it, and cost no call", async () => {
    const { w, mock } = await shadowed(() => "Sure.");
    await w.record(19);
    await expect(w.do(planAdvance)).rejects.toMatchObject(blocked("replay", "failed", "19 recorded inputs"));
    expect(mock.requests).toEqual([]);
  });

  test("with no provider it compares renders, which passes only when that is asked for", async () => {
    const { w } = await shadowed();
    await w.record(20, { tenant: "no-folder" });
    await expect(w.do(planAdvance)).rejects.toMatchObject(blocked("replay", "error", "No model was asked"));
    expect((await w.do(planAdvance, {}, { promptOnly: true })).state).toBe("canary");
  });

  test("finds growth in tokens, and variables that production does not send", async () => {
    const long = await shadowed(undefined, base("Be very, very kind. ".repeat(9), "model: { id: large }\n"));
    await long.w.record(20);
    await expect(long.w.do(planAdvance)).rejects.toMatchObject(blocked("replay", "failed", "(past the limit)"));

    const { w } = await shadowed(undefined, base("Hi {{ name }}."));
    await w.record(10, { tenant: "globex", variables: { name: "Sam" } });
    await w.record(10, { tenant: "globex" });
    await w.record(10, { tenant: "acme" });
    const replay = await shadowReplay(w.snapshot, { prompt: "help" }, w.context());
    expect(replay).toMatchObject({ verdict: "worse", inputs: 20, candidate: { error_rate: 0.5 } });
  });

  test("a patch needs none, unless it carries a minor change that was never served", async () => {
    const { w } = await shadowed(undefined, base("Be curt."));
    expect((await w.do(planAdvance)).gates).toMatchObject([{ status: "not_needed" }]);

    const stacked = await released({}, MINOR);
    expect((await stacked.publish(MINOR.replace("curt", "short"))).bump).toBe("patch");
    await stacked.shipTo("shadow");
    await expect(stacked.do(planAdvance)).rejects.toMatchObject(blocked("replay", "failed"));
  });
});
