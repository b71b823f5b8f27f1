import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { tryResolve } from "../../src/core/resolve.ts";
import { evalTargets, suiteFor } from "../../src/evals/index.ts";
import { planCreateExperiment, planStartExperiment } from "../../src/release/index.ts";
import { DRAFT, base as draft, released, world } from "../release/world.ts";
import { append, BASE_PATH, PATCH_PATH, patchFile } from "../support/samples.ts";
import {
  AGENT,
  BASE_CASES,
  base,
  cases,
  FEATURE,
  gate,
  gateBetween,
  has,
  labels,
  registry,
  replace,
  toned,
} from "./support.ts";

const ACME = ["acme", "acme +voice", "acme agent:billing"];
const both = (name) => [name, `${name} +voice`];
const EVERYONE = [...both("(base)"), ...ACME, ...both("globex"), ...both("plain")];

describe("the gate runs what changed, and nothing else", () => {
  test.each([
    ["nothing", {}, []],
    [
      "a description and a reason",
      {
        [BASE_PATH]: base({}, { description: "New." }),
        [PATCH_PATH]: patchFile([append("tone", "Be formal.", { reason: "Why." })]),
      },
      [],
    ],
    [
      "a tenant's contacts",
      { "tenants/acme/tenant.yaml": { contacts: [{ email: "a@acme.example", role: "admin" }] } },
      [],
    ],
    ["the settings", { "promptpatch.yaml": { evals: { concurrency: 2 } } }, []],
    ["a tenant's patch", { [PATCH_PATH]: patchFile([append("tone", "Be terse.")]) }, ACME],
    ["a tenant's cases", { "tenants/acme/evals.yaml": cases(has("formal")) }, ACME],
    [
      "a case for one agent",
      { "tenants/acme/evals.yaml": cases(has("brief"), has("invoice", { agent: "billing" })) },
      ["acme agent:billing"],
    ],
    ["a tenant's variable", { "tenants/plain/tenant.yaml": { variables: { company: "Other" } } }, both("plain")],
    ["an agent", { [AGENT]: { patches: [append("rules", "Be exact.")] } }, ["acme agent:billing"]],
    [
      "a new agent",
      { "tenants/acme/agents/sales.yaml": { patches: [append("rules", "Sell.")] } },
      ["acme agent:sales"],
    ],
    ["a new tenant", { "tenants/new/patches.yaml": patchFile([append("tone", "Hi.")]) }, both("new")],
    [
      "a feature",
      { [FEATURE]: { patches: [append("rules", "Speak up.")] } },
      EVERYONE.filter((name) => name.includes("+")),
    ],
    ["the base's text", toned("Be brief and kind."), EVERYONE],
    ["only the model", { [BASE_PATH]: base({}, { model: { id: "other" } }) }, EVERYONE],
    ["only the tools", { [BASE_PATH]: base({}, { tools: [{ name: "look_up" }] }) }, EVERYONE],
    ["only the budget", { [BASE_PATH]: base({}, { budget: 4000 }) }, EVERYONE],
    ["only a variable's schema", { [BASE_PATH]: base({}, { variables: { order: { type: "string" } } }) }, EVERYONE],
    ["the base's cases", { [BASE_CASES]: cases(has("Check the order"), has("You help")) }, EVERYONE],
    [
      "the values that cases start from",
      { [BASE_CASES]: { ...cases(has("Check the order")), defaultTest: { vars: { a: "1" } } } },
      EVERYONE,
    ],
  ])("%s", async (_, change, expected) => {
    for (const paths of [undefined, Object.keys(change)]) {
      const report = await gate(change, { paths });
      expect([labels(report.affected), labels(report.results)]).toEqual([expected, expected]);
    }
  });

  test("a spreadsheet that only a fixture names", async () => {
    const start = {
      "tenants/acme/evals.yaml": { tests: "file://cases.csv" },
      "tenants/acme/cases.csv": "q,__expected\nHi,contains: a\n",
    };
    const report = await gate(
      { "tenants/acme/cases.csv": "q,__expected\nHi,contains: b\n" },
      { start, promptOnly: true },
    );
    expect(labels(report.results)).toEqual(ACME);
  });

  test("a variant, and the tenants on it", async () => {
    const variant = (text) => ({
      "registry/formal/v1.yaml": { extends: "support@v1", patches: [append("tone", text)] },
    });
    const start = { ...variant("Bow."), "tenants/globex/patches.yaml": patchFile([], "formal@v1") };
    expect(labels((await gate(variant("Nod."), { start })).results)).toEqual([
      ...both("(base) formal"),
      ...both("globex"),
    ]);
  });

  test("a second prompt reaches those who have files or values for it, and no others", async () => {
    const other = (text) => ({ "registry/other/v1.yaml": base({ tone: { patchable: true, text } }) });
    const start = {
      ...other("One."),
      "registry/other/evals.yaml": cases(has("You help")),
      "tenants/globex/other/patches.yaml": patchFile([], "other@v1"),
      "tenants/acme/tenant.yaml": { variables: { company: "Acme" } },
      "tenants/initech/patches.yaml": patchFile([]),
    };
    const { results } = await gate(other("Two."), { start });
    expect(labels(results)).toEqual(["(base) other", "acme other", "globex other", "plain other"]);
  });

  test("a tenant whose cases alone tie it to a second prompt", async () => {
    const other = (text) => ({ "registry/other/v1.yaml": { sections: { tone: { text } } } });
    const start = {
      ...other("One."),
      "tenants/loose/support/patches.yaml": patchFile([]),
      "tenants/loose/evals.yaml": { prompt: "other", ...cases(has("One")) },
    };
    expect((await gate(other("Two."), { start })).results).toMatchObject([{ tenant: "loose", status: "failed" }]);
  });

  test("an older line that no tenant follows", async () => {
    const start = { "registry/support/v0.yaml": base() };
    const { affected } = await gate(
      { "registry/support/v0.yaml": base({ rules: { ops: ["append"], text: "None." } }) },
      { start },
    );
    expect(affected).toMatchObject([
      { tenant: null, route: "v0" },
      { tenant: null, route: "v0", features: ["voice"] },
    ]);
  });

  test("what is removed is named, and has nothing to run", async () => {
    const { affected, results, ok } = await gate({ "tenants/globex/patches.yaml": null, [AGENT]: null });
    expect(labels(affected)).toEqual(["acme agent:billing", ...both("globex")]);
    expect(affected.map(({ after, changes }) => [after, changes])).toEqual(Array(3).fill([null, ["removed"]]));
    expect([results, ok]).toEqual([[], true]);
  });

  test("a repaired tenant runs, though its text is what it would have been", async () => {
    const start = { [PATCH_PATH]: patchFile([append("tone", "Be formal."), append("missing", "x")]) };
    const report = await gate({ [PATCH_PATH]: patchFile([append("tone", "Be formal.")]) }, { start });
    expect([labels(report.results), report.affected[0].changes]).toEqual([ACME, ["repaired"]]);
  });

  test.each([
    ["a stray file", { "tenants/acme.yaml": "patches: []\n" }],
    ["a misnamed file", { "tenants/acme/patch.yaml": "patches: []\n" }],
    ["a twin", { "tenants/Acme/patches.yaml": patchFile([]) }],
    ["an unreadable fixture", { "tenants/globex/evals.yaml": "tests: [{ asert: [] }]\n" }],
    ["broken settings", { "promptpatch.yaml": "provders: {}\n" }],
  ])("%s blocks", async (_, change) => {
    expect(await gate(change, { paths: Object.keys(change) })).toMatchObject({
      verdict: "blocked",
      reasons: [expect.stringContaining("lint error")],
    });
  });

  test.each([
    ["a stray file beside its folder", { "tenants/acme.yaml": "patches: []\n" }, { "tenants/acme.yaml": null }],
    [
      "cases that named the wrong prompt",
      { "tenants/acme/evals.yaml": { prompt: "other", ...cases(has("brief")) } },
      { "tenants/acme/evals.yaml": cases(has("brief")) },
    ],
  ])("a tenant runs once %s is mended", async (_, start, change) => {
    expect(labels((await gate(change, { start })).results)).toEqual(ACME);
  });

  test("a file whose prompt cannot be told breaks the tenant's other prompts", async () => {
    const start = {
      "registry/other/v1.yaml": { sections: { tone: { text: "One." } } },
      "tenants/two/support/patches.yaml": patchFile([]),
    };
    const { affected } = await gate({ "tenants/two/patches.yaml": "patches: [" }, { start });
    expect(affected).toMatchObject([{ tenant: "two", prompt: "other", changes: ["broken"] }]);
  });

  test("a line that is not served yet runs for the tenants written ahead for it", async () => {
    const next = (text) => ({
      "registry/support/v2.yaml": base({ tone: { patchable: true, text } }, { status: "draft" }),
    });
    const start = { ...next("One."), "tenants/globex/patches.yaml": patchFile([], "support@v2") };
    expect(labels((await gate(next("Two."), { start })).results)).toEqual(expect.arrayContaining(both("globex")));
  });

  test("another tenant's broken file does not block a change to one tenant", async () => {
    const start = { "tenants/globex/patches.yaml": "patches: [\n" };
    expect((await gate({ [PATCH_PATH]: patchFile([]) }, { start })).ok).toBe(true);
  });

  test("for any edits, exactly what a search of every prompt finds", async () => {
    const word = fc.constantFrom("One.", "Two.");
    const tenant = fc.constantFrom("acme", "globex", "plain", "new");
    const edit = fc.oneof(
      word.map(toned),
      word.map((text) => ({ [FEATURE]: { patches: [append("rules", text)] } })),
      word.map((text) => ({ [BASE_CASES]: cases(has(text)) })),
      fc
        .tuple(tenant, word, fc.constantFrom(append, replace))
        .map(([name, text, op]) => ({ [`tenants/${name}/patches.yaml`]: patchFile([op("tone", text)]) })),
      fc.tuple(tenant, word).map(([name, text]) => ({ [`tenants/${name}/evals.yaml`]: cases(has(text)) })),
      fc
        .tuple(tenant, word)
        .map(([name, company]) => ({ [`tenants/${name}/tenant.yaml`]: { variables: { company } } })),
      fc
        .tuple(tenant, fc.constantFrom("evals", "tenant"))
        .map(([name, file]) => ({ [`tenants/${name}/${file}.yaml`]: null })),
      word.map((text) => ({ [AGENT]: { patches: [append("rules", text)] } })),
    );
    const contents = (snapshot) =>
      new Map(
        evalTargets(snapshot).map((target) => [
          labels([target])[0],
          tryResolve(snapshot, target).effective.sha + suiteFor(snapshot, target).hash,
        ]),
      );
    const edits = fc.array(edit, { maxLength: 4 });
    const property = fc.asyncProperty(edits, edits, async (start, change) => {
      const [before, after] = [registry(...start), registry(...start, ...change)];
      const [was, is] = [contents(before), contents(after)];
      const expected = [...is.keys()].filter((label) => was.get(label) !== is.get(label)).sort();
      const { results } = await gateBetween(before, after, { paths: change.flatMap(Object.keys) });
      expect(labels(results)).toEqual(expected);
    });
    await fc.assert(property, { seed: 4, numRuns: 150 });
  });
});

describe("under releases", () => {
  const CASES = { "registry/help/evals.yaml": cases(has("You help")) };
  const routes = (list) => [...new Set(list.map(({ route, version }) => `${route} ${version}`))];
  const versions = ({ results }) => [...new Set(results.map(({ version }) => version))];

  test("an edit of the draft runs the draft alone", async () => {
    const w = await released(CASES);
    const before = w.snapshot;
    w.write({ [DRAFT]: draft("Be new.") });
    const report = await gateBetween(before, w.snapshot);
    expect([routes(report.affected), versions(report)]).toEqual([["draft v1"], ["v1"]]);
  });

  test("a tenant's change runs on the default and the canary", async () => {
    const w = await released(CASES);
    await w.shipTo("canary", { percent: 5 });
    const before = w.snapshot;
    w.write({ [PATCH_PATH]: patchFile([append("tone", "Changed.")], "help@v1") });
    const report = await gateBetween(before, w.snapshot);
    expect(routes(report.affected)).toEqual(["served 1.0.0", "canary 1.0.1", "draft v1"]);
    // The draft has the canary's text, so one run stands for both.
    expect(versions(report)).toEqual(["1.0.0", "1.0.1"]);
  });

  test("a tenant on a canary's list runs on the canary", async () => {
    const w = await released(CASES);
    await w.shipTo("canary", { tenants: ["acme"] });
    const before = w.snapshot;
    w.write({ [PATCH_PATH]: patchFile([append("tone", "Changed.")], "help@v1") });
    expect(versions(await gateBetween(before, w.snapshot))).toEqual(["1.0.1"]);
  });

  test("a draft with the served text and another budget runs too", async () => {
    const w = world(CASES);
    await w.publish();
    const before = w.snapshot;
    w.write({ [DRAFT]: draft("Be kind.", "budget: 500\n"), [PATCH_PATH]: patchFile([], "help@v1") });
    const { results } = await gateBetween(before, w.snapshot);
    expect(versions({ results: results.filter(({ tenant }) => tenant === "acme") })).toEqual(["1.0.0", "v1"]);
  });

  test("a canary for a tenant that has no folder runs the base's cases", async () => {
    const w = await released(CASES);
    await w.shipTo("shadow");
    const before = w.snapshot;
    const release = w
      .read("registry/help/release.yaml")
      .replace("state: shadow", "state: canary\n    tenants: [nobody]");
    w.write({ "registry/help/release.yaml": release });
    const report = await gateBetween(before, w.snapshot);
    expect([labels(report.results), versions(report)]).toEqual([both("(base) help"), ["1.0.1"]]);
  });

  test("an experiment for one tenant runs its arm for that tenant", async () => {
    const w = world(CASES);
    await w.do(planCreateExperiment, {
      id: "try",
      tenant: "globex",
      arms: [{ name: "old" }, { name: "new", feature: "voice" }],
    });
    const before = w.snapshot;
    await w.do(planStartExperiment, { id: "try" });
    expect(labels((await gateBetween(before, w.snapshot)).results)).toEqual(["globex help +voice"]);
  });

  test("starting an experiment runs its arm", async () => {
    const w = world({ ...CASES, [AGENT]: { patches: [append("tone", "Bill.")] } });
    await w.do(planCreateExperiment, { id: "try", arms: [{ name: "old" }, { name: "new", feature: "voice" }] });
    const before = w.snapshot;
    await w.do(planStartExperiment, { id: "try" });
    const report = await gateBetween(before, w.snapshot);
    expect(routes(report.affected)).toEqual(["try/new v1"]);
    expect(labels(report.results)).toEqual([
      "(base) help +voice",
      "acme help +voice",
      "acme help +voice agent:billing",
      "globex help +voice",
    ]);
  });
});

describe("masked fixes", () => {
  const masked = async (change, start) =>
    (await gate(change, { start })).masked.map(({ tenant, section, reason, agent, feature }) =>
      [tenant, section, reason, agent ?? feature].join(" ").trim(),
    );
  const globex = (file) => ({ "tenants/globex/patches.yaml": file });

  test.each([
    ["a replace", {}, ["globex tone replace"]],
    ["not a replace with find", globex(patchFile([replace("tone", "Stay", { find: "Be" })])), []],
    [
      "a fork",
      globex({ ...patchFile([replace("tone", "Mine.")]), forked_from: { version: "v1", base_sha: "a".repeat(64) } }),
      ["globex tone fork"],
    ],
    [
      "an agent's replace",
      { [AGENT]: { patches: [replace("tone", "Dry.")] } },
      ["acme tone replace billing", "globex tone replace"],
    ],
    [
      "a feature's replace",
      { [FEATURE]: { patches: [replace("tone", "Loud.")] } },
      ["tone replace voice", "globex tone replace"],
    ],
    ["a pin", { "registry/support/v0.yaml": base(), ...globex(patchFile([], "support@v0")) }, ["globex tone pin"]],
    [
      "a redact that now cuts new text",
      globex(patchFile([{ section: "tone", op: "redact", value: "brief" }])),
      ["globex tone redact"],
    ],
    ["not a redact elsewhere", globex(patchFile([{ section: "tone", op: "redact", value: "Be " }])), []],
  ])("%s", async (_, start, expected) => {
    expect(await masked(toned("Be brief. Never debrief anyone."), start)).toEqual(expected);
  });

  test.each([
    ["heading", { tone: { patchable: true, heading: "## Tone", text: "Be brief." } }, ["globex tone pin"]],
    ["removal", { role: undefined }, ["globex role pin"]],
  ])("only a pin misses a section's %s", async (_, sections, expected) => {
    const change = { [BASE_PATH]: base(sections) };
    expect(
      await masked(change, { "registry/support/v0.yaml": base(), ...globex(patchFile([], "support@v0")) }),
    ).toEqual(expected);
    expect(await masked(change)).toEqual([]);
  });

  test("a replace of a section that did not change masks nothing", async () => {
    expect(await masked({ [BASE_PATH]: base({ role: { text: "You assist." } }) })).toEqual([]);
  });

  test("affected tenants with no cases of their own are named", async () => {
    expect(labels((await gate(toned("Be brief, always."))).untested)).toEqual(["globex", "plain"]);
    const start = { "tenants/acme/evals.yaml": cases(has("invoice", { agent: "billing" })) };
    expect((await gate({ [PATCH_PATH]: patchFile([]) }, { start })).untested).toEqual([]);
  });
});

describe("removed structure", () => {
  const RULES = "1. Greet the customer first.\nNever share an address.\nRespond in JSON.";

  test("is told once for the base, and blocks nothing", async () => {
    const report = await gate(toned("Be brief."), { start: toned(`Be brief.\n${RULES}`) });
    expect(report.removed_structure.map(({ kind, tenants }) => [kind, tenants])).toEqual([
      ["numbered-rule", []],
      ["must-never-line", []],
      ["output-format-line", []],
    ]);
    expect(report.ok).toBe(true);
  });

  test("an addition draws no warning", async () => {
    expect((await gate(toned(`Be brief.\n${RULES}`))).removed_structure).toEqual([]);
  });

  test("an edit of a fork names its tenant", async () => {
    const fork = (text) => ({
      "tenants/globex/patches.yaml": {
        ...patchFile([replace("tone", text)]),
        forked_from: { version: "v1", base_sha: "a".repeat(64) },
      },
    });
    const report = await gate(fork("Hello."), { start: fork("Hello.\nNever share an address.") });
    expect(report.removed_structure).toMatchObject([
      { kind: "must-never-line", tenants: ["globex"], file: "tenants/globex/patches.yaml" },
    ]);
    expect(labels(report.results)).toEqual(both("globex"));
  });
});
