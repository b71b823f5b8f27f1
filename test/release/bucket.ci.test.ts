import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { planCreateExperiment, planStartExperiment } from "../../src/release/index.ts";
import { ROOT } from "../support/project.ts";
import { released } from "./world.ts";

test("the Python in the docs sends every key where resolve does", async () => {
  const w = await released();
  await w.shipTo("canary", { percent: 25 });
  const arms = [
    { name: "a", weight: 30 },
    { name: "b", weight: 70, feature: "voice" },
  ];
  await w.do(planCreateExperiment, { id: "trial", arms });
  await w.do(planStartExperiment, { id: "trial" });

  const keys = fc.sample(fc.string({ unit: "grapheme", minLength: 1 }), { seed: 1, numRuns: 500 });
  const [, documented] = /```python\n(.*?)```/s.exec(readFileSync(join(ROOT, "docs/rollouts.md"), "utf8"));
  const script = `${documented}
import json, sys
for key in json.load(sys.stdin.buffer):
    print("canary" if bucket("help@1.0.1", key) < 2500 else "a" if bucket("help#trial", key) < 3000 else "b")`;
  const printed = execFileSync("python3", ["-c", script], { input: JSON.stringify(keys), encoding: "utf8" });
  expect(keys.map((key) => w.resolve({ tenant: "acme", key }).arm)).toEqual(printed.trim().split("\n"));
});
