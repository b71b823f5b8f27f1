import fc from "fast-check";
import { expect, test } from "vitest";
import { resolvePrompt } from "../../../src/core/resolve.ts";
import { readTemplate } from "../../../src/migrate/import/draft.ts";
import { normalizeText } from "../../../src/migrate/import/split.ts";
import { snapshotOf } from "../../support/project.ts";
import { renderWhole } from "../../support/render.ts";
import { editOf, jinja, prose, RENDER_DATA, runs, textOf } from "../edits.ts";
import { adopt, BASE_PATH, importedBase } from "./support.ts";

const isText = (text) => text.trim() !== "";
const isTemplate = (text) => isText(text) && Array.isArray(readTemplate(text));

function rendered(effective) {
  return RENDER_DATA.map((data) => {
    try {
      return renderWhole(effective, data).text;
    } catch (thrown) {
      return thrown.code;
    }
  });
}
const renderedAlone = (text) =>
  rendered(resolvePrompt(snapshotOf({ [BASE_PATH]: JSON.stringify({ sections: { s: { text } } }) }), {}));

/** Lint may refuse a copy for what it says, such as a repeat of a heading. These properties are about the text. */
const SETTINGS = { "promptpatch.yaml": { lint: { rules: { "forged-heading": "off" } } } };

test("any edit of any plain base adopts back exactly, and leaves the base's text alone", async () => {
  const patchable = fc.constantFrom("all", "append");
  const property = fc.asyncProperty(textOf(prose, 20), editOf(prose), patchable, async (text, edit, patchable) => {
    const copy = normalizeText(edit(text));
    fc.pre(isText(text) && isText(copy));
    const files = { ...SETTINGS, ...importedBase(text, { patchable, literal: true }) };
    const { errors, effective } = await adopt(files, { copy }, { widenOps: true });
    expect(errors).toEqual([]);
    expect(effective("copy").text).toBe(copy);
    expect(effective().text).toBe(normalizeText(text));
  });
  await fc.assert(property, runs(150));
}, 600_000);

test("any edit of any template adopts back exactly, and renders as the copy does", async () => {
  const property = fc.asyncProperty(textOf(jinja), editOf(jinja), async (text, edit) => {
    const copy = normalizeText(edit(text));
    fc.pre(isTemplate(text) && isTemplate(copy));
    const files = { ...SETTINGS, ...importedBase(text, { patchable: "all" }) };
    const { errors, effective } = await adopt(files, { copy }, { widenOps: true });
    expect(errors).toEqual([]);
    expect(effective("copy").text).toBe(copy);
    expect(rendered(effective("copy"))).toEqual(renderedAlone(copy));
  });
  await fc.assert(property, runs(150));
}, 600_000);

test("any set of copies adopts exactly onto the base that is inferred from them", async () => {
  const edits = fc.array(editOf(jinja), { minLength: 1, maxLength: 4 });
  const property = fc.asyncProperty(textOf(jinja), edits, async (text, edits) => {
    const copies = edits.map((edit) => normalizeText(edit(text))).filter(isTemplate);
    fc.pre(copies.length > 0);
    const { errors, effective } = await adopt(SETTINGS, { ...copies });
    expect(errors).toEqual([]);
    for (const [tenant, copy] of copies.entries()) {
      expect(effective(String(tenant)).text).toBe(copy);
      expect(rendered(effective(String(tenant)))).toEqual(renderedAlone(copy));
    }
  });
  await fc.assert(property, runs(100));
}, 600_000);
