import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { PromptpatchError } from "../../src/core/errors.ts";
import { isLegalTransition } from "../../src/core/transitions.ts";
import * as release from "../../src/release/index.ts";
import { planReleaseRollback } from "../../src/release/withdraw.ts";
import { base, DRAFT, KEYS, patches, refusal, released } from "./world.ts";

const { planAdvance, planPrune, planRetire } = release;
const OPEN = { "promptpatch.yaml": { rollout: { gates: { default: { health: false } } } } };
const experiment = { id: "try", arms: [{ name: "old" }, { name: "new", feature: "voice" }] };

describe("steps", () => {
  test("a version goes through every state, and gets traffic only as a canary", async () => {
    const w = await released(OPEN);
    const seen = [];
    for (let step = 0; step < 6; step++) {
      const { state, percent } = await w.do(planAdvance);
      seen.push([state, percent, w.served("acme").join()]);
    }
    expect(seen).toEqual([
      ["staged", undefined, "1.0.0"],
      ["shadow", undefined, "1.0.0"],
      ["canary", 5, "1.0.0,1.0.1"],
      ["canary", 25, "1.0.0,1.0.1"],
      ["canary", 50, "1.0.0,1.0.1"],
      ["default", undefined, "1.0.1"],
    ]);
    expect(w.states()).toEqual({ "1.0.0": "retired*", "1.0.1": "default" });
    await expect(w.do(planAdvance)).rejects.toMatchObject(refusal("nothing-to-roll-out"));
  });

  test.each([
    { to: "canary" },
    { to: "default" },
    { to: "draft" },
    { to: "retired" },
    { percent: 5 },
    { version: "1.0.0" },
  ])("%j from draft is refused, even with an override", async (request) => {
    const w = await released();
    await expect(w.do(planAdvance, { ...request, override: "Hurry." })).rejects.toMatchObject(
      refusal("illegal-transition"),
    );
  });

  test("a prompt has one canary, and an overtaken version goes no further", async () => {
    const w = await released(OPEN);
    await w.shipTo("shadow");
    await w.publish(base("Third."));
    await w.shipTo("canary");
    await expect(w.do(planAdvance, { version: "1.0.1" })).rejects.toThrow("1.0.2 is the canary");
    await w.do(planAdvance, { to: "default" });
    await expect(w.do(planAdvance, { version: "1.0.1" })).rejects.toThrow("older than the default");
  });
});

describe("a canary's share", () => {
  test("a new allowlist names the tenants that it drops", async () => {
    const w = await released();
    await w.shipTo("canary", { tenants: ["globex"] });
    expect((await w.do(planAdvance, { tenants: ["globex", "acme"] })).notes.join()).not.toContain("no longer");
    expect((await w.do(planAdvance, { tenants: ["acme"] })).notes.join()).toContain("no longer holds globex.");
  });

  test("raising the percentage only adds keys, and the allowlist stays", async () => {
    const w = await released();
    await w.shipTo("canary", { tenants: ["globex"] });
    expect([w.served("acme"), w.served("globex")]).toEqual([["1.0.0"], ["1.0.1"]]);
    let earlier = [];
    for (const percent of [2.5, 20, 60]) {
      await w.do(planAdvance, { percent });
      const keys = KEYS.filter((key) => w.resolve({ tenant: "acme", key }).arm === "canary");
      expect(keys).toEqual(expect.arrayContaining(earlier));
      expect(Math.abs(keys.length / 4 - percent)).toBeLessThan(6);
      earlier = keys;
    }
    expect(w.served("globex")).toEqual(["1.0.1"]);
  });

  test.each([
    { percent: 0 },
    { percent: 101 },
    { percent: Number.NaN },
    { percent: 0.001 },
    { tenants: ["../x"] },
    { tenants: ["pinned"] },
  ])("%j is refused", async (request) => {
    const w = await released();
    w.write({ "tenants/pinned/patches.yaml": patches("help@1.0.0") });
    await w.shipTo("shadow");
    await expect(w.do(planAdvance, request)).rejects.toMatchObject(refusal("invalid-canary"));
  });
});

describe("rollback", () => {
  test("drains the canary and pauses experiments, and leaves the default", async () => {
    const w = await released();
    await w.shipTo("default");
    await w.publish(base("Third."));
    await w.shipTo("canary", { percent: 50, tenants: ["globex"] });
    await w.do(release.planCreateExperiment, experiment);
    await w.do(release.planStartExperiment, experiment);
    await w.do(planReleaseRollback, { reason: "Complaints." });
    expect(w.states()).toEqual({ "1.0.0": "retired", "1.0.1": "default*", "1.0.2": "retired" });
    expect([w.served("acme"), w.served("globex")]).toEqual([["1.0.1"], ["1.0.1"]]);
    expect(w.release().experiments[0].state).toBe("paused");
    expect(w.release().versions[2].history.at(-1)).toMatchObject({ to: "retired", reason: "Complaints." });
  });

  test("returns a bad default to the last known good, once, and names who is still pinned", async () => {
    const w = await released();
    await w.shipTo("default");
    w.write({ "tenants/pinned/patches.yaml": patches("help@1.0.1") });
    const { notes } = await w.do(planReleaseRollback);
    expect(w.states()).toEqual({ "1.0.0": "default*", "1.0.1": "retired" });
    expect(notes[0]).toBe("Still pinned to 1.0.1, and served it: pinned.");
    await expect(w.do(planReleaseRollback)).rejects.toMatchObject(refusal("nothing-to-roll-back"));
  });

  test("takes pins off a withdrawn canary, but for a tenant whose patches fit nothing else", async () => {
    const w = await released();
    await w.shipTo("canary");
    const onlyCanary = { base_prompt: "help@1.0.1", patches: [{ section: "tone", op: "redact", value: "curt" }] };
    w.write({ "tenants/pinned/patches.yaml": patches("help@1.0.1"), "tenants/stuck/patches.yaml": onlyCanary });
    const { notes } = await w.do(planReleaseRollback);
    expect([w.served("pinned"), w.served("stuck")]).toEqual([["1.0.0"], ["1.0.1"]]);
    expect(notes).toContain("Still pinned to 1.0.1, and served it: stuck.");
  });

  test("goes further back on request, but never to what was never the default", async () => {
    const w = await released();
    await w.shipTo("default");
    await w.publish(base("Third."));
    await w.shipTo("default");
    await w.publish(base("Fourth."));
    await expect(w.do(planReleaseRollback, { to: "1.0.3" })).rejects.toMatchObject(refusal("illegal-transition"));
    await w.do(planReleaseRollback, { to: "1.0.0" });
    expect(w.states()).toEqual({ "1.0.0": "default*", "1.0.1": "retired", "1.0.2": "retired", "1.0.3": "draft" });
  });

  test("a new line goes back to the one below, unless a tenant would be left with nothing", async () => {
    const w = await released({}, base("Hello {{ name }}."));
    await w.shipTo("default");
    w.write({ "tenants/early/patches.yaml": patches("help@v2") });
    await expect(w.do(planReleaseRollback)).rejects.toMatchObject(refusal("line-in-use", "early"));
    w.write({ "tenants/early/patches.yaml": null });
    await w.do(planReleaseRollback);
    expect(w.served("globex")).toEqual(["1.0.0"]);
  });

  test("needs no sound draft or settings", async () => {
    const w = await released();
    await w.shipTo("default");
    w.write({ [DRAFT]: "sections: [", "promptpatch.yaml": "rolout: 1" });
    await w.do(planReleaseRollback);
    expect(w.served("acme")).toEqual(["1.0.0"]);
  });
});

test("a default is retired only with its whole line, once nobody follows that", async () => {
  const w = await released({}, base("Hello {{ name }}."));
  await w.shipTo("default");
  await expect(w.do(planRetire, { version: "2.0.0" })).rejects.toMatchObject(refusal("illegal-transition"));
  await expect(w.do(planRetire, { version: "1.0.0" })).rejects.toMatchObject(refusal("line-in-use", "acme"));
  w.write({ "tenants/acme/patches.yaml": patches("help@v2") });
  await w.do(planRetire, { version: "1.0.0" });
  expect(w.states()).toEqual({ "1.0.0": "retired", "2.0.0": "default" });
});

describe("prune", () => {
  async function withSeven() {
    const w = await released();
    await w.shipTo("default");
    for (let n = 2; n <= 6; n++) {
      await w.publish(base(`Text ${n}.`));
      await (n < 6 ? w.shipTo("default") : w.do(planRetire));
    }
    return w;
  }

  test("keeps the newest N retired", async () => {
    const w = await withSeven();
    expect((await w.do(planPrune, { keep: 3 })).removed).toEqual(["1.0.2", "1.0.1", "1.0.0"]);
    expect(w.snapshot.prompt("help").versions.map(({ name }) => name)).toEqual(Object.keys(w.states()));
  });

  test("keeps what is pinned, the last known good and the highest number", async () => {
    const w = await withSeven();
    w.write({
      "tenants/pinned/patches.yaml": patches("help@1.0.0"),
      "registry/formal/v1.yaml": { extends: "help@1.0.2", patches: [] },
    });
    expect((await w.do(planPrune, { keep: 0 })).removed).toEqual(["1.0.3", "1.0.1"]);
    expect((await w.publish(base("Next."))).version).toBe("1.0.7");
  });

  test.each(["tenants/pinned/patches.yaml", "tenants/pinned/help/patches.yaml"])(
    "stops where a broken %s may hide a pin",
    async (path) => {
      const w = await withSeven();
      w.write({ [path]: "base_prompt: help@1.0.0\npatches: [" });
      await expect(w.do(planPrune, { keep: 0 })).rejects.toMatchObject(refusal("yaml-syntax"));
    },
  );
});

test("after any run of commands, every step was legal and nobody is served nothing or a withdrawn version", async () => {
  const override = "For the test.";
  const arms = (w) => [{ name: "old" }, { name: "new", version: w.release().versions.at(-1).version }];
  const latest = (w) => ({ id: w.release().experiments.at(-1)?.id ?? "none", override });
  const draft = (w, text, more) => w.write({ [w.snapshot.prompt("help").lines.at(-1).file.path]: base(text, more) });
  const advance = (w) => w.do(planAdvance, { override });
  const commands = {
    advance,
    advanceAgain: advance,
    finish: (w) => w.do(planAdvance, { to: "default", override }),
    publish: (w, n) => w.publish(draft(w, `Text ${n}.`)),
    major: (w, n) => w.publish(draft(w, `Text ${n}.`), { bump: "major" }),
    rollback: (w) => w.do(planReleaseRollback),
    retire: (w) => w.do(planRetire),
    prune: (w) => w.do(planPrune, { keep: 0 }),
    create: (w, n) => w.do(release.planCreateExperiment, { id: `e${n}`, arms: arms(w) }),
    start: (w) => w.do(release.planStartExperiment, latest(w)),
    promote: (w) => w.do(release.planPromoteExperiment, { ...latest(w), arm: "new" }),
  };
  const done = new Set();
  const property = fc.asyncProperty(
    fc.array(fc.constantFrom(...Object.keys(commands)), { minLength: 25, maxLength: 25 }),
    async (names) => {
      const w = await released();
      for (const [n, name] of names.entries()) {
        const before = w.release().versions;
        try {
          await commands[name](w, n);
          done.add(name);
        } catch (thrown) {
          if (!(thrown instanceof PromptpatchError)) throw thrown;
        }
        const after = w.release().versions;
        for (const { version } of [...before, ...after]) {
          const [from, to] = [before, after].map((all) => all.find((each) => each.version === version));
          const context = { lastKnownGood: from?.last_known_good, wonExperiment: name === "promote" };
          expect(isLegalTransition(from?.state, to?.state, context), `${name}: ${from?.state} to ${to?.state}`).toBe(
            true,
          );
        }
        const requests = [undefined, "acme", "globex"].flatMap((tenant) =>
          KEYS.slice(0, 12).map((key) => ({ tenant, key })),
        );
        for (const version of new Set(requests.map((request) => w.resolve(request).version))) {
          expect(w.states()[version]).not.toBe("retired");
          if (name === "rollback") expect(w.states()[version]).toMatch(/^default/);
        }
      }
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 30, endOnFailure: true });
  expect([...done].sort()).toEqual(Object.keys(commands).sort());
});
