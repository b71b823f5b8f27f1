import { expect, test } from "vitest";
import { isError } from "../../src/core/diagnostic.ts";
import { OPS } from "../../src/core/model.ts";
import { tryResolve } from "../../src/core/resolve.ts";
import { released } from "../release/world.ts";
import { append, BASE_PATH, errorCodes, PATCH_PATH, patchFile, sample } from "../support/samples.ts";

const TEXT = 'Keep this. {{ merge_point("here") }}';
const FORMS = [
  { op: "append" },
  { op: "prepend" },
  { op: "replace" },
  { op: "replace", find: "this" },
  { op: "redact", value: "this" },
  { op: "inject", at: "here" },
];
const EXTRAS = [{}, { lock: true }, { versions: ">=1" }, { based_on: "0123456789ab" }, { reason: "Agreed." }];

test("every form of patch, against every set of allowed operations, applies if and only if it is listed", () => {
  for (let bits = 0; bits < 2 ** OPS.length; bits++) {
    const ops = OPS.filter((_, index) => bits & (1 << index));
    const base = { sections: { guarded: bits ? { ops, text: TEXT } : { text: TEXT } } };
    for (const patch of FORMS.flatMap((form) =>
      EXTRAS.map((extra) => ({ section: "guarded", value: "x", ...form, ...extra })),
    )) {
      const snapshot = sample({ [BASE_PATH]: base, [PATCH_PATH]: patchFile([patch]) });
      const { effective, diagnostics } = tryResolve(snapshot, { tenant: "acme" });
      const refusal = ops.includes(patch.op) ? [] : [bits ? "op-not-allowed" : "locked-section"];
      const outcome = [diagnostics.map(({ code }) => code), effective.text === "Keep this. "];
      expect(outcome, JSON.stringify([ops, patch])).toEqual([refusal, refusal.length > 0]);
    }
  }
});

test("an empty list of operations opens nothing", () => {
  const files = {
    [BASE_PATH]: { sections: { a: { ops: [], text: "A." } } },
    [PATCH_PATH]: patchFile([append("a", "x")]),
  };
  expect(errorCodes(files)).not.toEqual([]);
});

test("each lock of a feature binds the agent", () => {
  const both = (more) => ({ patches: [append("tone", "x", more), append("rules", "x", more)] });
  const files = { "registry/support/features/f.yaml": both({ lock: true }), "tenants/acme/agents/a.yaml": both() };
  expect(errorCodes(files, { features: ["f"], agent: "a" })).toEqual(["locked-section", "locked-section"]);
});

test("a variant that breaks a lock gives no prompt, not even for inspection", () => {
  const snapshot = sample({ "registry/formal/v1.yaml": { extends: "support@v1", patches: [append("role", "x")] } });
  expect(tryResolve(snapshot, { prompt: "formal" })).toEqual({
    diagnostics: [expect.objectContaining({ code: "locked-section" })],
  });
});

test("a published version keeps its locks when the draft opens the section", async () => {
  const w = await released(
    {},
    "sections:\n  role: { patchable: true, text: You help. }\n  tone: { patchable: true }\n",
  );
  w.write({ [PATCH_PATH]: patchFile([append("role", "x")], "help@v1") });
  const errors = (request) => tryResolve(w.snapshot, { tenant: "acme", ...request }).diagnostics.filter(isError);
  expect(errors({ draft: true })).toEqual([]);
  expect(errors({})).toMatchObject([{ code: "locked-section" }]);
});
