import { describe, expect, test } from "vitest";
import { resolvePrompt } from "../../src/core/resolve.ts";
import {
  append,
  BASE,
  BASE_PATH,
  errorCodes,
  findings,
  PATCH_PATH,
  patchFile,
  sample,
  textFor,
} from "../support/samples.ts";

const FEATURE = "registry/support/features/f.yaml";
const AGENT = "tenants/acme/agents/a.yaml";
const VARIANT = "registry/formal/v1.yaml";
const everyLayer = (patches) => ({
  tenant: [{ [PATCH_PATH]: patchFile(patches) }, {}],
  fork: [{ [PATCH_PATH]: { ...patchFile(patches), forked_from: { version: "v1", base_sha: "x" } } }, {}],
  feature: [{ [PATCH_PATH]: patchFile([]), [FEATURE]: { patches } }, { features: ["f"] }],
  agent: [{ [AGENT]: { patches } }, { agent: "a" }],
  variant: [{ [VARIANT]: { extends: "support@v1", patches }, [PATCH_PATH]: patchFile([], "formal@v1") }, {}],
});

describe.each(["tenant", "fork", "feature", "agent", "variant"])("through a %s", (layer) => {
  const codes = (patch, base = BASE) => {
    const [files, request] = everyLayer([patch])[layer];
    return errorCodes({ [BASE_PATH]: base, ...files }, request);
  };
  test.each(["append", "prepend", "replace", "redact"])("a locked section refuses %s", (op) => {
    expect(codes({ section: "role", op, value: "help" })).toEqual(["locked-section"]);
  });
  test("a lock holds under the section's earlier id", () => {
    const base = { sections: { role: { text: "You help.", renamed_from: ["intro"] } } };
    expect(codes(append("intro", "x"), base)).toEqual(["locked-section"]);
  });
  test("only the listed operations are allowed", () => {
    expect(codes({ section: "rules", op: "replace", value: "x" })).toEqual(["op-not-allowed"]);
    expect(codes(append("rules", "x"))).toEqual([]);
  });
});

test("layers apply as base, variant, tenant, features by name, agent", () => {
  const files = {
    [VARIANT]: { extends: "support@v1", patches: [append("tone", "variant")] },
    [PATCH_PATH]: patchFile([append("tone", "tenant")], "formal"),
    "registry/support/features/b.yaml": { patches: [append("tone", "b")] },
    "registry/support/features/a.yaml": { patches: [append("tone", "a")] },
    [AGENT]: { patches: [append("tone", "agent")] },
  };
  const request = { prompt: "support", features: ["b", "a", "b"], agent: "a" };
  expect(textFor(files, request)).toContain("Be brief.\nvariant\ntenant\na\nb\nagent\n");
});

test("lock: true binds later layers and not its own", () => {
  const files = {
    [PATCH_PATH]: patchFile([append("tone", "1", { lock: true }), append("tone", "2")]),
    [FEATURE]: { patches: [append("tone", "3")] },
  };
  expect(textFor(files)).toContain("1\n2");
  expect(findings(files, { features: ["f"] })).toMatchObject([
    { code: "locked-section", file: FEATURE, message: expect.stringContaining('tenant "acme"') },
  ]);
});

test("a variant's lock binds its tenants, and it can loosen nothing", () => {
  const onVariant = { [PATCH_PATH]: patchFile([append("tone", "x")], "formal@v1") };
  const locking = { extends: "support@v1", patches: [append("tone", "v", { lock: true })] };
  expect(errorCodes({ ...onVariant, [VARIANT]: locking })).toEqual(["locked-section"]);
  const loosening = { extends: "support@v1", sections: { role: { patchable: true } } };
  expect(errorCodes({ ...onVariant, [VARIANT]: loosening }, { prompt: "support" })).toEqual(["invalid-base"]);
});

test("variants that extend each other are refused", () => {
  const files = { [VARIANT]: { extends: "other@v1" }, "registry/other/v1.yaml": { extends: "formal@v1" } };
  expect(errorCodes({ ...files, [PATCH_PATH]: patchFile([], "formal") })).toEqual(["variant-cycle"]);
});

test("an earlier id applies with a warning, and hashes as the current one", () => {
  const base = { [BASE_PATH]: { sections: { voice: { patchable: true, text: "A", renamed_from: ["tone"] } } } };
  const by = (id) => ({ ...base, [PATCH_PATH]: patchFile([append(id, "B")]) });
  expect(findings(by("tone"))).toMatchObject([{ code: "renamed-section", severity: "warning" }]);
  const sha = (id) => resolvePrompt(sample(by(id)), { tenant: "acme" }).sha;
  expect(sha("tone")).toBe(sha("voice"));
});

test("the draft counts as newer than every version of its line", () => {
  const patches = [append("tone", "old", { versions: "<1.2.0" }), append("tone", "new", { versions: "^1.2.0" })];
  expect(textFor({ [PATCH_PATH]: patchFile(patches) })).toContain("Be brief.\nnew\n");
});

test("a required section cannot be emptied", () => {
  const base = { sections: { tone: { patchable: true, required: true, text: "A" } } };
  const files = { [BASE_PATH]: base, [PATCH_PATH]: patchFile([{ section: "tone", op: "replace", value: "" }]) };
  expect(findings(files)).toMatchObject([{ code: "required-section-empty", file: PATCH_PATH }]);
});

test("all faults of a file come in one run, each at its place", () => {
  const text = `base_prompt: support@v1
patches:
  - secton: tone
    op: append
    value: x
  - section: Tone
    op: append
    value: x
  - section: role
    op: append
    value: x
`;
  expect(findings({ [PATCH_PATH]: text })).toMatchObject([
    { code: "unknown-key", line: 3, column: 5, hint: 'Did you mean "section"?', excerpt: "  - secton: tone" },
    { code: "unknown-section", line: 6, hint: expect.stringContaining('Did you mean "tone"?') },
    { code: "locked-section", line: 9 },
  ]);
});
