import fc from "fast-check";
import { expect, test } from "vitest";
import { afterPlan, readText } from "../../../src/change/plan.ts";
import { isError } from "../../../src/core/diagnostic.ts";
import { tryResolve } from "../../../src/core/resolve.ts";
import { auditRegistry } from "../../../src/lint/audit/index.ts";
import { released } from "../../release/world.ts";
import { renderWhole } from "../../support/render.ts";
import { append, BASE_PATH, PATCH_PATH, patchFile, sample } from "../../support/samples.ts";
import { acme, agent, feature, redact, replace, SETTINGS } from "../support.ts";

const planFor = async (snapshot) => (await auditRegistry(snapshot)).fix().plan;
const isLeftAlone = async (files) => (await planFor(sample(files))).writes.length === 0;

test("prunes and merges, and keeps comments, reasons and layout", async () => {
  const head = "# Ours.\nbase_prompt: support@v1\npatches:\n";
  const dead = "  - { section: tone, op: append, value: Gone. }\n";
  const kept = "  # Asked for in May.\n  - {section: tone, op: replace, value: 007}\n";
  const rule = (value, more = "") => `  - section: rules\n    op: append\n    value: ${value}\n${more}`;
  const rest = rule("Three.", "    reason: Legal.\n") + rule("Four. # for now");
  const snapshot = sample({ [PATCH_PATH]: head + dead + kept + rule("One.") + rule("Two.") + rest });
  const after = afterPlan(snapshot, await planFor(snapshot));
  expect(readText(after.source, PATCH_PATH)).toBe(head + kept + rule("|\n      One.\n      Two.") + rest);
});

test.each([
  ["a lock", acme(append("tone", "A.", { lock: true }), replace("tone", "B."))],
  [
    "a waived finding",
    {
      ...acme(replace("tone", "Be brief.")),
      [SETTINGS]: { lint: { waivers: [{ rule: "patch-changes-nothing", tenant: "acme", reason: "Frozen." }] } },
    },
  ],
  [
    "a fork",
    { [PATCH_PATH]: { ...patchFile([replace("tone", "Be brief.")]), forked_from: { version: "v1", base_sha: "x" } } },
  ],
  ["a name that merging would expose", acme(append("tone", "{% set a = 1 %}"), append("tone", "{{ a is defined }}"))],
  ["white space that merging would strip", acme(append("tone", "A."), append("tone", "{{- 1 }}"))],
  [
    "an anchor in use",
    {
      [PATCH_PATH]:
        "base_prompt: support@v1\npatches:\n  - { section: tone, op: replace, value: &v Be brief. }\n  - { section: rules, op: append, value: *v }\n",
    },
  ],
  [
    "an agent's patch that matters only after a feature",
    {
      ...acme(),
      [feature("f")]: { patches: [append("tone", "Speak.")] },
      [agent("a")]: { patches: [replace("tone", "Be brief.")] },
    },
  ],
])("leaves alone %s", async (_name, files) => {
  expect(await isLeftAlone(files)).toBe(true);
});

test("leaves alone a patch that matters only to a version being served", async () => {
  const w = await released();
  w.write({ "tenants/acme/patches.yaml": patchFile([replace("tone", "Be curt.")], "help@v1") });
  const audit = await auditRegistry(w.snapshot);
  expect(audit.diagnostics.map(({ code }) => code)).toContain("patch-changes-nothing");
  expect(audit.fix().plan.writes).toEqual([]);
});

test("merges a file of a thousand patches", async () => {
  const snapshot = sample(acme(...Array.from({ length: 1000 }, (_, index) => append("tone", `Line ${index}.`))));
  const after = afterPlan(snapshot, await planFor(snapshot));
  expect(after.tenant("acme").folders[0].patches.value.patches).toHaveLength(1);
});

test("never changes a tenant's text, with any features and agent, and a second run has nothing to do", async () => {
  const texts = { a: "one\ntwo", b: 'three {{ merge_point("p") }}', c: "" };
  const value = fc.constantFrom(
    "x",
    "y\nz",
    " x",
    "\nx",
    "one",
    "two",
    "one\ntwo",
    "{% set n = 1 %}",
    "{{ n is defined }}",
    "{{- 1 }}",
  );
  const section = fc.constantFrom("a", "a", "b", "c");
  const more = fc.oneof(
    { weight: 12, arbitrary: fc.constant({}) },
    fc.constant({ lock: true }),
    fc.constant({ reason: "Why." }),
  );
  const patch = fc.oneof(
    fc.tuple(section, value, more).map((args) => append(...args)),
    fc.tuple(section, value, more).map(([id, text, keys]) => append(id, text, { ...keys, op: "prepend" })),
    fc.tuple(section, fc.oneof(value, fc.constant("")), more).map((args) => replace(...args)),
    fc.tuple(section, value, value).map(([id, text, find]) => replace(id, text, { find })),
    section.map((id) => replace(id, texts[id])),
    fc.tuple(section, value).map((args) => redact(...args)),
    value.map((text) => ({ section: "b", op: "inject", at: "p", value: text })),
  );
  const base = {
    [BASE_PATH]: {
      sections: Object.fromEntries(Object.entries(texts).map(([id, text]) => [id, { patchable: true, text }])),
    },
  };
  const requests = [undefined, "x"].flatMap((name) =>
    [[], ["f"], ["g"], ["f", "g"]].map((features) => ({ tenant: "acme", agent: name, features })),
  );
  const served = (snapshot, request) => {
    const { effective, diagnostics } = tryResolve(snapshot, request);
    return diagnostics.some(isError) ? "refused" : [effective.text, renderWhole(effective, {}).text];
  };
  /** Random patches less those that cannot apply, so that most cases get as far as a fix. */
  const applying = (files, path, patches, request) => {
    const { diagnostics } = tryResolve(sample({ ...files, [path]: patchFile(patches) }), {
      tenant: "acme",
      ...request,
    });
    const failed = diagnostics.filter(({ file }) => file === path).map(({ at }) => at[1]);
    return { ...files, [path]: patchFile(patches.filter((_, index) => !failed.includes(index))) };
  };

  let fixes = 0;
  const [many, few] = [fc.array(patch, { minLength: 2, maxLength: 7 }), fc.array(patch, { maxLength: 1 })];
  const property = fc.asyncProperty(many, many, few, few, async (own, agents, f, g) => {
    const shared = { ...base, [feature("f")]: { patches: f }, [feature("g")]: { patches: g } };
    const before = sample(applying(applying(shared, PATCH_PATH, own), agent("x"), agents, { agent: "x" }));
    const plan = await planFor(before);
    const after = afterPlan(before, plan);
    fixes += plan.writes.length;
    for (const request of requests) expect(served(after, request)).toEqual(served(before, request));
    expect((await planFor(after)).writes).toEqual([]);
  });
  await fc.assert(property, { seed: 5, numRuns: 200 });
  expect(fixes).toBeGreaterThan(100);
});
