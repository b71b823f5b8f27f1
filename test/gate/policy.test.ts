import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import * as release from "../../src/release/index.ts";
import { planReleaseRollback } from "../../src/release/withdraw.ts";
import { base as draft, patches, RELEASE, released, world } from "../release/world.ts";
import { append, BASE_PATH, PATCH_PATH, patchFile } from "../support/samples.ts";
import { BASE_CASES, base, cases, codes, gate, gateBetween, has, SECTIONS, toned } from "./support.ts";

const settings = (value) => ({ "promptpatch.yaml": value });
const sections = (changed, more) => ({ [BASE_PATH]: base(changed, more) });
const OPEN = { role: { ...SECTIONS.role, patchable: true } };
const company = (schema) =>
  sections({}, { tenant_variables: { company: { type: "string", default: "us", ...schema } } });
const provider = (more) => settings({ providers: { default: { type: "exec", command: "cat", ...more } } });

describe("a policy change blocks until it is accepted", () => {
  test.each([
    ["a section is unlocked", {}, sections(OPEN), "lock-loosened"],
    [
      "a section allows another operation",
      {},
      sections({ rules: { ...SECTIONS.rules, ops: ["append", "redact"] } }),
      "lock-loosened",
    ],
    ["a locked section is deleted", {}, sections({ role: undefined }), "lock-loosened"],
    ["it comes back open under another id", {}, sections({ role: undefined, who: OPEN.role }), "lock-loosened"],
    [
      "it is renamed and opened",
      {},
      sections({ role: undefined, who: { ...OPEN.role, renamed_from: ["role"] } }),
      "lock-loosened",
    ],
    [
      "its text moves to an open section",
      {},
      sections({ role: { text: "Hi." }, tone: { patchable: true, text: `Be brief.\n${SECTIONS.role.text}` } }),
      "lock-loosened",
    ],
    [
      "a section is no longer required",
      sections({ tone: { ...SECTIONS.tone, required: true } }),
      sections({}),
      "lock-loosened",
    ],
    ["a value in a locked section may be longer", {}, company({ maxLength: 5000 }), "lock-loosened"],
    ["a new line is looser", {}, { "registry/support/v2.yaml": base(OPEN) }, "lock-loosened"],
    [
      "a tenant moves to a looser line",
      { "registry/support/v0.yaml": base(OPEN) },
      { [PATCH_PATH]: patchFile([], "support@v0") },
      "lock-loosened",
    ],
    [
      "a new tenant starts on a looser line",
      { "registry/support/v0.yaml": base(OPEN) },
      { "tenants/new/patches.yaml": patchFile([], "support@v0") },
      "lock-loosened",
    ],
    [
      "a tenant moves to a looser prompt",
      {},
      {
        "registry/free/v1.yaml": base(OPEN),
        "registry/free/evals.yaml": cases(has("Check the order")),
        "tenants/globex/patches.yaml": patchFile([], "free@v1"),
      },
      "lock-loosened",
    ],
    [
      "a tenant leaves a variant that locks a section",
      {
        "registry/strict/v1.yaml": { extends: "support@v1", patches: [append("tone", "Bow.", { lock: true })] },
        "tenants/globex/patches.yaml": patchFile([], "strict@v1"),
      },
      { "tenants/globex/patches.yaml": patchFile([]) },
      "lock-loosened",
    ],
    [
      "a tenant's own lock is lifted",
      { [PATCH_PATH]: patchFile([append("tone", "Hi.", { lock: true })]) },
      { [PATCH_PATH]: patchFile([append("tone", "Hi.")]) },
      "lock-loosened",
    ],
    [
      "an archived prompt is unlocked",
      { "registry/old/v1.yaml": base({}, { status: "archived" }) },
      { "registry/old/v1.yaml": base(OPEN, { status: "archived" }) },
      "lock-loosened",
    ],
    ["a prompt is archived", {}, sections({}, { status: "archived" }), "prompt-withdrawn"],
    ["a prompt is made a draft", {}, sections({}, { status: "draft" }), "prompt-withdrawn"],
    ["a prompt is deleted", { "registry/old/v1.yaml": base() }, { "registry/old/v1.yaml": null }, "prompt-withdrawn"],
    ["a provider is added", {}, provider(), "provider-changed"],
    ["a provider changes", provider(), provider({ command: "true" }), "provider-changed"],
    ["the settings are deleted", provider(), settings(null), "provider-changed"],
    ["the pass rate falls", {}, settings({ evals: { pass_rate: 0.5 } }), "rule-loosened"],
    [
      "a lint rule is waived",
      {},
      settings({ lint: { waivers: [{ rule: "secret", tenant: "acme", reason: "Why." }] } }),
      "rule-loosened",
    ],
    [
      "a rollout's gate is switched off",
      {},
      settings({ rollout: { gates: { staged: { evals: false } } } }),
      "rollout-loosened",
    ],
    ["a base's case is removed", {}, { [BASE_CASES]: null }, "base-case-changed"],
    [
      "a base's case is altered",
      {},
      { [BASE_CASES]: cases(has("order", { description: "has Check the order" })) },
      "base-case-changed",
    ],
    [
      "a base's case is narrowed to a feature",
      {},
      { [BASE_CASES]: cases(has("Check the order", { feature: "voice" })) },
      "base-case-changed",
    ],
    [
      "the values that cases start from change",
      { [BASE_CASES]: { defaultTest: { vars: { a: "1" } } } },
      { [BASE_CASES]: { defaultTest: { vars: { a: "2" } } } },
      "base-case-changed",
    ],
    [
      "a tenant's case goes with a base's edit",
      {},
      { ...toned("Be long."), "tenants/acme/evals.yaml": null },
      "tenant-case-changed",
    ],
    [
      "a tenant's case is altered with a base's edit",
      {},
      { ...toned("Be long."), "tenants/acme/evals.yaml": cases(has("long")) },
      "tenant-case-changed",
    ],
  ])("%s", async (_, start, change, code) => {
    const report = await gate(change, { start });
    expect([...new Set(codes(report.policy_changes))]).toEqual([code]);
    expect(report.reasons).toEqual([expect.stringContaining("policy change")]);
    expect((await gate(change, { start, acceptPolicyChanges: true })).ok).toBe(true);
  });

  test("it is told once, with its line, however many tenants it concerns", async () => {
    const { policy_changes: changes } = await gate(sections(OPEN));
    expect(changes).toEqual([
      expect.objectContaining({ file: BASE_PATH, line: expect.any(Number), tenants: undefined }),
    ]);
  });
});

test.each([
  [
    "a lock is tightened",
    sections({ rules: { ...SECTIONS.rules, ops: ["append"] }, tone: { ...SECTIONS.tone, ops: ["append", "replace"] } }),
  ],
  ["a locked section is reworded", sections({ role: { text: "You assist." } })],
  ["a locked section is renamed", sections({ role: undefined, who: { ...SECTIONS.role, renamed_from: ["role"] } })],
  ["an open section is added", sections({ extra: { patchable: true } })],
  ["a value must be shorter", company({ maxLength: 50 })],
  [
    "a base's case is added, or renamed",
    { [BASE_CASES]: cases(has("You help"), has("Check the order", { description: "New name" })) },
  ],
  ["a tenant removes its case by itself", { "tenants/acme/evals.yaml": null }],
  ["the rules get stricter", settings({ evals: { repeat: 3 }, lint: { rules: { "stale-patch": "error" } } })],
])("it is no policy change where %s", async (_, change) => {
  expect(await gate(change)).toMatchObject({ ok: true, policy_changes: [] });
});

describe("releases", () => {
  /** The gate on what `change` does to the world. */
  async function after(w, change, options) {
    const before = w.snapshot;
    await change();
    return gateBetween(before, w.snapshot, options);
  }
  const edited = (w, edit) => () => {
    const file = parse(w.read(RELEASE));
    edit(file, file.versions?.at(-1));
    w.write({ [RELEASE]: file });
  };

  test("every step that the commands take passes, singly and all at once", async () => {
    const w = world();
    const start = w.snapshot;
    const advance = (to, more) => () => w.do(release.planAdvance, { to, override: "For the test.", ...more });
    const experiment = (plan, more) => () => w.do(plan, { id: "try", ...more });
    const steps = [
      () => w.publish(),
      () => w.publish(draft("Be curt.")),
      ...["staged", "shadow"].map((to) => advance(to)),
      advance("canary", { percent: 5 }),
      advance("canary", { percent: 50 }),
      advance("default"),
      () => w.do(planReleaseRollback),
      () => w.publish(draft("Be calm.")),
      () => w.shipTo("default"),
      experiment(release.planCreateExperiment, { arms: [{ name: "old" }, { name: "new", feature: "voice" }] }),
      ...[release.planStartExperiment, release.planPauseExperiment, release.planStartExperiment].map((plan) =>
        experiment(plan),
      ),
      experiment(release.planPromoteExperiment, { arm: "new", override: "For the test." }),
      () => w.do(release.planPrune, { keep: 0 }),
    ];
    for (const [index, step] of steps.entries()) {
      const { policy_changes: changes, reasons } = await after(w, step);
      expect([changes, reasons], `step ${index}`).toEqual([[], []]);
    }
    expect((await gateBetween(start, w.snapshot)).policy_changes).toEqual([]);
  });

  test.each([
    [
      "a version skips to the canary",
      undefined,
      (_, last) => Object.assign(last, { state: "canary", percent: 5 }),
      "skips a step",
    ],
    [
      "a step is taken without its gate",
      undefined,
      (_, last) => Object.assign(last, { state: "staged" }),
      "no record of passing",
    ],
    ["a canary is widened", "canary", (_, last) => Object.assign(last, { percent: 90 }), "widened"],
    ["the record is rewritten", "shadow", (_, last) => last.history.shift(), "rewritten"],
  ])("by hand, %s", async (_, state, edit, words) => {
    const w = await released();
    if (state) await w.shipTo(state, { percent: 5 });
    const { policy_changes: changes } = await after(w, edited(w, edit));
    expect(changes).toMatchObject([{ code: "release-step-skipped", message: expect.stringContaining(words) }]);
  });

  test("by hand, a running experiment's arms are edited", async () => {
    const w = world();
    await w.do(release.planCreateExperiment, { id: "try", arms: [{ name: "old" }, { name: "new", feature: "voice" }] });
    await w.do(release.planStartExperiment, { id: "try" });
    const report = await after(
      w,
      edited(w, (file) => file.experiments[0].arms.reverse()),
    );
    expect(codes(report.policy_changes)).toEqual(["release-step-skipped"]);
  });

  test("release.yaml is deleted", async () => {
    const w = await released();
    expect(codes((await after(w, () => w.write({ [RELEASE]: null }))).policy_changes)).toEqual(["release-deleted"]);
  });

  test("no flag accepts an edited version, even one whose hash was made to fit", async () => {
    const path = "registry/help/versions/1.0.1.yaml";
    const twin = await released({}, draft("Be rude."));
    for (const text of [(w) => w.read(path).replace("Be curt.", "Be rude."), () => twin.read(path)]) {
      const w = await released();
      const report = await after(w, () => w.write({ [path]: text(w) }), { acceptPolicyChanges: true });
      expect([report.ok, codes(report.diagnostics)]).toEqual([false, expect.arrayContaining(["version-edited"])]);
    }
  });

  test("a new pin must be to a version that is being served", async () => {
    const w = await released();
    const pin = (version) =>
      after(w, () => w.write({ [PATCH_PATH]: patches(`help@${version}`) }), { acceptPolicyChanges: true });
    expect((await pin("1.0.0")).ok).toBe(true);
    expect(codes((await pin("1.0.1")).diagnostics)).toEqual(["pin-not-served"]);
  });
});
