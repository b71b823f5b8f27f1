import { runInNewContext } from "node:vm";
import { buildSync } from "esbuild";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { hashOf } from "../../src/core/hash.ts";
import { resolvePrompt } from "../../src/core/resolve.ts";
import { fromBundle, PromptpatchError } from "../../src/index.ts";
import { makeBundle } from "../../src/runtime/bundle/write.ts";
import { attempt } from "../../src/runtime/engine/view.ts";
import { base, DRAFT, KEYS, released } from "../release/world.ts";
import { ROOT, snapshotOf } from "../support/project.ts";
import { append, BASE_PATH, patchFile } from "../support/samples.ts";
import { baseSaying, bundleOf, experiment, FILES, saying, thrownBy } from "./support.ts";

/** Uses every key of the format but those of published versions. */
const RICH = {
  ...FILES,
  [BASE_PATH]: {
    model: { id: "m", temperature: 0.2 },
    budget: 5000,
    tools: [{ name: "look", parameters: { type: "object", properties: { z: {}, a: {} } } }],
    output_schema: { type: "object" },
    variables: { name: { type: "string", default: "you" } },
    tenant_variables: { plan: { default: "free" }, limits: { type: "object", default: {} } },
    sections: {
      role: { text: "Hello {{ name }} é😀 on {{ tenant.plan }} {{ tenant.limits }}.", required: true },
      tone: { patchable: true, text: 'Be brief. {{ merge_point("m") }}', gap: 2, renamed_from: ["style"] },
      rules: { ops: ["append"], heading: "<rules>", closing: "</rules>", role: "user" },
      history: { messages_from: "history" },
    },
  },
  "registry/support/release.yaml": experiment({ tenant: "globex" }),
  "registry/kin/v1.yaml": { extends: "support@v1", patches: [append("rules", "Kin only.")] },
  "registry/literal/v1.yaml": { template: false, sensitive: true, sections: { all: { text: "{{ secret }}" } } },
  "tenants/acme/tenant.yaml":
    "variables: { plan: 1.10, limits: { b: [1, true], 2: x } }\ncontacts: [{ email: a@acme.example, role: admin }]\n",
  "tenants/initech/patches.yaml": patchFile(
    [
      { section: "style", op: "inject", at: "m", value: "Initech one.", reason: "A private reason." },
      { section: "tone", op: "replace", find: "brief", value: "short", versions: ">=1.0.0" },
      { section: "tone", op: "redact", value: "Be ", lock: true },
    ],
    "kin@v1",
  ),
};
const REQUESTS = [
  { prompt: "support" },
  { prompt: "literal" },
  { tenant: "acme", features: ["voice"], agent: "billing" },
  { tenant: "initech", prompt: "support" },
  ...[..."abcd"].map((key) => ({ tenant: "globex", key })),
];

const served = (registry) => REQUESTS.map((request) => registry.resolve(request).render());
const sealed = (bundle) => ({ ...bundle, checksum: hashOf({ ...bundle, checksum: undefined }) });

test("a bundle serves what its files do, from text, bytes, or JSON that a tool has laid out again", () => {
  const [snapshot, text] = [snapshotOf(RICH), bundleOf(RICH)];
  const expected = REQUESTS.map((request) => resolvePrompt(snapshot, request)).map(
    ({ sha, messages, arm, compiled }) => {
      return { effectiveSha: sha, messages, arm, model: compiled.model, tools: compiled.tools };
    },
  );
  const bytes = new TextEncoder().encode(text);
  const pretty = `\uFEFF${JSON.stringify(JSON.parse(text), null, 2).replaceAll("\n", "\r\n")}`;
  for (const input of [text, bytes, bytes.buffer, JSON.parse(text), pretty]) {
    const registry = fromBundle(input);
    expect(REQUESTS.map((request) => registry.resolve(request))).toMatchObject(expected);
    expect(served(registry)[2].text).toContain("é😀 on 1.10");
  }
  expect(text).not.toMatch(/private reason|acme\.example/);
});

test("it routes published versions as the files do, and holds no draft", async () => {
  const w = await released();
  await w.shipTo("canary", { percent: 30 });
  w.write({ [DRAFT]: base("Not yet published.") });
  const { text } = makeBundle(w.snapshot);
  const registry = fromBundle(text);
  const shas = KEYS.map((key) => registry.resolve({ tenant: "acme", key }).effectiveSha);
  expect(shas).toEqual(KEYS.map((key) => w.resolve({ tenant: "acme", key }).sha));
  expect(new Set(shas).size).toBe(2);
  expect(text).not.toMatch(/Not yet published|author@example/);
});

describe("a partial bundle", () => {
  test("shows no sign of other tenants, and refuses every other name alike", () => {
    const text = bundleOf(RICH, { tenants: ["acme"] });
    expect(text).not.toMatch(/globex|initech|kin|spoken/i);
    expect(bundleOf({ ...RICH, "tenants/hooli/patches.yaml": saying("New.") }, { tenants: ["acme"] })).toBe(text);
    const registry = fromBundle(text);
    expect(registry.resolve({ tenant: "acme" }).source).toBe("tenant");
    for (const tenant of ["globex", "nobody"])
      expect(thrownBy(() => registry.resolve({ tenant })).code).toBe("left-out");
  });

  test("leaves out sensitive prompts, and never serves the parent in place of a sensitive variant", () => {
    const files = { ...RICH, "registry/kin/v1.yaml": { ...RICH["registry/kin/v1.yaml"], sensitive: true } };
    const text = bundleOf(files, { withoutSensitive: true });
    expect(text).not.toMatch(/secret|Kin only|Initech one/);
    expect(thrownBy(() => fromBundle(text).resolve({ tenant: "initech", prompt: "support" })).code).toBe("left-out");
  });

  test("needs no prompt's name for a tenant whose only prompt it holds", () => {
    const files = { ...RICH, "tenants/globex/literal/patches.yaml": { patches: [] } };
    const registry = fromBundle(bundleOf(files, { withoutSensitive: true }));
    expect(registry.resolve({ tenant: "acme" }).prompt).toBe("support");
    for (const tenant of ["globex", "nobody", undefined]) {
      expect(thrownBy(() => registry.resolve({ tenant })).code).toBe("ambiguous-prompt");
    }
  });

  test("does not take its only prompt for the one that a tenant means", () => {
    const registry = fromBundle(
      bundleOf({ ...FILES, "registry/other/v1.yaml": baseSaying("Other.") }, { prompts: ["other"] }),
    );
    expect(thrownBy(() => registry.resolve({ tenant: "acme" })).code).toBe("ambiguous-prompt");
  });
});

describe("damage", () => {
  const text = bundleOf(RICH);

  test.each([["bundle.json"], [""], ["null"], [[]], [{}], [undefined], [7]])("%j is no bundle", (input) => {
    expect(thrownBy(() => fromBundle(input)).code).toBe("bundle-damaged");
  });

  test("a later format is refused by name, and a key that this release does not know is passed over", () => {
    const later = sealed({ ...JSON.parse(text), promptpatch_bundle: 2 });
    expect(thrownBy(() => fromBundle(later))).toMatchObject({ code: "format-unsupported" });
    expect(served(fromBundle(sealed({ ...JSON.parse(text), added: 1 })))).toEqual(served(fromBundle(text)));
  });

  test("endless nesting is refused", () => {
    const deep = text.replace('"prompts":', `"deep":${"[".repeat(1e5)}${"]".repeat(1e5)},"prompts":`);
    expect(thrownBy(() => fromBundle(deep)).code).toBe("bundle-damaged");
  });

  test("bytes that are changed, added, lost or cut off refuse the whole bundle, unless its meaning is the same", () => {
    const bytes = [...Buffer.from(text)];
    const edit = fc.tuple(
      fc.nat(bytes.length - 1),
      fc.constantFrom(0, 1, 1, 20, Infinity),
      fc.array(fc.nat(255), { maxLength: 2 }),
    );
    let refused = 0;
    const property = fc.property(edit, ([at, lost, added]) => {
      const damaged = Buffer.from(bytes.toSpliced(at, lost, ...added));
      const result = attempt(() => fromBundle(damaged));
      if (result instanceof PromptpatchError) refused++;
      else expect(JSON.parse(damaged.toString())).toEqual(JSON.parse(text));
    });
    fc.assert(property, { seed: 7, numRuns: 1500 });
    expect(refused).toBeGreaterThan(1200);
  });

  test("any value in any place, under a true checksum, gives a prompt or one of our errors", () => {
    const pathsIn = (value) =>
      Object.entries(typeof value === "object" ? (value ?? {}) : {}).flatMap(([key, inner]) => [
        [key],
        ...pathsIn(inner).map((path) => [key, ...path]),
      ]);
    const values = [
      undefined,
      null,
      true,
      -1,
      0.5,
      1e12,
      "",
      "{%",
      "[",
      "kin@v1",
      "v2",
      "redact",
      [],
      [null],
      [[]],
      {},
      [{}],
    ];
    const edit = fc.tuple(fc.constantFrom(...pathsIn(JSON.parse(text))), fc.constantFrom(...values));
    const counts = { opened: 0, refused: 0 };
    const property = fc.property(fc.noBias(edit), ([path, value]) => {
      const bundle = JSON.parse(text);
      path.slice(0, -1).reduce((outer, key) => outer[key], bundle)[path.at(-1)] = value;
      const registry = attempt(() => fromBundle(sealed(bundle), { onError() {} }));
      counts[registry instanceof PromptpatchError ? "refused" : "opened"]++;
      for (const request of registry instanceof PromptpatchError ? [] : REQUESTS) {
        const result = attempt(() => registry.resolve(request).render());
        expect(result instanceof PromptpatchError || !/undefined|\[object/.test(result.text)).toBe(true);
      }
    });
    fc.assert(property, { seed: 11, numRuns: 2500 });
    expect(Math.min(counts.opened, counts.refused)).toBeGreaterThan(300);
  });
});

test("the built runtime works with no Node built-in, and with no code made from strings", () => {
  const contents = 'export * from "promptpatch/runtime";';
  const settings = { bundle: true, write: false, platform: "browser", globalName: "runtime", logLevel: "error" };
  const [{ text: code }] = buildSync({ stdin: { contents, resolveDir: ROOT }, ...settings }).outputFiles;
  const host = { URL, TextEncoder, TextDecoder, setTimeout, clearTimeout, performance };
  const { fromBundle: open } = runInNewContext(`${code}; runtime`, host, { contextCodeGeneration: { strings: false } });
  const prompt = open(bundleOf(RICH)).resolve({ prompt: "support" });
  expect(prompt.render({ name: "Sam" }).text).toContain("Hello Sam");
  const long = { name: "word ".repeat(1200) };
  expect(thrownBy(() => prompt.render(long)).code).toBe("tokenizer-missing");
  expect(
    open(bundleOf(RICH), { countTokens: () => 1 })
      .resolve({ prompt: "support" })
      .render(long).cut.history,
  ).toBe(0);
});
