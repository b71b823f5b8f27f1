import { expect } from "vitest";
import { afterPlan } from "../../src/change/plan.ts";
import { checkOutcome, checkRecordedInput } from "../../src/core/outcome.ts";
import { resolvePrompt } from "../../src/core/resolve.ts";
import { createSession } from "../../src/evals/index.ts";
import { fileInputStore, fileOutcomeStore, planAdvance, planPublish } from "../../src/release/index.ts";
import { scratchFolder, snapshotOf } from "../support/project.ts";

export const DRAFT = "registry/help/v1.yaml";
export const RELEASE = "registry/help/release.yaml";
export const MINUTE = 60_000;
export const KEYS = Array.from({ length: 400 }, (_, index) => `user-${index}`);

export const base = (text = "Be kind.", more = "") =>
  `sections:\n  role: { text: You help. }\n  tone: { patchable: true, text: ${JSON.stringify(text)} }\n${more}`;
export const patches = (ref) => ({
  base_prompt: ref,
  patches: [{ section: "tone", op: "append", value: "Be brief." }],
});

/** A registry in memory with a clock, where each plan is applied as it is made. */
export function world(files = {}) {
  const root = scratchFolder();
  let count = 0;
  const self = {
    snapshot: snapshotOf({
      [DRAFT]: base(),
      "registry/help/features/voice.yaml": { patches: [{ section: "tone", op: "append", value: "Speak." }] },
      "tenants/acme/patches.yaml": patches("help@v1"),
      "tenants/globex/patches.yaml": patches("help"),
      ...files,
    }),
    now: new Date("2026-01-01T00:00:00Z"),
    outcomes: fileOutcomeStore(root),
    inputs: fileInputStore(root),
    wait(ms) {
      self.now = new Date(self.now.getTime() + ms);
    },
    context: (more = {}) => ({
      actor: "Author <author@example.com>",
      now: self.now,
      outcomes: self.outcomes,
      inputs: self.inputs,
      session: createSession({ providers: self.snapshot.settingsFile?.value?.providers, root }),
      ...more,
    }),
    /** Text is written as it is, `null` removes, and anything else is written as JSON. */
    write(changes) {
      const textOf = (value) => (typeof value === "string" || value === null ? value : JSON.stringify(value));
      const writes = Object.entries(changes).map(([path, value]) => ({ path, text: textOf(value) }));
      self.snapshot = afterPlan(self.snapshot, { writes });
    },
    read: (path) => Buffer.from(self.snapshot.source.read(path)).toString(),
    async do(planner, request = {}, more = {}) {
      self.wait(1000);
      const plan = await planner(self.snapshot, { prompt: "help", ...request }, self.context(more));
      self.snapshot = afterPlan(self.snapshot, plan);
      return plan;
    },
    publish(text, request) {
      if (text !== undefined) self.write({ [DRAFT]: text });
      return self.do(planPublish, request);
    },
    /** Takes the newest version on its way as far as `last`, overriding any gate. */
    async shipTo(last, request = {}) {
      for (const to of ["staged", "shadow", "canary", "default"]) {
        await self.do(planAdvance, { to, override: "For the test.", ...(to === "canary" && request) });
        if (to === last) return;
      }
    },
    release: () => self.snapshot.prompt("help").release.value,
    states: () =>
      Object.fromEntries(self.release().versions.map((v) => [v.version, v.state + (v.last_known_good ? "*" : "")])),
    resolve: (request = {}) => resolvePrompt(self.snapshot, { prompt: "help", ...request }),
    served: (tenant) => [...new Set(KEYS.map((key) => self.resolve({ tenant, key }).version))].sort(),
    outcome: (fields) =>
      checkOutcome({ id: `o${count++}`, time: self.now.toISOString(), prompt: "help", ...fields }).record,
    /** Each key resolves the prompt and reports `measure(resolved, index)`. */
    report(metric, measure, { keys = KEYS, tenant = "acme" } = {}) {
      return self.outcomes.append(
        keys.map((key, index) => {
          const resolved = self.resolve({ tenant, key });
          const { version, arm, experiment } = resolved;
          return self.outcome({ tenant, version, arm, experiment, key, metric, value: measure(resolved, index) });
        }),
      );
    },
    record(total, fields = {}) {
      const shared = { time: self.now.toISOString(), prompt: "help", version: "1.0.0", tenant: "acme" };
      const one = (_, index) =>
        checkRecordedInput({ id: `i${count++}`, ...shared, input: `Question ${index}`, ...fields }).record;
      return self.inputs.append(Array.from({ length: total }, one));
    },
  };
  return self;
}

/** 1.0.0 is the default, and a second version is published. */
export async function released(files, next = base("Be curt.")) {
  const w = world(files);
  await w.publish();
  await w.publish(next);
  return w;
}

export const refusal = (code, message = "") => ({ code, message: expect.stringContaining(message) });
