import fc from "fast-check";
import { expect, test } from "vitest";
import { assemble } from "../../../src/core/assemble.ts";
import { OPS } from "../../../src/core/model.ts";
import { resolvePrompt } from "../../../src/core/resolve.ts";
import { outlineOf } from "../../../src/migrate/adopt/outline.ts";
import { align } from "../../../src/migrate/adopt/patches.ts";
import { normalizeText } from "../../../src/migrate/import/split.ts";
import { snapshotOf } from "../../support/project.ts";
import { editOf, jinja, prose, runs, textOf } from "../edits.ts";
import { adopt, BASE_PATH, importedBase } from "./support.ts";

/** Bases as people write them, and as `import` never would: any frame, gap and set of operations. */
const baseOf = (line) =>
  fc
    .array(
      fc.record({
        text: fc.oneof(textOf(line, 4), textOf(line, 2), fc.constant("")),
        heading: fc.constantFrom("", "", "## Tone", "## Rules\n", "<rules>"),
        closing: fc.constantFrom("", "", "", "</rules>", "\n---"),
        gap: fc.constantFrom(1, 1, 0, 2),
        ops: fc.oneof(fc.constant(undefined), fc.constant(OPS), fc.subarray([...OPS], { minLength: 1 })),
      }),
      { minLength: 1, maxLength: 5 },
    )
    .map((sections) => ({
      [BASE_PATH]: JSON.stringify({ sections: { ...sections }, variables: { name: {}, vip: {}, items: {} } }),
    }));
const noise = fc.oneof(
  jinja,
  fc.string({ unit: "grapheme", maxLength: 6 }),
  fc.constantFrom("{{", "%}", "\t", "\u2028", "\x1b[0m"),
);

test("a layout within the base's frames assembles into the copy, and an unedited copy always has one", () => {
  const property = fc.property(baseOf(prose), editOf(prose), (files, edit) => {
    const { compiled, text: own } = resolvePrompt(snapshotOf(files), {});
    const outline = { ...outlineOf(compiled), isTemplate: false };
    for (const text of [own, normalizeText(edit(own))].filter((each) => each.trim())) {
      const layout = align(outline, { text }).within({ ops: text !== own, locks: false, frames: false });
      if (text === own) expect(layout.map((each) => each.text)).toEqual(outline.slots.map((slot) => slot.text));
      if (!layout) continue;
      expect(assemble(layout.map((each) => ({ section: each.slot.body.section, text: each.text }))).text).toBe(text);
      for (const each of layout) if (each.slot.ops.length === 0) expect(each.text).toBe(each.slot.text);
    }
  });
  fc.assert(property, runs(300));
}, 600_000);

test("any copy of any base is exact or is refused with a reason, and no lock opens", async () => {
  const seen = new Set();
  const property = fc.asyncProperty(baseOf(jinja), editOf(noise), fc.boolean(), async (files, edit, widenOps) => {
    const before = resolvePrompt(snapshotOf(files), {});
    const copy = normalizeText(edit(before.text));
    const { tenants, errors, effective, plan } = await adopt(files, { copy }, { widenOps });
    seen.add(tenants[0].status);
    // That code would mean that the last check caught a fault of the alignment.
    expect(errors.map(({ code }) => code)).not.toContain("text-would-change");
    if (tenants[0].status === "refused") return void expect([errors.length > 0, plan.writes]).toEqual([true, []]);
    expect([effective("copy").text, effective().text]).toEqual([copy, before.text]);
    const locked = ({ resolved }) =>
      resolved.filter(({ section }) => section.ops.length === 0).map(({ section }) => section);
    expect(locked(effective("copy"))).toEqual(locked(before));
  });
  await fc.assert(property, runs(200));
  expect([...seen].sort()).toEqual(["adopted", "refused"]);
}, 600_000);

const numbered = (count) => Array.from({ length: count }, (_, index) => `Rule ${index}.`);

test.each([
  ["one line repeated", "a\n".repeat(5000), `${"a\n".repeat(2500)}b\n${"a\n".repeat(2600)}`],
  ["lines reversed", numbered(1500).join("\n"), numbered(1500).reverse().join("\n")],
  [
    "many sections",
    numbered(400).join("\n\n"),
    numbered(400)
      .filter((_, index) => index % 7)
      .join("\n\n"),
  ],
  ["one long line", "word ".repeat(40_000), `${"word ".repeat(20_000)}other ${"word ".repeat(20_000)}`],
])(
  "%s still adopts",
  async (_name, text, copy) => {
    const settings = { "promptpatch.yaml": { lint: { rules: { "too-long": "off" } } } };
    const { errors, effective } = await adopt({ ...settings, ...importedBase(text, { patchable: "all" }) }, { copy });
    expect([errors, effective("copy").text]).toEqual([[], normalizeText(copy)]);
  },
  60_000,
);
