import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { resolvePrompt } from "../../src/core/resolve.ts";
import { append, BASE, BASE_PATH, PATCH_PATH, patchFile, sample } from "../support/samples.ts";

const sha256 = (text) => createHash("sha256").update(text).digest("hex");
const resolved = (files, tenant = "acme") =>
  resolvePrompt(sample({ [PATCH_PATH]: patchFile([]), ...files }), { tenant });

test("both hashes are SHA-256 over the documented JSON", () => {
  const base = `model: { temperature: 0.5, id: m }
template: true
tools: [{ name: t, "2": b, "1": a }]
output_schema: { type: object }
variables: { z: { default: 1 }, a: { default: é } }
tenant_variables: { y: { default: 1.10 }, b: {} }
sections:
  s: { patchable: true, heading: H, closing: C, gap: 0, role: user, text: 'A {{ merge_point("p") }}' }
  h: { messages_from: chat }
`;
  const patches = [
    { section: "s", op: "replace", find: "A", value: "" },
    { section: "s", op: "inject", at: "p", value: "B\n" },
  ];
  const effective = resolved({
    [BASE_PATH]: base,
    [PATCH_PATH]: patchFile(patches),
    "tenants/acme/tenant.yaml": { variables: { b: "2", undeclared: "x", y: "1" } },
  });
  const baseSha = sha256(
    String.raw`{"defaults":"{\"z\":1,\"a\":\"é\",\"tenant.y\":\"1.10\"}","model":{"id":"m","temperature":0.5},"output_schema":"{\"type\":\"object\"}","sections":[{"closing":"C","gap":0,"heading":"H","id":"s","role":"user","text":"A {{ merge_point(\"p\") }}"},{"id":"h","messages_from":"chat"}],"tools":"[{\"name\":\"t\",\"2\":\"b\",\"1\":\"a\"}]"}`,
  );
  expect(effective.compiled.sha).toBe(baseSha);
  expect(effective.sha).toBe(
    sha256(
      String.raw`{"base":"${baseSha}","patches":[{"find":"A","op":"replace","section":"s"},{"at":"p","op":"inject","section":"s","value":"B"}],"variables":"{\"y\":\"1\",\"b\":\"2\"}"}`,
    ),
  );
});

test("template: false is hashed, and empty keys are not", () => {
  const base = {
    template: false,
    model: {},
    tools: [],
    output_schema: {},
    sections: { s: { text: "A", heading: "", gap: 1 } },
  };
  const { sha, compiled } = resolved({ [BASE_PATH]: base });
  expect(compiled.sha).toBe(sha256('{"sections":[{"id":"s","text":"A"}],"template":false}'));
  expect(sha).toBe(sha256(`{"base":"${compiled.sha}"}`));
});

test("locks, descriptions, reasons and the tenant's name change no hash", () => {
  const plain = resolved({ [PATCH_PATH]: patchFile([append("tone", "x")]) });
  const base = {
    ...BASE,
    description: "d",
    budget: 99,
    sections: { ...BASE.sections, role: { text: "You help.\n", patchable: true, description: "d" } },
  };
  const patches = patchFile([append("tone", "x\n", { reason: "r", lock: true, based_on: "abc" })]);
  expect(resolved({ [BASE_PATH]: base, "tenants/other/patches.yaml": patches }, "other").sha).toBe(plain.sha);
});

test("a variant is hashed as the sections that it comes to", () => {
  const variant = { extends: "support@v1", patches: [append("tone", "More.")] };
  const onVariant = resolved({ "registry/formal/v1.yaml": variant, [PATCH_PATH]: patchFile([], "formal@v1") });
  const flat = resolved({ [BASE_PATH]: { sections: { ...BASE.sections, tone: { text: "Be brief.\nMore." } } } });
  expect([onVariant.prompt, onVariant.sha]).toEqual(["support", flat.sha]);
});

test("a patch is hashed under its section's current id", () => {
  const base = { sections: { ...BASE.sections, tone: { ...BASE.sections.tone, renamed_from: ["voice"] } } };
  const under = (id) => resolved({ [BASE_PATH]: base, [PATCH_PATH]: patchFile([append(id, "x")]) }).sha;
  expect(under("voice")).toBe(under("tone"));
});
