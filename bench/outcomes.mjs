// A million outcomes, each with a key of its own, which is the most that an analysis has to remember.
import { execFileSync } from "node:child_process";
import { createHash, randomUUID } from "node:crypto";
import { appendFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { BIN, peakMemory } from "./support/measure.mjs";
import { BASE_PATH, baseYaml, generateRegistry, PROMPT, tenantName, write } from "./support/registry.mjs";

const COUNT = 1_000_000;
const DAY = 86_400_000;

function writeOutcomes(file, start, fieldsOf) {
  const sha = createHash("sha256").digest("hex");
  for (let first = 0; first < COUNT; first += 10_000) {
    const lines = Array.from({ length: 10_000 }, (_, offset) => {
      const index = first + offset;
      const time = new Date(start + (index * DAY) / COUNT).toISOString();
      const shared = { tenant: tenantName(index % 1000), prompt: PROMPT, effective_sha: sha, key: `user-${index}` };
      return JSON.stringify({ id: randomUUID(), time, ...shared, ...fieldsOf(index), value: Number(index % 47 === 0) });
    });
    appendFileSync(file, `${lines.join("\n")}\n`);
  }
}

export default function outcomes(report) {
  const cwd = generateRegistry(1);
  const run = (...args) => JSON.parse(execFileSync(process.execPath, [BIN, ...args, "--json"], { cwd }));
  run("publish");
  write(cwd, BASE_PATH, baseYaml().replace("Rule 1 of role", "The first rule of role"));
  run("publish");
  for (let step = 0; step < 3; step++) run("rollout", "advance");
  run("experiment", "create", "trial", "--arm", "old@1.0.0", "--arm", "new@1.0.1");
  const start = Date.now();

  for (const [name, args, fieldsOf, countsOf] of [
    [
      "rollout check",
      ["rollout", "check", "--dry-run", "--now", new Date(start + 2 * DAY).toISOString()],
      (index) => ({ version: index % 20 ? "1.0.0" : "1.0.1", metric: "error" }),
      (result) => result.prompts[0].health.outcomes,
    ],
    [
      "experiment status",
      ["experiment", "status", "trial"],
      (index) => ({
        version: `1.0.${index % 2}`,
        arm: index % 2 ? "new" : "old",
        experiment: "trial",
        metric: "success",
      }),
      (result) => result.outcomes,
    ],
  ]) {
    const file = join(cwd, `${args[0]}.jsonl`);
    writeOutcomes(file, start, fieldsOf);
    const began = performance.now();
    const { counted } = countsOf(run(...args, "--outcomes", file));
    const seconds = (performance.now() - began) / 1000;
    if (counted !== COUNT) throw new Error(`${name} counted ${counted} outcomes.`);
    report({
      name: `${name}: peak memory over a million outcomes`,
      value: peakMemory([...args, "--outcomes", file], { cwd }),
      unit: " MB",
      atMost: 200,
      detail: `a file of ${(statSync(file).size / 2 ** 20).toFixed(0)} MB, read in ${seconds.toFixed(1)} s`,
    });
  }
}
