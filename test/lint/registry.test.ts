import { describe, expect, test } from "vitest";
import { textSha } from "../../src/core/hash.ts";
import { resolvePrompt } from "../../src/core/resolve.ts";
import { checkPlan, inheritedShare } from "../../src/lint/index.ts";
import { countTokens } from "../../src/source/tokens.ts";
import { append, BASE, BASE_PATH, PATCH_PATH, patchFile, sample, textFor } from "../support/samples.ts";
import { acme, agent, baseWith, codesOf, feature, lint, lintCodes, PROFILE, redact, replace } from "./support.ts";

const saying = (words) => expect.stringContaining(words);

test("one run finds every fault, in order of place", async () => {
  const found = await lint({
    ...acme(
      append("role", "A."),
      replace("rules", "B."),
      append("tones", "C."),
      redact("tone", "D"),
      append("tone", ""),
    ),
    "registry/support/evals.yaml": { tests: [{ description: "no assertion" }] },
    "tenants/b/patch.yaml": "",
    "tenants/c/patches.yaml": patchFile([], "missing@v1"),
    "tenants/d/patches.yaml": "patches: [",
  });
  expect(found.map(({ tenant }) => tenant)).toEqual([undefined, ...Array(5).fill("acme"), "b", "c", "d"]);
  expect(codesOf(found).slice(1, 8)).toEqual([
    ...["locked-section", "op-not-allowed", "unknown-section", "redact-no-match", "empty-value"],
    ...["unexpected-file", "unknown-prompt"],
  ]);
});

test("a broken base is told once, and tenants' own files are still read", async () => {
  const found = await lint({
    [BASE_PATH]: "sections: [",
    ...acme(append("tone", "")),
    "tenants/b/patches.yaml": patchFile([]),
  });
  expect(found.map(({ file }) => file)).toEqual([BASE_PATH, PATCH_PATH]);
});

test("older lines and archived prompts are checked too", async () => {
  const files = { ...baseWith({ role: { text: "{{ who }}" } }, { status: "archived" }), ...acme(append("role", "A.")) };
  expect(await lintCodes(files)).toEqual(["undeclared-variable", "locked-section"]);
  const moved = await lintCodes({ ...files, "registry/support/v2.yaml": BASE });
  expect(moved).toEqual(["undeclared-variable", "line-not-served", "locked-section"]);
});

test("a tenant that names no line must fit the line being served, and the draft above it", async () => {
  const next = { status: "draft", sections: { voice: { patchable: true, text: "Hi." } } };
  const found = await lint({
    "registry/support/v2.yaml": next,
    [PATCH_PATH]: patchFile([append("voice", "A.")], "support"),
  });
  expect(found).toMatchObject([{ code: "unknown-section", message: saying("at v1") }]);
});

describe("layers", () => {
  test("a tenant is tried with each feature, and is named where the feature is what fails", async () => {
    const files = {
      [feature("f")]: { patches: [replace("tone", "short", { find: "brief" })] },
      ...acme(replace("tone", "Calm.")),
    };
    expect(await lint(files)).toMatchObject([
      { code: "find-no-match", file: feature("f"), tenant: "acme", message: saying('"acme"') },
    ]);
  });

  test("a feature need not fit an archived line, until that is activated", async () => {
    const files = {
      "registry/support/v2.yaml": { sections: { voice: { patchable: true, text: "Hi." } } },
      [feature("f")]: { patches: [append("voice", "Speak.")] },
    };
    expect(await lintCodes({ ...files, ...baseWith({}, { status: "archived" }) })).toEqual([]);
    expect(await lintCodes(files)).toEqual(["unknown-section"]);
  });

  test("with all features at once", async () => {
    const files = {
      [feature("a")]: { patches: [append("tone", "A.", { lock: true })] },
      [feature("b")]: { patches: [append("tone", "B.")] },
    };
    expect(await lint(files)).toMatchObject([{ code: "locked-section", file: feature("b") }]);
  });

  test("an agent is tried alone and after each feature", async () => {
    const files = {
      ...acme(),
      [feature("f")]: { patches: [append("tone", "A.", { lock: true })] },
      [agent("x")]: { patches: [append("role", "B."), append("tone", "C.")] },
    };
    expect((await lint(files)).map(({ code, at }) => [code, at[1]])).toEqual([
      ["locked-section", 0],
      ["locked-section", 1],
    ]);
  });

  test("an overwrite says which layer wins, and stands in the tenant's file", async () => {
    const own = acme(append("tone", "Be formal."));
    expect(await lint({ ...own, [feature("f")]: { patches: [replace("tone", "Speak.")] } })).toMatchObject([
      { code: "layer-overwrites", severity: "warning", file: PATCH_PATH, message: saying('feature "f" wins') },
    ]);
    expect(await lint({ ...own, [agent("x")]: { patches: [redact("tone", "formal")] } })).toMatchObject([
      { code: "layer-overwrites", file: agent("x"), message: saying("overwrites part of") },
    ]);
    expect(
      await lint({ ...own, [agent("x")]: { patches: [redact("tone", "brief"), append("tone", "More.")] } }),
    ).toEqual([]);
  });
});

describe("templates", () => {
  const declared = { variables: { order: {} }, tenant_variables: { plan: { default: "free" }, phone: {} } };
  const reading = (text, more = {}) => ({ ...baseWith({ role: { text } }, declared), ...acme(), ...more });

  test("bad syntax and undeclared variables are found where they are written", async () => {
    expect(await lintCodes(acme(append("tone", "{% if x %}")))).toEqual(["template-syntax"]);
    const found = await lint(reading("{{ order }}", acme(append("tone", "{{ ordr }} {% if tenant.x %}y{% endif %}"))));
    expect(found).toMatchObject([
      { code: "undeclared-variable", file: PATCH_PATH, hint: saying('"order"') },
      { code: "undeclared-variable", message: saying("tenant.x") },
    ]);
    expect(await lint(reading("{% for i in range(2) %}{{ i }}{{ loop.index }}{% endfor %}"))).toEqual([]);
    expect(await lint({ ...baseWith({}, { template: false }), ...acme(append("tone", "{{ x }} {%")) })).toEqual([]);
  });

  test("a variable is told once in a section, and a flood of them is cut short", async () => {
    const tags = (name) => Array.from({ length: 500 }, (_, index) => `{{ ${name(index)} }}`).join("\n");
    expect(
      await lint(
        acme(
          append(
            "tone",
            tags(() => "x"),
          ),
        ),
      ),
    ).toHaveLength(1);
    expect(
      await lint(
        acme(
          append(
            "tone",
            tags((index) => `x${index}`),
          ),
        ),
      ),
    ).toHaveLength(20);
  });

  test("a tenant must give each value that its prompt needs, and no other", async () => {
    const missing = [{ code: "tenant-variable-missing", tenant: "acme", message: saying("tenant.phone") }];
    expect(await lint(reading("{{ tenant.phone }}"))).toMatchObject(missing);
    expect(await lint(reading("{% if order %}{{ tenant.phone }}{% endif %}"))).toMatchObject(missing);
    expect(await lint(reading("{{ tenant.phone }}", { [PROFILE]: { variables: { phone: "1" } } }))).toEqual([]);
    expect(await lint(reading("{{ tenant.phone | default('none') }}"))).toEqual([]);
    const forPro = "{% if tenant.plan == 'pro' %}{{ tenant.phone }}{% endif %}";
    expect(await lint(reading(forPro))).toEqual([]);
    expect(await lint(reading(forPro, { [PROFILE]: { variables: { plan: "pro" } } }))).toMatchObject(missing);
  });

  test("a value that no base declares draws a warning", async () => {
    const found = await lint(reading("Hi", { [PROFILE]: { variables: { fone: "1" } } }));
    expect(found).toMatchObject([{ code: "unknown-tenant-variable", hint: saying('"phone"') }]);
  });

  test("values are held to a prompt that the tenant does not patch", async () => {
    const other = {
      tenant_variables: { days: { type: "integer" }, name: {} },
      sections: { a: { text: "{{ tenant.name }}" } },
    };
    const files = { ...acme(), "registry/other/v1.yaml": other, [PROFILE]: { variables: { days: "many" } } };
    expect(await lintCodes(files)).toEqual(["tenant-variable-invalid"]);
  });

  test.each([
    ["{{ 1 / 0 }}", "template-error"],
    ["{% if order %}{{ 'a' * 10**9 }}{% endif %}", "template-limit"],
  ])("%s cannot run", async (text, code) => {
    expect(await lint(reading("Hi", acme(append("tone", text))))).toMatchObject([{ code, file: PATCH_PATH }]);
  });

  test("a required section that a tenant's template leaves empty is found", async () => {
    const files = {
      ...baseWith({ tone: { patchable: true, required: true, text: "Hi." } }),
      ...acme(replace("tone", "{# none #}")),
    };
    expect(await lint(files)).toMatchObject([{ code: "required-section-empty", file: PATCH_PATH }]);
  });
});

test("a budget warns from 90% and fails above 100%, for the tenant concerned", async () => {
  const files = {
    ...acme(append("tone", "word ".repeat(77).trim())),
    "tenants/b/patches.yaml": patchFile([append("tone", "Hi.")]),
  };
  const tokens = countTokens(textFor(files));
  const at = async (budget) =>
    (await lint({ ...files, ...baseWith({}, { budget }) })).map(({ code, tenant }) => `${code} ${tenant}`);
  expect(await at(tokens - 1)).toEqual(["budget-exceeded acme"]);
  expect(await at(tokens)).toEqual(["budget-near acme"]);
  expect(await at(Math.floor(tokens / 0.9))).toEqual(["budget-near acme"]);
  expect(await at(Math.floor(tokens / 0.9) + 1)).toEqual([]);
  expect(await lint({ ...acme(), ...baseWith({}, { budget: 2 }) })).toMatchObject([
    { code: "budget-exceeded", file: BASE_PATH },
  ]);
});

test("a replace is stale once the base's text moves on, and a range that fits nothing is told", async () => {
  const copy = acme(replace("tone", "Calm.", { based_on: textSha("Be brief.") }));
  expect(await lint(copy)).toEqual([]);
  const found = await lint({ ...copy, ...baseWith({ tone: { patchable: true, text: "Be kind." } }) });
  expect(found).toMatchObject([{ code: "stale-patch", hint: saying(textSha("Be kind.")) }]);
  expect(await lintCodes(acme(append("tone", "A.", { versions: "<1.0.0" })))).toEqual(["patch-never-applies"]);
});

describe("checkPlan", () => {
  const writing = (path, content) => ({ writes: [{ path, text: JSON.stringify(content) }] });
  const locked = append("role", "A.");

  test("a fault that is there already blocks nothing, and excuses no second one", async () => {
    const snapshot = sample(acme(locked));
    expect(await checkPlan(snapshot, writing(PATCH_PATH, patchFile([append("tone", "B."), locked])))).toEqual([]);
    expect(codesOf(await checkPlan(snapshot, writing(PATCH_PATH, patchFile([locked, locked]))))).toEqual([
      "locked-section",
    ]);
  });

  test("a plan for a base reaches every tenant", async () => {
    const found = await checkPlan(
      sample(acme(append("tone", "A."))),
      writing(BASE_PATH, { sections: { tone: { text: "Hi." } } }),
    );
    expect(found).toMatchObject([{ code: "locked-section", tenant: "acme" }]);
  });
});

test("the inherited share counts the base's characters that are left", () => {
  const base = {
    [BASE_PATH]: { sections: { a: { patchable: true, text: "123456" }, b: { patchable: true, text: "7890" } } },
  };
  const share = (...patches) =>
    inheritedShare(resolvePrompt(sample({ ...base, ...acme(...patches) }), { tenant: "acme" }));
  expect([share(append("a", "x")), share(redact("a", "12")), share(replace("a", "123456"))]).toEqual([1, 0.8, 0.4]);
});
