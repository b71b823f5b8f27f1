import { describe, expect, test } from "vitest";
import { InvalidError } from "../../src/core/errors.ts";
import { resolvePrompt } from "../../src/core/resolve.ts";
import { listTargets } from "../../src/core/targets.ts";
import { snapshotOf } from "../support/project.ts";
import { renderWhole } from "../support/render.ts";
import { append, BASE, BASE_PATH, errorCodes, PATCH_PATH, patchFile, sample, textFor } from "../support/samples.ts";

const OWN = patchFile([append("tone", "Mine.")]);
const SALES = { "registry/sales/v1.yaml": { sections: { pitch: { patchable: true, text: "Sell." } } } };
const codeOf = (action) => {
  try {
    action();
  } catch (thrown) {
    return thrown.code;
  }
};

test("assembles headings, closings, gaps and roles", () => {
  const sections = {
    a: { heading: "# A\n", text: "One.\n" },
    blank: { heading: "# Gone", text: " " },
    b: { heading: "<b>", closing: "</b>\n", gap: 0, text: "Two." },
    c: { role: "user", gap: 2, text: "Three." },
  };
  const { text, messages } = resolvePrompt(snapshotOf({ [BASE_PATH]: { sections } }), {});
  expect(text).toBe("# A\n\nOne.\n<b>\nTwo.\n</b>\n\n\nThree.");
  expect(messages).toEqual([
    { role: "system", content: "# A\n\nOne.\n<b>\nTwo.\n</b>" },
    { role: "user", content: "Three." },
  ]);
});

describe("choosing the base", () => {
  const v2 = (more) => ({
    "registry/support/v2.yaml": { ...more, sections: { tone: { patchable: true, text: "Two." } } },
  });
  test("a pin stays on its line; a bare name takes the highest active one", () => {
    expect(textFor({ ...v2(), [PATCH_PATH]: OWN })).toContain("Be brief.");
    const bare = { [PATCH_PATH]: patchFile([], "support") };
    expect(textFor({ ...v2(), ...bare })).toBe("Two.");
    expect(textFor({ ...v2({ status: "draft" }), ...bare })).toContain("Be brief.");
    expect(textFor({ ...v2({ status: "draft" }), ...bare }, { draft: true })).toBe("Two.");
  });
  test("lines are ordered by number", () => {
    const line = (text) => ({ sections: { s: { text } } });
    expect(
      resolvePrompt(snapshotOf({ "registry/p/v9.yaml": line("9"), "registry/p/v10.yml": line("10") }), {}).text,
    ).toBe("10");
  });
  test("a broken highest line is never passed over", () => {
    expect(errorCodes({ "registry/support/v2.yaml": "a: [", [PATCH_PATH]: patchFile([], "support") })).toEqual([
      "yaml-syntax",
    ]);
  });
  test("an archived prompt is not served", () => {
    expect(codeOf(() => textFor({ [BASE_PATH]: { ...BASE, status: "archived" }, [PATCH_PATH]: OWN }))).toBe(
      "prompt-inactive",
    );
  });
  test("a tenant's only prompt needs no name; a choice does", () => {
    expect(textFor({ ...SALES, [PATCH_PATH]: OWN })).toContain("Mine.");
    expect(textFor({ ...SALES, [PATCH_PATH]: OWN }, { prompt: "sales" })).toBe("Sell.");
    expect(codeOf(() => resolvePrompt(sample(SALES), {}))).toBe("ambiguous-prompt");
  });
  test.each([
    ["unknown-tenant", { tenant: "acne" }],
    ["unknown-tenant", { tenant: "../registry" }],
    ["unknown-prompt", { prompt: "constructor" }],
    ["unknown-version", { version: "v7" }],
    ["unknown-feature", { features: ["toString"] }],
    ["unknown-agent", { agent: "a" }],
  ])("%s for %j", (code, request) => expect(codeOf(() => textFor({ [PATCH_PATH]: OWN }, request))).toBe(code));
});

describe("a tenant never gets the bare base in silence", () => {
  test.each([
    ["unexpected-file", { "tenants/acme/patch.yaml": OWN }],
    ["unexpected-file", { "tenants/acme/patches.yaml.txt": OWN }],
    ["unexpected-file", { "tenants/acme/Patches.YAML": OWN }],
    ["unexpected-file", { "tenants/acme.yaml": OWN }],
    ["unexpected-file", { "tenants/acme/support/old/patches.yaml": OWN }],
    ["unknown-prompt", { [PATCH_PATH]: patchFile([], "suport@v1") }],
    ["unknown-prompt", { "tenants/acme/suport/patches.yaml": { patches: [] } }],
    ["unknown-version", { [PATCH_PATH]: patchFile([], "support@v2") }],
    ["unknown-version", { [PATCH_PATH]: patchFile([], "support@1.0.0") }],
    ["missing-key", { [PATCH_PATH]: { patches: OWN.patches } }],
    ["invalid-value", { [PATCH_PATH]: patchFile([], "support@23") }],
    ["yaml-syntax", { [PATCH_PATH]: "patches: [" }],
    ["tenant-mismatch", { [PATCH_PATH]: { ...OWN, tenant_id: "globex" } }],
    ["duplicate-file", { [PATCH_PATH]: OWN, "tenants/acme/patches.yml": OWN }],
    ["duplicate-file", { [PATCH_PATH]: OWN, "tenants/acme/support/patches.yaml": OWN }],
    ["prompt-mismatch", { ...SALES, "tenants/acme/support/patches.yaml": patchFile([], "sales") }],
    ["name-collision", { [PATCH_PATH]: OWN, "tenants/Acme/patches.yaml": OWN }],
    ["yaml-syntax", { "registry/formal/v1.yaml": "extends: [", [PATCH_PATH]: patchFile([], "formal") }],
  ])("%s for %j", (code, files) => {
    expect(errorCodes(files, { prompt: "support" })).toEqual([code]);
    expect(() => textFor(files, { prompt: "support" })).toThrow(InvalidError);
    expect(() => textFor(files)).toThrow(InvalidError);
  });

  test("and its faults stop no other tenant", () => {
    expect(textFor({ [PATCH_PATH]: OWN, "tenants/globex/patches.yaml": "[" })).toContain("Mine.");
  });
  test("files that are not ours are left alone", () => {
    const others = {
      "tenants/acme/README.md": "x",
      "tenants/acme/data/a.csv": "x",
      "tenants/acme/.#patches.yaml": "x",
    };
    expect(textFor({ [PATCH_PATH]: OWN, ...others })).toContain("Mine.");
  });
});

test.each(["constructor", "toString", "007", "no", "1.10"])("%s is an ordinary name", (name) => {
  const snapshot = snapshotOf({
    [`registry/${name}/v1.yaml`]: `sections:\n  ${name}: { patchable: true, text: A }\n`,
    [`tenants/${name}/patches.yaml`]: `tenant_id: ${name}\nbase_prompt: ${name}\npatches:\n  - { section: ${name}, op: append, value: ${name} }\n`,
  });
  expect(resolvePrompt(snapshot, { tenant: name }).text).toBe(`A\n${name}`);
});

describe("tenant variables", () => {
  const files = (schema, value) => ({
    [BASE_PATH]: { tenant_variables: { v: schema }, sections: { s: { text: "{{ tenant.v }}" } } },
    "tenants/acme/tenant.yaml": `variables:\n  v: ${value}\n`,
  });
  const rendered = (given, request) =>
    renderWhole(resolvePrompt(sample(given), { tenant: "acme", ...request }), { tenant: { v: "caller" } }).text;
  test.each([
    [{}, "1.10", "1.10"],
    [{ type: "string" }, "007", "007"],
    [{ type: "integer" }, "007", "7"],
    [{ type: "array", items: { type: "string" } }, "[1.10]", "['1.10']"],
    [{ multiline: true }, '"a\\nb"', "a\nb"],
    [{ type: "string", maxLength: 300 }, "x".repeat(300), "x".repeat(300)],
  ])("%j takes %s", (schema, value, expected) => expect(rendered(files(schema, value))).toBe(expected));
  test.each([
    [{}, '"a\\nb"'],
    [{}, "x".repeat(201)],
    [{}, "[a]"],
    [{ type: "array" }, '["a\\nb"]'],
    [{ type: "integer" }, "soon"],
    [{ enum: ["a"] }, "b"],
  ])("%j refuses %s", (schema, value) => expect(errorCodes(files(schema, value))).toEqual(["tenant-variable-invalid"]));
  test("an agent overrides them", () => {
    expect(
      rendered({ ...files({}, "a"), "tenants/acme/agents/x.yaml": { variables: { v: "b" } } }, { agent: "x" }),
    ).toBe("b");
  });
});

test("targets are the prompts that a tenant has files for, or else all", () => {
  const snapshot = sample({ ...SALES, [PATCH_PATH]: OWN, "tenants/plain/tenant.yaml": {} });
  const names = (only) => listTargets(snapshot, only).map(({ tenant, prompt }) => `${tenant} ${prompt}`);
  expect(names()).toEqual(["acme support", "plain sales", "plain support"]);
  expect(names({ prompt: "sales" })).toEqual(["acme sales", "plain sales"]);
});
