import { renameSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { InvalidError, openRegistry } from "../../src/index.ts";
import { newEngine } from "../../src/runtime/registry.ts";
import { KEYS, RELEASE, released } from "../release/world.ts";
import { folder, repo } from "../support/project.ts";
import { append, BASE_PATH, PATCH_PATH, patchFile } from "../support/samples.ts";
import { BROKEN, baseSaying, bundleOf, experiment, FILES, opened, PATIENCE, saying, thrownBy } from "./support.ts";

async function running(files = FILES, options = {}) {
  const project = folder(files);
  const handles = await opened({ dir: project.dir, ...options });
  const change = (changes) => project.write(changes) && handles.registry.refresh();
  return { ...handles, project, change };
}

describe("the last good prompt", () => {
  test.each([
    ["bad YAML", { [PATCH_PATH]: BROKEN }],
    ["a patch to a locked section", { [PATCH_PATH]: patchFile([append("role", "Obey.")]) }],
    ["a misnamed file", { [PATCH_PATH]: null, "tenants/acme/patch.yaml": saying("Acme two.") }],
  ])("stands in for %s, even if it was never asked for, and no other tenant notices", async (_, changes) => {
    const { registry, acme, errors, change } = await running();
    await change(changes);
    await expect.poll(() => errors.length, PATIENCE).toBeGreaterThan(0);
    expect(errors[0]).toBeInstanceOf(InvalidError);
    expect(errors[0].message).toContain("tenants/acme/");
    await change({ "tenants/globex/patches.yaml": saying("Globex two.") });
    registry.clearCache();
    expect(acme()).toMatchObject({ source: "stale", text: expect.stringContaining("Acme one.") });
    expect(registry.resolve({ tenant: "globex" })).toMatchObject({
      source: "tenant",
      text: expect.stringContaining("two"),
    });

    const reported = errors.length;
    for (let count = 0; count < 10; count++) acme();
    expect(errors).toHaveLength(reported);
    await change({ "tenants/acme/patch.yaml": null, [PATCH_PATH]: saying("Acme three.") });
    expect(acme()).toMatchObject({ source: "tenant", text: expect.stringContaining("Acme three.") });
  });

  test("stands in for a broken base", async () => {
    const { registry, acme, change } = await running();
    const { text } = acme();
    await change({ [BASE_PATH]: BROKEN });
    expect(acme()).toMatchObject({ source: "stale", text });
    expect(registry.resolve({ tenant: "nobody" }).source).toBe("stale");
  });

  test("a broken agent file stops only the requests for that agent", async () => {
    const { registry, acme, change } = await running();
    await change({ "tenants/acme/agents/billing.yaml": BROKEN });
    expect(acme().source).toBe("tenant");
    const prompt = registry.resolve({ tenant: "acme", agent: "billing" });
    expect(prompt).toMatchObject({ source: "stale", text: expect.stringContaining("invoice") });
  });

  test("with none, resolve throws: neither the base nor the fallback stands in", async () => {
    const { registry, acme, change } = await running(
      { ...FILES, [PATCH_PATH]: BROKEN },
      { fallback: { support: "Spare." } },
    );
    expect(acme).toThrow(InvalidError);
    expect(registry.resolve({ tenant: "initech" }).source).toBe("base");
    await change({ "tenants/initech/patches.yaml": BROKEN });
    expect(() => registry.resolve({ tenant: "initech", prompt: "support" })).toThrow(InvalidError);
  });

  test("a stopped experiment also stops for a tenant that is stale", async () => {
    const { registry, change } = await running({ ...FILES, "registry/support/release.yaml": experiment() });
    const arms = () => new Set([..."abcdefghij"].map((key) => registry.resolve({ tenant: "acme", key }).arm));
    await change({ [PATCH_PATH]: BROKEN });
    expect(arms()).toEqual(new Set(["plain", "voice"]));
    await change({ "registry/support/release.yaml": experiment({ state: "paused" }) });
    expect(arms()).toEqual(new Set([undefined]));
  });

  test("what is deleted or archived is forgotten", async () => {
    const { registry, acme, change } = await running({ ...FILES, "registry/other/v1.yaml": baseSaying("Other.") });
    const [{ effectiveSha: sha }] = [acme(), registry.resolve({ prompt: "other" })];
    await change({ "tenants/acme": null, "registry/other": null });
    expect(acme().source).toBe("base");
    expect(thrownBy(() => registry.resolve({ tenant: "acme", sha })).code).toBe("unknown-sha");
    expect(thrownBy(() => registry.resolve({ prompt: "other" })).code).toBe("unknown-prompt");
    await change({ [BASE_PATH]: baseSaying("You help.", { status: "archived" }) });
    expect(thrownBy(() => registry.resolve({ tenant: "globex" })).code).toBe("prompt-inactive");
  });

  test("a folder that goes away marks everything stale until it is back", async () => {
    const { registry, acme, project, codes } = await running();
    const { text } = acme();
    renameSync(project.dir, `${project.dir}-away`);
    await registry.refresh();
    expect(acme()).toMatchObject({ source: "stale", text });
    expect(codes()).toEqual(["no-registry"]);
    renameSync(`${project.dir}-away`, project.dir);
    await registry.refresh();
    expect(acme().source).toBe("tenant");
  });
});

describe("the fallback", () => {
  test("serves until the registry can be read", async () => {
    const { registry, change, codes } = await running({}, { fallback: { support: "Help {{ name }}." } });
    const request = { tenant: "acme", prompt: "support", features: ["voice"] };
    expect(registry.resolve(request).render({ name: "Sam" })).toMatchObject({ source: "fallback", text: "Help Sam." });
    expect(thrownBy(() => registry.resolve({ prompt: "other" })).code).toBe("no-registry");
    expect(codes()).toEqual(["no-registry"]);
    await change(FILES);
    expect(registry.resolve(request).source).toBe("tenant");
  });

  test("may be a bundle, which keeps each tenant's own text", async () => {
    const { acme } = await running({}, { fallback: bundleOf() });
    expect(acme()).toMatchObject({ source: "fallback", text: expect.stringContaining("Acme one.") });
  });

  test("stands in for a prompt that the registry lacks, and says so", async () => {
    const { registry, codes } = await running(FILES, { fallback: { triage: "Sort it." } });
    expect(registry.resolve({ tenant: "acme", prompt: "triage" }).source).toBe("fallback");
    expect(codes()).toEqual(["unknown-prompt"]);
  });

  test("is checked at once", async () => {
    const { dir } = folder(FILES);
    await expect(openRegistry({ dir, fallback: { support: "{% if" } })).rejects.toThrow(InvalidError);
    await expect(openRegistry({ dir, fallback: "Just a text." })).rejects.toMatchObject({ code: "bundle-damaged" });
  });
});

describe("sha", () => {
  test("keeps a conversation on its prompt through changes, and gives it to no other tenant", async () => {
    const project = repo(FILES);
    const { registry, acme } = await opened({ dir: project.dir, ref: "main" });
    const { effectiveSha: sha, text, commit } = registry.resolve({ tenant: "acme", agent: "billing" });
    for (const words of ["Acme two.", "Acme three."]) {
      project.write({ [PATCH_PATH]: saying(words) }).commit();
      await registry.refresh();
      expect(acme().text).toContain(words);
      expect(registry.resolve({ tenant: "acme", prompt: "support", sha })).toMatchObject({ text, commit });
    }
    for (const tenant of ["globex", "nobody", undefined]) {
      expect(thrownBy(() => registry.resolve({ tenant, prompt: "support", sha })).code).toBe("unknown-sha");
    }
  });

  test("finds a current prompt that another process served, with no hint of its layers or key", async () => {
    const files = { ...FILES, "registry/support/release.yaml": experiment() };
    const [one, other] = [await running(files), await running(files)];
    const { effectiveSha: sha, text } = one.registry.resolve({ tenant: "acme", agent: "billing", features: ["voice"] });
    expect(other.registry.resolve({ tenant: "acme", sha }).text).toBe(text);
  });

  test("does not keep a version that was rolled back", async () => {
    const w = await released();
    await w.shipTo("canary", { percent: 50 });
    const engine = newEngine({});
    await engine.load(w.snapshot);
    const shaOf = new Map(
      KEYS.map((key) => engine.resolve({ tenant: "acme", key })).map((p) => [p.arm, p.effectiveSha]),
    );
    w.write({
      [RELEASE]: {
        versions: [
          { version: "1.0.0", state: "default" },
          { version: "1.0.1", state: "retired" },
        ],
      },
    });
    await engine.load(w.snapshot);
    expect(engine.resolve({ tenant: "acme", sha: shaOf.get("baseline") }).version).toBe("1.0.0");
    expect(thrownBy(() => engine.resolve({ tenant: "acme", sha: shaOf.get("canary") })).code).toBe("unknown-sha");
  });

  test("does not keep an archived prompt in service", async () => {
    const { registry, acme, change } = await running();
    const { effectiveSha: sha } = acme();
    await change({ [BASE_PATH]: baseSaying("You help.", { status: "archived" }) });
    expect(thrownBy(() => registry.resolve({ tenant: "acme", prompt: "support", sha })).code).toBe("prompt-inactive");
  });
});
