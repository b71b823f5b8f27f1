import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { canaryHealth } from "../../src/release/health.ts";
import { fileOutcomeStore } from "../../src/release/index.ts";
import { experimentResults } from "../../src/release/results.ts";
import { scratchFolder } from "../support/project.ts";

const START = Date.parse("2026-01-01T00:00:00Z");
const LINES = 120;
const arms = ["a", "b"].map((name) => ({ name, weight: 50 }));
const canary = { prompt: "p", version: "1.0.1", baseline: "1.0.0", since: new Date(START).toISOString() };
const metrics = new Map([["success", { better: "higher" }]]);
const rules = { windowMs: 30_000, sigmas: 3, minSamples: 2, breaches: 3, healthyWindows: 5, metrics };

const records = Array.from({ length: LINES }, (_, index) => ({
  id: `o${index}`,
  time: new Date(START + 1000 * index).toISOString(),
  tenant: "acme",
  prompt: "p",
  version: index % 4 ? "1.0.0" : "1.0.1",
  arm: index % 2 ? "a" : "b",
  experiment: index % 8 ? "trial" : null,
  key: `usér-${index}`,
  metric: "success",
  value: index % 3 ? 1 : 0,
}));

const oddValue = fc.oneof(
  fc.jsonValue({ maxDepth: 1 }),
  fc.constantFrom(1e15, -1e15, 1e308, 5e-324, "", "\0", "__proto__", "0000-01-01T00:00:00Z", "9999-12-31T23:59:59Z"),
  fc.constantFrom("0000-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59", "2026-02-30T00:00:00Z"),
);
const fieldEdits = fc.array(fc.tuple(fc.nat(LINES - 1), fc.constantFrom(...Object.keys(records[0]), "x"), oddValue));
const byteEdits = fc.array(fc.tuple(fc.nat(), fc.nat(40), fc.uint8Array({ maxLength: 6 })), { maxLength: 6 });

async function analyse(bytes) {
  const file = join(folder, "outcomes.jsonl");
  writeFileSync(file, bytes);
  const store = fileOutcomeStore(folder, file);
  let visited = 0;
  await store.scan({ prompt: "p" }, () => visited++);
  const health = await canaryHealth(canary, rules, store, new Date(START + 1000 * LINES));
  return { visited, health, results: await experimentResults("p", { id: "trial", arms }, store) };
}

const folder = scratchFolder();
const fileOf = (items) => Buffer.from(items.map((item) => `${JSON.stringify(item)}\n`).join(""));

test("damage to fields and bytes costs only the lines that it touches, and every figure stays a number", async () => {
  await fc.assert(
    fc.asyncProperty(fieldEdits, byteEdits, async (fields, splices) => {
      const edited = structuredClone(records);
      for (const [index, key, value] of fields) edited[index][key] = value;
      let bytes = fileOf(edited);
      for (const [place, removed, added] of splices) {
        const at = 2 + (place % (bytes.length - 2));
        bytes = Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]);
      }
      const analysis = await analyse(bytes);
      // A splice can join two lines, and spoil both.
      expect(analysis.visited).toBeGreaterThanOrEqual(LINES - fields.length - 2 * splices.length);
      expect(analysis.visited).toBeLessThanOrEqual(LINES);
      JSON.stringify(analysis, (key, value) => {
        if (typeof value === "number" && !Number.isFinite(value)) throw new Error(`${key} is ${value}`);
        return value;
      });
    }),
    { seed: 1, numRuns: 200 },
  );
});

test("repeats, cut lines and noise change no figure and no verdict", async () => {
  const figures = ({ health, results }) => [health.metrics, health.decision, results.arms, results.verdict];
  const clean = figures(await analyse(fileOf(records)));
  const spoilt = fc.tuple(fc.nat(LINES - 1), fc.nat(150), fc.string()).chain(([index, length, noise]) => {
    const repeat = JSON.stringify({ ...records[index], value: 1000 });
    return fc.constantFrom(repeat, repeat.slice(0, length), noise);
  });
  await fc.assert(
    fc.asyncProperty(fc.array(spoilt, { minLength: 1 }), async (lines) => {
      expect(figures(await analyse(`${fileOf(records)}${lines.join("\n")}`))).toEqual(clean);
    }),
    { seed: 1, numRuns: 60 },
  );
});
