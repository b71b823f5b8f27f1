import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { fromBundle, NotFoundError, openRegistry, VariableError } from "../../src/index.ts";
import { exampleRepo, folder } from "../support/project.ts";
import { BASE_PATH } from "../support/samples.ts";
import { baseSaying, bundled, bundleOf, experiment, FILES, opened, saying, thrownBy } from "./support.ts";

test("it gives what the command gives, and names the commit while the files are that commit's", async () => {
  const project = exampleRepo();
  const { registry, acme } = await opened({ dir: pathToFileURL(project.dir) });
  const prompt = registry.resolve({ tenant: "acme", features: ["voice"], agent: "billing" });
  const flags = ["--feature", "voice", "--agent", "billing", "--var", "customer_name=Sam", "--json"];
  const { text, messages, sections, model, effective_sha, base_sha } = project.run(["render", "acme", ...flags]).json();
  expect(prompt.render({ customer_name: "Sam" })).toMatchObject({ text, messages, sections, model, source: "tenant" });
  expect(prompt.traceAttributes).toEqual({
    "gen_ai.prompt.name": "customer_support_agent",
    "gen_ai.prompt.version": "v23",
    "gen_ai.agent.name": "billing",
    "promptpatch.effective_sha": effective_sha,
    "promptpatch.base_sha": base_sha,
    "promptpatch.tenant": "acme",
    "promptpatch.features": "voice",
    "promptpatch.commit": project.git("rev-parse", "HEAD"),
    "promptpatch.source": "tenant",
  });

  project.edit("tenants/globex/patches.yaml", "dose", "dosage");
  await registry.refresh();
  expect(acme().commit).toBeUndefined();
  const commit = project.commit();
  await registry.refresh();
  expect(acme().commit).toBe(commit);
});

test("the key for prefix caches fits OpenAI's 64 characters, and follows the prompt and not the values", () => {
  const registry = bundled({ ...FILES, [BASE_PATH]: baseSaying("Hello {{ name }}.") });
  const [acme, globex] = ["acme", "globex"].map((tenant) => registry.resolve({ tenant }));
  expect(acme.cacheKey).toMatch(/^[\w-]{1,64}$/);
  expect(acme.cacheKey).not.toBe(globex.cacheKey);
  expect(acme.render({ name: "Sam" }).cacheKey).toBe(acme.cacheKey);
});

test("a tenant with no folder gets the base, whatever its name", () => {
  const registry = bundled();
  for (const tenant of ["nobody", "constructor", "toString"]) {
    expect(registry.resolve({ tenant })).toMatchObject({ tenant, source: "base", text: registry.resolve().text });
  }
});

test.each([
  [{ tenant: "ACME" }, "unknown-tenant"],
  [{ tenant: "acme " }, "invalid-request"],
  [{ tenant: "" }, "invalid-request"],
  [{ tenant: "../acme" }, "invalid-request"],
  [{ tenant: 7 }, "invalid-request"],
  [{ tenant: null }, "invalid-request"],
  [{ tenantId: "acme" }, "invalid-request"],
  [{ tenant: "acme", feature: "voice" }, "invalid-request"],
  [{ tenant: "acme", features: "voice" }, "invalid-request"],
  ["acme", "invalid-request"],
  [null, "invalid-request"],
  [{ tenant: "acme", prompt: "suport" }, "unknown-prompt"],
  [{ tenant: "acme", features: ["vioce"] }, "unknown-feature"],
  [{ tenant: "globex", agent: "billing" }, "unknown-agent"],
  [{ tenant: "acme", sha: "0".repeat(64) }, "unknown-sha"],
])("%j is refused as %s, from a cold cache and a warm one", async (request, code) => {
  const registry = bundled();
  expect(thrownBy(() => registry.resolve(request))).toMatchObject({ code, hint: expect.stringMatching(/\w/) });
  await registry.prewarm([{}, { tenant: "acme" }, { tenant: "globex" }]);
  expect(thrownBy(() => registry.resolve(request)).code).toBe(code);
});

test.each([
  ["./prompts", "must be an object"],
  [{ branch: "main" }, 'no option "branch"'],
  [{ watch: "false" }, "`watch`"],
  [{ ref: null }, "`ref`"],
  [{ cacheSize: 0 }, "`cacheSize`"],
  [{ maxAgeSeconds: Number.NaN }, "`maxAgeSeconds`"],
])("the options %j are refused", async (options, message) => {
  const refusal = { code: "invalid-option", message: expect.stringContaining(message) };
  await expect(openRegistry(options)).rejects.toMatchObject(refusal);
});

test("a folder with no registry is refused", async () => {
  const { dir } = folder();
  for (const each of [dir, `${dir}/absent`]) await expect(openRegistry({ dir: each })).rejects.toThrow(NotFoundError);
});

describe("render", () => {
  const registry = bundled({
    [BASE_PATH]: {
      model: { id: "m", stop: ["x"] },
      tools: [{ name: "look", parameters: { type: "object" } }],
      variables: { count: { type: "integer", default: 2 } },
      tenant_variables: { company: { default: "us" } },
      sections: {
        role: { text: "{{ tenant.company }} {{ count }} {{ order }}" },
        extra: { heading: "## Extra", text: "{{ extra | default('') }}" },
        history: { messages_from: "history" },
      },
    },
    "tenants/acme/tenant.yaml": { variables: { company: "Acme" } },
  });
  const prompt = registry.resolve({ tenant: "acme" });

  test("fills in defaults, drops a section that comes out blank, and lets no caller override the tenant", () => {
    expect(prompt.render({ order: "{{ x }}", count: undefined, tenant: { company: "Evil" } }).text).toBe(
      "Acme 2 {{ x }}",
    );
    expect(prompt.render({ order: 1, count: 3, extra: "More." }).text).toBe("Acme 3 1\n\n## Extra\nMore.");
  });

  test.each([
    [{}, "variable-missing"],
    [JSON.parse('{ "__proto__": { "order": 1 } }'), "variable-missing"],
    [{ order: 1, count: "2" }, "variable-invalid"],
    [{ order: 1, history: ["hello"] }, "variable-invalid"],
    [null, "variable-invalid"],
  ])("refuses %j", (variables, code) => {
    const thrown = thrownBy(() => prompt.render(variables));
    expect(thrown).toBeInstanceOf(VariableError);
    expect(thrown.code).toBe(code);
  });

  test("gives immutable results, and leaves the caller's objects alone", () => {
    const history = [{ role: "user", content: "Hi." }];
    const isFrozen = (value) =>
      Object.isFrozen(value) && (typeof value !== "object" || Object.values(value).every(isFrozen));
    for (const result of [prompt, prompt.render({ order: 1, history })]) {
      expect(Object.keys(result).filter((key) => !isFrozen(result[key]))).toEqual([]);
      expect([result, result.traceAttributes].every(Object.isFrozen)).toBe(true);
    }
    expect([history, history[0]].some(Object.isFrozen)).toBe(false);
  });
});

describe("the cache", () => {
  test("counts hits and misses, and prewarming as neither", async () => {
    const registry = bundled();
    expect(await registry.prewarm()).toBe(2);
    const request = { tenant: "acme", prompt: "support" };
    expect(registry.resolve(request)).toBe(registry.resolve(request));
    registry.resolve({ ...request, agent: "billing" });
    expect(registry.stats()).toEqual({ hits: 2, misses: 1, evictions: 0, size: 3, maxSize: 20_000 });
    registry.clearCache();
    expect(registry.stats().size).toBe(0);
  });

  test("prewarms a request that names no prompt too", async () => {
    const registry = bundled();
    await registry.prewarm();
    registry.resolve({ tenant: "acme" });
    expect(registry.stats()).toMatchObject({ hits: 1, misses: 0 });
  });

  test("stays within its size under made-up names, and keeps what is in use", () => {
    const registry = fromBundle(bundleOf(), { cacheSize: 10 });
    const first = registry.resolve({ tenant: "acme" });
    for (let index = 0; index < 500; index++) {
      expect(registry.resolve({ tenant: "acme" })).toBe(first);
      registry.resolve({ tenant: `made-up-${index}` });
      thrownBy(() => registry.resolve({ tenant: "acme", agent: `made-up-${index}` }));
    }
    expect(registry.stats()).toMatchObject({ size: 10, evictions: 491 });
  });

  test("holds one result for each arm, however many keys there are", () => {
    const registry = bundled({ ...FILES, "registry/support/release.yaml": experiment() });
    const armOf = (index) => registry.resolve({ tenant: "acme", key: `user-${index}` }).arm;
    const arms = Array.from({ length: 200 }, (_, index) => armOf(index));
    expect(new Set(arms)).toEqual(new Set(["plain", "voice"]));
    expect(arms.map((_, index) => armOf(index))).toEqual(arms);
    expect(registry.stats()).toMatchObject({ size: 2, misses: 2 });
  });

  test("keeps the results that a change does not reach", async () => {
    const project = folder(FILES);
    const { registry, acme } = await opened({ dir: project.dir });
    acme();
    project.write({ "tenants/globex/patches.yaml": saying("Globex two.") });
    await registry.refresh();
    acme();
    expect(registry.stats()).toMatchObject({ hits: 1, misses: 1 });
    expect(registry.resolve({ tenant: "globex" }).text).toContain("Globex two.");
  });
});
