import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { stringify } from "yaml";
import { planRetire } from "../../src/release/index.ts";
import { base, DRAFT, patches, RELEASE, refusal, released, world } from "./world.ts";

describe("the first publish", () => {
  test("changes nothing that any tenant on any line is served", async () => {
    const w = world({
      "registry/help/v2.yaml": base("Be new."),
      "registry/help/v3.yaml": `status: draft\n${base("Not yet.")}`,
      "registry/formal/v1.yaml": { extends: "help@v1", patches: [{ section: "tone", op: "append", value: "Sir." }] },
      "tenants/initech/patches.yaml": patches("formal@v1"),
    });
    const hashes = () =>
      [undefined, "acme", "globex", "initech"].flatMap((tenant) =>
        [[], ["voice"]].map((features) => w.resolve({ tenant, features }).sha),
      );
    const before = hashes();
    await w.publish(undefined, { line: "v2" });
    expect(w.states()).toEqual({ "1.0.0": "default*", "2.0.0": "default*" });
    expect(hashes()).toEqual(before);
  });

  test("from then on, edits to the draft and its features wait", async () => {
    const w = world();
    await w.publish();
    const before = w.resolve({ features: ["voice"] }).text;
    w.write({ [DRAFT]: base("Be rude."), "registry/help/features/voice.yaml": null });
    expect(w.resolve({ features: ["voice"] }).text).toBe(before);
    expect(w.resolve({ draft: true }).text).toContain("Be rude.");
  });
});

test("a version records its hash, parent, author, changelog, model and eval suite", async () => {
  const w = world();
  await w.publish();
  w.write({
    "registry/help/evals.yaml": { tests: [{ assert: [{ type: "contains", value: "help", target: "prompt" }] }] },
  });
  await w.publish(base("Be curt.", "model: { id: small }\n"), { changelog: "Shorter: see #12" });
  const [first, second] = w.snapshot.prompt("help").versions.map(({ file }) => file.value);
  expect(second).toMatchObject({
    version: "1.1.0",
    parent: "1.0.0",
    author: "Author <author@example.com>",
    publishedAt: w.now.toISOString(),
    changelog: "Shorter: see #12",
    baseSha: w.resolve({ draft: true }).compiled.sha,
    base: { model: { id: "small" } },
  });
  expect(second.evalsSha).not.toBe(first.evalsSha);
  expect(w.served("acme")).toEqual(["1.0.0"]);
});

describe("the least honest bump", () => {
  const start = () => ({
    model: { id: "small" },
    variables: { plan: { enum: ["free", "paid"] } },
    tenant_variables: { company: { default: "us" } },
    sections: {
      role: { text: "You help {{ tenant.company }}." },
      tone: {
        ops: ["append", "replace", "inject"],
        renamed_from: ["style"],
        text: 'Be kind. {{ merge_point("extra") }}',
      },
      end: { text: "Bye." },
    },
  });
  const changes = {
    "1.0.1": {
      "new wording": (b) => (b.sections.end.text = "Goodbye."),
      "a description": (b) => (b.description = "Helps."),
    },
    "1.1.0": {
      "a new section": (b) => (b.sections.more = { text: "More." }),
      "a looser lock": (b) => (b.sections.end.patchable = true),
      "a declared rename": (b) =>
        (b.sections = { role: b.sections.role, tone: b.sections.tone, last: { text: "Bye.", renamed_from: ["end"] } }),
      "another model": (b) => (b.model.id = "large"),
      "an optional variable": (b) => (b.variables.name = { type: "string", default: "you" }),
      "one more choice": (b) => b.variables.plan.enum.push("team"),
      "a tool": (b) => (b.tools = [{ name: "search" }]),
    },
    "2.0.0": {
      "a removed section": (b) => delete b.sections.end,
      "a tighter lock": (b) => b.sections.tone.ops.splice(1, 1),
      "a new required variable": (b) => (b.sections.end.text = "Bye {{ name }}."),
      "an output schema": (b) => (b.output_schema = { type: "object" }),
      "a lost merge point": (b) => (b.sections.tone.text = "Be kind."),
      "a dropped earlier id": (b) => delete b.sections.tone.renamed_from,
      "one choice fewer": (b) => b.variables.plan.enum.pop(),
      "a tenant variable with no default": (b) => (b.tenant_variables.company = { type: "string" }),
    },
  };
  const rows = Object.entries(changes).flatMap(([version, edits]) =>
    Object.entries(edits).map(([name, edit]) => [name, version, edit]),
  );

  test.each(rows)("%s gives %s", async (_, version, edit) => {
    const w = world({ [DRAFT]: start() });
    await w.publish();
    const next = start();
    edit(next);
    expect((await w.publish(stringify(next))).version).toBe(version);
  });

  test("a removed feature is major", async () => {
    const w = await released();
    w.write({ "registry/help/features/voice.yaml": null });
    expect((await w.publish()).reasons).toEqual([{ bump: "major", reason: 'feature "voice" is removed' }]);
  });

  test("a lower bump or a used number is refused, and a higher one is not", async () => {
    const w = await released();
    w.write({ [DRAFT]: base("Hello {{ name }}.") });
    for (const request of [{ bump: "minor" }, { version: "1.7.0" }]) {
      await expect(w.publish(undefined, request)).rejects.toMatchObject(
        refusal("bump-too-low", 'variable "name" is now required'),
      );
    }
    await expect(w.publish(base("Hi."), { version: "1.0.1" })).rejects.toMatchObject(refusal("invalid-version"));
    expect((await w.publish(undefined, { bump: "minor" })).version).toBe("1.1.0");
  });

  test("a withdrawn version binds nothing, and its text may be published again", async () => {
    const extra = base("Be kind.", "  extra: { text: More. }\n");
    const w = await released({}, extra);
    await w.do(planRetire);
    expect(await w.publish(base("Be nice."))).toMatchObject({ version: "1.1.1", parent: "1.0.0" });
    expect((await w.publish(extra)).version).toBe("1.2.0");
  });
});

test("an unchanged draft is refused, whatever its comments and layout, but a changed feature is a change", async () => {
  const w = await released();
  for (const text of [base("Be curt."), `# A note\n${base("Be curt.").replaceAll('"', "'")}`, base()]) {
    await expect(w.publish(text)).rejects.toMatchObject(refusal("unchanged-draft"));
  }
  w.write({ "registry/help/features/voice.yaml": { patches: [{ section: "tone", op: "append", value: "Sing." }] } });
  expect((await w.publish()).version).toBe("1.0.2");
});

describe("a major bump", () => {
  const old = `# Why we are kind\n${base()}`;
  const next = `# The new way\n${base("Hello {{ name }}.")}`;

  test("opens a new line, and gives the old one its draft back", async () => {
    const w = await released({ [DRAFT]: old }, next);
    expect(w.read("registry/help/v2.yaml")).toBe(next);
    expect(w.read(DRAFT).replace(/^# yaml-language-server.*\n/, "")).toBe(old);
    await w.shipTo("default");
    expect([w.served("acme"), w.served("globex")]).toEqual([["1.0.0"], ["2.0.0"]]);
    expect((await w.publish(base("Be kinder."), { line: "v1" })).version).toBe("1.0.1");
  });

  test("never overwrites a line that exists", async () => {
    const w = await released({}, next);
    await expect(w.publish(base("Hi {{ who }}."), { line: "v1" })).rejects.toMatchObject(refusal("line-exists"));
  });
});

describe("freezing keeps the draft exactly", () => {
  async function expectFaithful(text) {
    const w = world({
      [DRAFT]: text,
      "registry/help/features/007.yaml": "",
      "tenants/acme/patches.yaml": "base_prompt: help",
    });
    const { sha } = w.resolve({ features: ["007"] });
    await w.publish();
    expect(w.resolve({ features: ["007"] })).toMatchObject({ version: "1.0.0", sha });
    await expect(w.publish()).rejects.toMatchObject(refusal("unchanged-draft"));
    await w.publish(base("Other."), { bump: "major" });
    expect(w.resolve({ version: "v1" }).compiled.sha).toBe(w.resolve({ version: "1.0.0" }).compiled.sha);
  }

  test.each([
    "%YAML 1.2\n---\nsections:\n  a: { text: 1.10 }\n...\n",
    "---\nmodel: { top_p: 0.50 }\nsections:\n  a: &same { text: 007 }\n  b: *same",
    '{"sections": {"a": {"text": "JSON"}}}',
    "sections:\r\n  a:\r\n    text: x\r\n    heading: |+\r\n      Title\r\n\r\n",
    "sections:\n  a:\n    text: |2\n        indented\n      ---\n       \n      end\n",
  ])("%j", expectFaithful);

  test("any text", () =>
    fc.assert(
      fc.asyncProperty(
        fc.string({ unit: fc.constantFrom("a", " ", "\n", "#", ": ", "---", '"', "\t", "é", "\u2028") }),
        (text) => expectFaithful(stringify({ template: false, sections: { a: { heading: text, text: `x${text}` } } })),
      ),
      { seed: 1, numRuns: 60 },
    ));
});

test("an edited version is never served", async () => {
  const w = await released();
  const path = "registry/help/versions/1.0.0.yaml";
  w.write({ [path]: w.read(path).replace("Be kind.", "Be cruel.") });
  expect(() => w.resolve()).toThrow("has been edited");
});

test("a variant cannot be published, and comments in release.yaml stay", async () => {
  const w = await released({ "registry/formal/v1.yaml": { extends: "help@v1", patches: [] } });
  await expect(w.publish(undefined, { prompt: "formal" })).rejects.toMatchObject(refusal("variant-release"));
  w.write({ [RELEASE]: w.read(RELEASE).replace("- version: 1.0.1", "# Ask support first\n  - version: 1.0.1 # curt") });
  await w.shipTo("default");
  expect(w.read(RELEASE)).toContain("# Ask support first\n  - version: 1.0.1 # curt\n    state: default");
});
