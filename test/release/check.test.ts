import { expect, test } from "vitest";
import { planAdvance, planCheck, rolloutStatus } from "../../src/release/index.ts";
import { base, KEYS, MINUTE, refusal, released } from "./world.ts";

async function canary(rollout = {}) {
  const rules = { steps: [25, 50], healthy_windows: 2, ...rollout.canary };
  const w = await released({ "promptpatch.yaml": { rollout: { ...rollout, canary: rules } } });
  await w.shipTo("canary");
  const windows = async (count, measure, metric = "error") => {
    for (let window = 0; window < count; window++) {
      await w.report(metric, measure);
      w.wait(5 * MINUTE);
    }
  };
  return { w, windows };
}

const healthy = (_, index) => index % 50 === 0;
const failing = ({ arm }, index) => index % (arm === "canary" ? 3 : 50) === 0;

test("a healthy canary advances a step at a time, each on its own windows", async () => {
  const { w, windows } = await canary();
  const decisions = [];
  for (let window = 0; window < 5; window++) {
    if (window < 4) await windows(1, healthy);
    const { decision, message, writes } = await w.do(planCheck);
    decisions.push(writes.length > 0 ? message : decision);
  }
  expect(decisions).toEqual([
    "hold",
    "Move help 1.0.1 to canary (50%)",
    "hold",
    "Move help 1.0.1 to default",
    "no_canary",
  ]);
});

test("the third breach rolls it back, and says why", async () => {
  const { w, windows } = await canary();
  await windows(2, failing);
  expect(await w.do(planCheck)).toMatchObject({
    decision: "hold",
    writes: [],
    summary: expect.stringContaining("2 of 3 breaches"),
  });
  await windows(1, failing);
  const { versions, canary: health } = await rolloutStatus(w.snapshot, "help", w.context());
  expect(versions[0].next).toMatchObject({ action: "rollback", label: "Roll back to 1.0.0" });
  expect(health.metrics[0].windows.map((window) => window.canary.value > window.threshold)).toEqual([true, true, true]);
  await expect(w.do(planAdvance, { percent: 26 })).rejects.toMatchObject(refusal("gate-blocked", "breached"));

  expect((await w.do(planCheck)).decision).toBe("rollback");
  expect(w.served("acme")).toEqual(["1.0.0"]);
  expect(w.release().versions[1].history.at(-1).reason).toMatch(/^Metric "error": breached in 3 of the windows/);
});

test("with no outcomes it holds, and does not become the default unasked", async () => {
  const { w } = await canary();
  w.wait(600 * MINUTE);
  expect((await w.do(planCheck)).decision).toBe("hold");
  await expect(w.do(planAdvance, { to: "default" })).rejects.toMatchObject(refusal("gate-blocked", "no outcomes"));
});

test("one metric rolls it back, and all must agree to advance", async () => {
  const metrics = { error: {}, rating: { better: "higher", slack: 0.5 } };
  const { w, windows } = await canary({ canary: { metrics } });
  await windows(2, healthy);
  expect(await w.do(planCheck)).toMatchObject({
    decision: "hold",
    summary: expect.stringMatching(/^Metric "rating": no outcomes/),
  });
  await windows(3, ({ arm }) => (arm === "canary" ? 3.9 : 4.5), "rating");
  expect((await w.do(planCheck)).decision).toBe("rollback");
});

test("a healthy canary waits for its approval", async () => {
  const { w, windows } = await canary({ canary: { steps: [25] }, gates: { default: { approvals: 1 } } });
  await windows(2, healthy);
  expect(await w.do(planCheck)).toMatchObject({
    decision: "hold",
    summary: expect.stringContaining("0 of 1 approval"),
  });
});

test("one stuck user, a batch sent again and other traffic cannot roll it back", async () => {
  const { w, windows } = await canary();
  const bad = (fields) => w.outcome({ version: "1.0.1", metric: "error", value: 1, ...fields });
  for (let window = 0; window < 3; window++) {
    const batch = Array(50).fill(bad());
    const noise = [
      { key: "stuck" },
      { version: "0.9.0" },
      { metric: "other" },
      { prompt: "sales" },
      { time: "2025-01-01T00:00:00Z" },
    ];
    await w.outcomes.append([...batch, ...noise.flatMap((fields) => KEYS.map(() => bad(fields)))]);
    await windows(1, healthy);
  }
  await w.report("error", failing);
  const { decision, health } = await w.do(planCheck);
  expect(decision).toBe("advance");
  expect(health.outcomes).toEqual({
    counted: 2403,
    waiting: 400,
    unrelated: 2400,
    repeated: 147,
    malformed: 0,
    cut: 0,
  });
});

test("a reader bound to one tenant learns nothing of another", async () => {
  const { w, windows } = await canary();
  await w.do(planAdvance, { tenants: ["acme", "globex"] });
  await windows(1, healthy);
  const status = (tenant) => rolloutStatus(w.snapshot, "help", w.context({ tenant }));
  expect(JSON.stringify(await status(undefined))).toContain("globex");
  expect(JSON.stringify(await status("acme"))).not.toContain("globex");
  expect(await status("acme")).toMatchObject({ canary: null, versions: [{ tenants: ["acme"] }, {}] });
});

test("nor that a canary is being tried on others, nor what people wrote of them", async () => {
  const w = await released();
  await w.publish(base("Be short."), { changelog: "Globex asked for this." });
  await w.shipTo("canary", { tenants: ["globex"] });
  const seen = async (tenant) => (await rolloutStatus(w.snapshot, "help", w.context({ tenant }))).versions;
  expect((await seen("acme")).map(({ version }) => version)).toEqual(["1.0.0"]);
  expect(await seen("globex")).toMatchObject([{ version: "1.0.2", changelog: null }, { version: "1.0.0" }]);
});
