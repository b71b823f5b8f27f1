import fc from "fast-check";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { PromptpatchError } from "../../src/core/errors.ts";
import { resolvePrompt } from "../../src/core/resolve.ts";
import { readBundle } from "../../src/runtime/bundle/read.ts";
import { makeBundle } from "../../src/runtime/bundle/write.ts";
import { attempt } from "../../src/runtime/engine/view.ts";
import { newEngine } from "../../src/runtime/registry.ts";
import { snapshotOf } from "../support/project.ts";
import { append, BASE_PATH } from "../support/samples.ts";
import { BROKEN, baseSaying, experiment, saying } from "./support.ts";

// Names that a key made by joining, or a plain object, would confuse.
const TENANTS = ["a", "a.b", "a-b", "constructor", "support"];
const base = (text) => baseSaying(`${text} {{ tenant.company }}`, { tenant_variables: { company: { default: "" } } });
const mark = (tenant, number) => `<${tenant}|${number}>`;

const tenant = fc.constantFrom(...TENANTS);
const number = fc.nat(3);
const own = fc.tuple(tenant, number, fc.nat(6)).map(([name, n, kind]) => {
  const home = `tenants/${name}`;
  const agent = { base_prompt: "support", patches: [append("rules", mark(name, n))] };
  return [
    { [`${home}/patches.yaml`]: saying(mark(name, n)) },
    { [`${home}/patches.yaml`]: saying("The same for everyone.") },
    { [`${home}/patches.yaml`]: BROKEN },
    { [`${home}/agents/b.yaml`]: n > 0 ? agent : BROKEN },
    { [`${home}/tenant.yaml`]: { variables: { company: mark(name, n) } } },
    { [`${home}/other/patches.yaml`]: saying(mark(name, n), "other") },
    Object.fromEntries(
      ["patches", "tenant", "agents/b", "other/patches"].map((file) => [`${home}/${file}.yaml`, null]),
    ),
  ][kind];
});
const shared = fc.oneof(
  number.map((n) => ({ [BASE_PATH]: n > 0 ? base(`Base ${n}.`) : BROKEN })),
  fc
    .option(tenant, { nil: undefined })
    .map((name) => ({ "registry/support/release.yaml": experiment({ tenant: name }) })),
);
const request = fc.record(
  {
    tenant: fc.constantFrom(...TENANTS, "A", "nobody", undefined),
    prompt: fc.constantFrom("support", "support", "other", undefined),
    features: fc.constantFrom([], ["voice"]),
    agent: fc.constantFrom("b", undefined),
    key: fc.constantFrom("1", "2", "3"),
  },
  { requiredKeys: ["tenant", "prompt"] },
);
const step = fc.record({
  changes: fc.array(fc.oneof({ weight: 4, arbitrary: own }, shared), { maxLength: 3 }),
  letsTimePass: fc.boolean(),
  requests: fc.array(request, { minLength: 4, maxLength: 10 }),
});

beforeEach(() => void vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] }));
afterEach(() => void vi.useRealTimers());

function expectOnlyOwn(result, name) {
  const isError = result instanceof PromptpatchError;
  const shown = JSON.stringify(isError ? [result.message, result.hint] : [result, result.render()]);
  expect([...shown.matchAll(/<([^<|]+)\|\d>/g)].filter(([, owner]) => owner !== name)).toEqual([]);
  if (!isError) expect(result.tenant).toBe(name);
}

test("no call returns another tenant's text, and only a result marked stale differs from the files", () => {
  const seen = { tenant: 0, base: 0, stale: 0, recalled: 0, refused: 0 };
  const steps = fc.array(step, { minLength: 5, maxLength: 12 });
  const property = fc.property(fc.constantFrom(1, 3, 1000), steps, (cacheSize, history) => {
    const engine = newEngine({ cacheSize, onError() {} });
    const shas = [];
    const files = {
      [BASE_PATH]: base("Base."),
      "registry/other/v1.yaml": base("Other."),
      "registry/support/features/voice.yaml": { patches: [append("rules", "Speak.")] },
      ...Object.fromEntries(TENANTS.map((name) => [`tenants/${name}/patches.yaml`, saying(mark(name, 9))])),
    };
    for (const { changes, letsTimePass, requests } of history) {
      Object.assign(files, ...changes);
      const snapshot = snapshotOf(Object.fromEntries(Object.entries(files).filter(([, content]) => content)));
      engine.swap(readBundle(makeBundle(snapshot).text));
      if (letsTimePass) vi.runAllTimers();
      const catalog = { ...snapshot, tenant: (name) => snapshot.tenant(name) ?? { name, problems: [], folders: [] } };

      for (const asked of requests) {
        const result = attempt(() => engine.resolve(asked));
        expectOnlyOwn(result, asked.tenant);
        const fresh = attempt(() => resolvePrompt(catalog, asked));
        const isTwin = asked.tenant === "A" && snapshot.tenant("a");
        if (isTwin) expect(result.code).toBe("unknown-tenant");
        else if (fresh instanceof PromptpatchError) expect(result.source ?? "stale").toBe("stale");
        else expect(result).toMatchObject({ text: fresh.text, effectiveSha: fresh.sha, arm: fresh.arm });
        seen[result.source ?? "refused"]++;

        if (result.effectiveSha) shas.push(result.effectiveSha);
        for (const sha of shas.slice(-8)) {
          const recalled = attempt(() => engine.resolve({ ...asked, sha }));
          expectOnlyOwn(recalled, asked.tenant);
          expect(recalled.effectiveSha ?? sha).toBe(sha);
          if (recalled.effectiveSha && sha !== result.effectiveSha) seen.recalled++;
        }
      }
      expect(engine.stats().size).toBeLessThanOrEqual(cacheSize);
    }
    engine.close();
  });
  fc.assert(property, { seed: 5, numRuns: 50 });
  expect(Math.min(...Object.values(seen))).toBeGreaterThan(50);
});
