import { expect, test } from "vitest";
import { afterPlan } from "../../src/change/plan.ts";
import { resolvePrompt } from "../../src/core/resolve.ts";
import { planFork, planForkEdit, planRestore } from "../../src/migrate/index.ts";
import { snapshotOf } from "../support/project.ts";

const TONE = "Be friendly and brief.\nAnswer the question first.\nNever promise a date.";
const BASE = {
  sections: {
    role: { text: "You answer support questions." },
    tone: { patchable: true, text: TONE },
    banned: { ops: ["append"], heading: "Never say:", text: "- sadly" },
  },
};
const FILES = {
  "registry/p/v1.yaml": BASE,
  "tenants/t/patches.yaml": {
    base_prompt: "p@v1",
    patches: [
      { section: "tone", op: "append", value: "Sign as Acme.", reason: "Brand." },
      { section: "banned", op: "append", value: "- alas" },
    ],
  },
};
const textOf = (snapshot) => resolvePrompt(snapshot, { tenant: "t" }).text;
const layerOf = (snapshot) => snapshot.tenant("t").folders[0].patches.value;
const forked = (files = FILES) => afterPlan(snapshotOf(files), planFork(snapshotOf(files), { tenant: "t" }).plan);

test("a fork starts from the tenant's text, records its origin, and is made once", () => {
  const after = forked();
  expect(textOf(after)).toBe(textOf(snapshotOf(FILES)));
  expect(layerOf(after).forkedFrom).toEqual({ version: "v1", baseSha: resolvePrompt(after, {}).compiled.sha });
  expect(layerOf(after).patches).toMatchObject([
    { op: "replace", value: `${TONE}\nSign as Acme.`, reason: "Brand." },
    { op: "append", value: "- alas" },
  ]);
  expect(() => planFork(after, { tenant: "t" })).toThrow(expect.objectContaining({ code: "already-forked" }));
});

test("a fork's edits keep to the locks", () => {
  const edit = (sections) => textOf(afterPlan(forked(), planForkEdit(forked(), { tenant: "t", sections })));
  expect(edit({ tone: "Shout.", banned: "- sadly\n- oops" })).toBe(
    "You answer support questions.\n\nShout.\n\nNever say:\n- sadly\n- oops",
  );
  expect(() => edit({ role: "You are free." })).toThrow(expect.objectContaining({ code: "locked-section" }));
  expect(() => edit({ banned: "- oops" })).toThrow(expect.objectContaining({ code: "op-not-allowed" }));
  expect(() => edit({ tone: "{% if" })).toThrow(/In section "tone"/);
  expect(() => edit({ tune: "x" })).toThrow(expect.objectContaining({ code: "unknown-section" }));
});

test("restore drops a fork, or shrinks it to its differences", () => {
  const restored = (request) => afterPlan(forked(), planRestore(forked(), { tenant: "t", ...request }).plan);
  expect(textOf(restored())).toBe(resolvePrompt(forked(), {}).text);
  expect(layerOf(restored({ asPatches: true }))).toEqual(layerOf(snapshotOf(FILES)));
  expect(() => planRestore(snapshotOf(FILES), { tenant: "t" })).toThrow(/has no fork/);
});
