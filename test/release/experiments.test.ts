import { describe, expect, test } from "vitest";
import {
  planCreateExperiment as create,
  planEditExperiment as edit,
  experimentStatus,
  planPauseExperiment as pause,
  planPromoteExperiment as promote,
  planStartExperiment as start,
  planStopExperiment as stop,
} from "../../src/release/index.ts";
import { planReleaseRollback } from "../../src/release/withdraw.ts";
import { base, KEYS, patches, RELEASE, refusal, released, world } from "./world.ts";

const id = "try";
const FEATURES = [{ name: "plain" }, { name: "new", feature: "voice" }];
const VERSIONS = [
  { name: "old", version: "1.0.0" },
  { name: "new", version: "1.0.1" },
];
const newIsBetter = ({ arm }, index) => index % 10 < (arm === "new" ? 8 : 3);

async function running(w, request) {
  await w.do(create, { id, arms: FEATURES, ...request });
  await w.do(start, { id });
  return Object.assign(w, { status: (more) => experimentStatus(w.snapshot, id, w.context(more)) });
}

const armsOf = (w, tenant) => [...new Set(KEYS.map((key) => w.resolve({ tenant, key }).arm))].sort();

describe("its design", () => {
  test.each([
    [
      {
        arms: [
          { name: "a", weight: 60 },
          { name: "b", weight: 60 },
        ],
      },
      "add up to 120",
    ],
    [{ arms: [{ name: "a", weight: 100 }, { name: "b" }] }, "needs a weight"],
    [
      {
        arms: [
          { name: "a", weight: 110 },
          { name: "b", weight: -10 },
        ],
      },
      "needs a weight",
    ],
    [{ arms: [{ name: "a" }] }, "from 2 to 20 arms"],
    [{ arms: [{ name: "a" }, { name: "a" }] }, "Two arms"],
    [{ arms: [{ name: "a" }, { name: "b", feature: "voise" }] }, "no feature"],
    [{ arms: VERSIONS }, "no published version"],
    [{ tenant: "acmee" }, "no tenant"],
    [{ id: "../x" }, "cannot be called"],
  ])("%j is refused", async (request, message) => {
    await expect(world().do(create, { id, arms: FEATURES, ...request })).rejects.toThrow(message);
  });

  test("arms share equally by default, and names keep their spelling", async () => {
    const w = world();
    await w.do(create, { id: "007", arms: ["no", "1.10", "constructor"].map((name) => ({ name })) });
    await w.do(start, { id: "007" });
    expect(w.release().experiments).toMatchObject([
      { id: "007", arms: [{ name: "no", weight: 33.34 }, { name: "1.10", weight: 33.33 }, {}] },
    ]);
    await expect(w.do(create, { id: "007", arms: FEATURES })).rejects.toMatchObject(refusal("experiment-exists"));
  });

  test("can be edited until it starts", async () => {
    const w = world();
    await w.do(create, { id, arms: FEATURES });
    await w.do(edit, { id, metric: "latency", better: "lower" });
    expect(w.release().experiments[0]).toMatchObject({ metric: "latency", better: "lower", arms: FEATURES });
    for (const step of [start, pause]) {
      await w.do(step, { id });
      await expect(w.do(edit, { id, arms: FEATURES })).rejects.toMatchObject(refusal("experiment-started"));
    }
  });

  test("weights edited by hand so that they do not add up split nothing", async () => {
    const w = await running(world());
    w.write({ [RELEASE]: w.read(RELEASE).replace("weight: 50", "weight: 40") });
    expect(() => w.resolve({ key: "k" })).toThrow("add up to 90");
  });
});

describe("its states", () => {
  test("only a running one splits traffic, and keys return to their arms after a pause", async () => {
    const w = await running(world());
    const assignment = () => KEYS.map((key) => w.resolve({ key }).arm);
    const before = assignment();
    expect(armsOf(w)).toEqual(["new", "plain"]);
    await w.do(pause, { id });
    expect(armsOf(w)).toEqual([undefined]);
    await w.do(start, { id });
    expect(assignment()).toEqual(before);
    await w.do(stop, { id });
    for (const step of [start, pause, stop])
      await expect(w.do(step, { id })).rejects.toMatchObject(refusal("illegal-transition"));
  });

  test("two cannot run on the same traffic, but a tenant's own goes before everyone's", async () => {
    const w = await running(world());
    await w.do(create, { id: "second", arms: FEATURES });
    await expect(w.do(start, { id: "second" })).rejects.toThrow("running on the same traffic");
    await w.do(create, { id: "own", tenant: "acme", arms: [{ name: "a" }, { name: "b" }] });
    await w.do(start, { id: "own" });
    expect([armsOf(w, "acme"), armsOf(w, "globex")]).toEqual([
      ["a", "b"],
      ["new", "plain"],
    ]);
  });

  test("it does not start with an arm that some tenant cannot be served", async () => {
    const locked = patches("help");
    locked.patches[0].lock = true;
    await expect(running(world({ "tenants/globex/patches.yaml": locked }))).rejects.toMatchObject(
      refusal("locked-section"),
    );
  });

  test("an arm is no way round a version's gates, and a tenant's own runs only that tenant's cases", async () => {
    const evals = { tests: [{ assert: [{ type: "contains", value: "kind", target: "prompt" }] }] };
    const w = await released({ "tenants/globex/evals.yaml": evals });
    await expect(running(w, { arms: VERSIONS })).rejects.toMatchObject(refusal("gate-blocked", "evals"));
    await w.do(create, { id: "own", tenant: "acme", arms: VERSIONS });
    await w.do(start, { id: "own" });
    expect([w.served("acme"), w.served("globex")]).toEqual([["1.0.0", "1.0.1"], ["1.0.0"]]);
  });

  test("a new default pauses one that would keep keys on the old", async () => {
    const w = await running(await released(), { arms: VERSIONS });
    await w.publish(base("Third."));
    await w.shipTo("default");
    expect(w.served("acme")).toEqual(["1.0.2"]);
  });
});

describe("its results", () => {
  test("give each arm's rate and interval, and a plain verdict", async () => {
    const w = await running(world());
    expect(await w.status()).toMatchObject({ verdict: "too_little_data", next: { action: "wait" } });
    await w.report("success", newIsBetter);
    const status = await w.status();
    expect(status).toMatchObject({ kind: "rate", verdict: "winner", winner: "new", next: { label: "Promote new" } });
    expect(status.summary).toMatch(/^new wins: its success is [\d.]+%, against [\d.]+% for plain\.$/);
    for (const [{ interval }, truth] of status.arms.map((arm, index) => [arm, [0.3, 0.8][index]])) {
      expect([interval.low < truth, truth < interval.high]).toEqual([true, true]);
    }
  });

  test("count keys, not events, and say what was left out", async () => {
    const w = await running(world());
    await w.report("success", (_, index) => index % 2);
    const one = (fields) =>
      w.outcome({ version: "v1", experiment: id, arm: "new", metric: "success", value: 1, ...fields });
    const fan = Array.from({ length: 5000 }, () => one({ key: "fan" }));
    await w.outcomes.append([
      ...fan,
      fan[0],
      one(),
      one({ arm: "gone", key: "k" }),
      one({ key: "both" }),
      one({ key: "both", arm: "plain" }),
    ]);
    const { verdict, arms, outcomes } = await w.status();
    expect([verdict, arms[0].keys + arms[1].keys]).toEqual(["no_winner_yet", 401]);
    expect(outcomes).toMatchObject({ repeated: 1, without_key: 1, wrong_arm: 1, keys_in_several_arms: 1 });
  });

  test("flag an arm that loses outcomes, and name no winner", async () => {
    const w = await running(world());
    const keys = KEYS.filter((key, index) => w.resolve({ key }).arm === "plain" || index % 10 < 3);
    await w.report("success", ({ arm }) => arm === "new", { keys });
    expect(await w.status()).toMatchObject({ verdict: "split_mismatch", winner: null });
    await expect(w.do(promote, { id })).rejects.toMatchObject(refusal("gate-blocked", "not split by the weights"));
  });

  test("point out a misspelt metric", async () => {
    const w = await running(world());
    await w.report("succes", () => 1);
    expect((await w.status()).summary).toContain('some for "succes"');
  });

  test("of one tenant's take no other's outcomes, and another tenant cannot see it", async () => {
    const w = await running(world(), { tenant: "acme" });
    await w.outcomes.append([
      w.outcome({ tenant: "globex", version: "v1", experiment: id, arm: "new", key: "k", metric: "success", value: 1 }),
    ]);
    expect((await w.status({ tenant: "acme" })).outcomes.counted).toBe(0);
    await expect(w.status({ tenant: "globex" })).rejects.toMatchObject({
      code: "unknown-experiment",
      hint: "There are no experiments.",
    });
  });
});

describe("promote", () => {
  test("makes a winning version the default, and a rollback undoes that", async () => {
    const w = await running(await released(), { arms: VERSIONS });
    await w.report("success", newIsBetter);
    await w.do(promote, { id });
    expect(w.states()).toEqual({ "1.0.0": "retired*", "1.0.1": "default" });
    expect(w.release().experiments[0]).toMatchObject({ state: "completed", promoted: "new" });
    await expect(w.do(promote, { id })).rejects.toMatchObject(refusal("illegal-transition"));
    await w.do(planReleaseRollback);
    expect(w.served("acme")).toEqual(["1.0.0"]);
  });

  test("serves a winning feature exactly as it was tested, until it is stopped", async () => {
    const w = await running(world(), { tenant: "acme" });
    const tested = KEYS.map((key) => w.resolve({ tenant: "acme", key })).find(({ arm }) => arm === "new");
    await w.report("success", newIsBetter);
    await w.do(promote, { id });
    expect(w.resolve({ tenant: "acme" }).sha).toBe(tested.sha);
    expect(w.resolve({ tenant: "globex" }).features).toEqual([]);
    await w.do(stop, { id });
    expect(w.resolve({ tenant: "acme" }).features).toEqual([]);
  });

  test("gives one tenant its winning version, and nobody else", async () => {
    const w = await running(await released(), { arms: VERSIONS, tenant: "acme" });
    await w.report("success", newIsBetter);
    await w.do(promote, { id });
    expect([w.served("acme"), w.served("globex")]).toEqual([["1.0.1"], ["1.0.0"]]);
    expect(w.resolve({ tenant: "acme" }).text).toContain("Be brief.");
  });

  test("needs an override for an arm that has not won, and records it", async () => {
    const w = await running(world());
    await expect(w.do(promote, { id, override: "Why not." })).rejects.toMatchObject(refusal("unknown-arm"));
    await w.report("success", newIsBetter);
    await expect(w.do(promote, { id, arm: "plain" })).rejects.toMatchObject(refusal("gate-blocked"));
    await w.do(promote, { id, arm: "plain", override: "Legal objects." });
    expect(w.release().experiments[0].history.at(-1).override).toEqual({ reason: "Legal objects.", gates: ["winner"] });
  });
});
