import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { evalTargets, formatJUnit, mergeReports, sampleTargets } from "../../src/evals/index.ts";
import { onPrompt, patchFile, run, snapshotWith } from "./support.ts";

const tenants = (count, value = (n) => `Line ${n}.`) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`tenants/t${n}/patches.yaml`, patchFile(value(n))]));

describe("shards", () => {
  const tests = [{ assert: [onPrompt("not-contains", "Line 3.")] }, { assert: [onPrompt("contains", "brief")] }];
  const files = { ...tenants(11), "registry/support/evals.yaml": { tests } };
  const stored = (value) => JSON.parse(JSON.stringify(value));
  const part = async (index, total, changes = {}, options = {}) => ({
    name: `${index}.json`,
    report: stored(await run({ ...files, ...changes }, { shard: { index, total }, ...options })),
  });

  test.each([1, 3, 20])("%i of them merge, in any order, into the report of the whole run", async (total) => {
    const parts = await Promise.all(Array.from({ length: total }, (_, index) => part(total - index, total)));
    expect(mergeReports(parts)).toEqual(stored(await run(files)));
  });

  test("one that is missing, repeated, cut short or from another run stops the merge", async () => {
    const [first, second] = [await part(1, 2), await part(2, 2)];
    const wrong = [
      ["shard-missing", []],
      ["shard-repeated", [first, second]],
      ["shard-mismatch", [await part(2, 3)]],
      ["shard-mismatch", [await part(2, 2, { "tenants/t0/patches.yaml": patchFile("Other.") })]],
      ["shard-mismatch", [await part(2, 2, { "registry/support/evals.yaml": { tests: tests.toReversed().slice(1) } })]],
      ["shard-mismatch", [await part(2, 2, {}, { promptOnly: true })]],
      ["shard-invalid", [{ ...second, report: { ...second.report, results: second.report.results.slice(1) } }]],
      ["shard-invalid", [{ ...second, report: { ...second.report, shard: undefined } }]],
      ["shard-invalid", [{ ...second, report: { error: { code: "no-registry" } } }]],
    ];
    for (const [code, rest] of wrong)
      expect(() => mergeReports([first, ...rest])).toThrow(expect.objectContaining({ code }));
  });
});

test("a sample is seeded, has the size asked for, and keeps each kind of patch and each broken tenant", () => {
  const snapshot = snapshotWith({
    ...tenants(60),
    "tenants/replacer/patches.yaml": patchFile("Other.", "tone", "replace"),
    "tenants/redactor/patches.yaml": patchFile("brief", "tone", "redact"),
    "tenants/broken/patches.yaml": patchFile("x", "role"),
  });
  const targets = evalTargets(snapshot);
  const names = (size, seed) => sampleTargets(snapshot, targets, { size, seed }).map(({ tenant }) => tenant);
  const property = fc.property(fc.string(), fc.integer({ min: 1, max: 70 }), (seed, count) => {
    const chosen = names({ count }, seed);
    expect(chosen).toEqual(expect.arrayContaining([undefined, "replacer", "redactor", "broken"]));
    expect(chosen).toHaveLength(1 + Math.min(64, Math.max(4, count)));
    expect(names({ count }, seed)).toEqual(chosen);
  });
  fc.assert(property, { seed: 1, numRuns: 20 });
  expect(names({ percent: 25 }, "a")).toHaveLength(17);
  expect(names({ count: 10 }, "a")).not.toEqual(names({ count: 10 }, "b"));
});

test("JUnit keeps a tenant's text as text, and gives each case its own name", () => {
  const text = '"/></testcase>&]]>\u0000\u001b\ud800😀';
  const result = { tenant: "acme", prompt: "support", description: text };
  const xml = formatJUnit([
    { ...result, status: "failed", failures: [{ expected: text, target: "reply", text }] },
    { ...result, status: "error", error: { code: "provider-error", message: text } },
    { ...result, status: "skipped", skipped: { reason: "prompt-only", assertions: 1 } },
  ]);
  const tags = ["testsuites", "testsuite", "testcase", "failure", "testcase", "error", "testcase", "skipped"];
  expect([...xml.matchAll(/<(\w+)/g)].map(([, tag]) => tag)).toEqual(tags);
  expect(xml).toContain('tests="3" failures="1" errors="1" skipped="1"');
  expect(xml).not.toMatch(/&(?!#\d+;)|\]\]>|[^\P{Cc}\n]|\p{Surrogate}/u);
  expect(new Set([...xml.matchAll(/<testcase [^>]* name="([^"]*)"/g)].map(([, name]) => name)).size).toBe(3);
});
