import fc from "fast-check";
import { expect, test } from "vitest";
import {
  changedParts,
  collisionOf,
  editsOn,
  newEdit,
  patchesOf,
  takeParts,
  withEdits,
  withVariable,
} from "../../src/console/editor/draft.ts";
import { variableText, variableValue } from "../../src/console/editor/variable-text.ts";
import { scaleFor } from "../../src/console/release/scale.ts";

const SEED = { seed: 8 };
const IDS = ["tone", "constructor", "footer"];
const SECTIONS = IDS.map((id) => ({ id, renamed_from: id === "tone" ? ["voice"] : [] }));
const word = fc.constantFrom("a", "b");
const drafts = fc.record({
  edits: fc.array(
    fc.record({ section: fc.constantFrom(...IDS, "voice"), op: fc.constant("append"), value: word }).map(newEdit),
    { maxLength: 4 },
  ),
  variables: fc.dictionary(fc.constantFrom("company", "toString"), word),
});

test("a merge has every change of mine, and every change of theirs to a part that I left alone", () => {
  const check = (start, mine, theirs) => {
    const collision = collisionOf(start, mine, theirs, SECTIONS);
    const merged = takeParts(theirs, mine, [...collision.mine, ...collision.both], SECTIONS);
    const byMe = changedParts(start, mine, SECTIONS);
    for (const part of changedParts(merged, mine, SECTIONS)) expect(byMe).not.toContainEqual(part);
    for (const part of changedParts(merged, theirs, SECTIONS)) expect(byMe).toContainEqual(part);
  };
  fc.assert(fc.property(drafts, drafts, drafts, check), SEED);
});

test("opening a section and changing nothing keeps the file's order, and so its hash", () => {
  const check = (draft, id) => {
    const empty = newEdit({ section: id, op: "append", value: " " });
    const opened = withVariable(
      withEdits(draft, id, [...editsOn(draft, id, SECTIONS), empty], SECTIONS),
      "other",
      undefined,
    );
    expect([patchesOf(opened.edits), opened.variables]).toEqual([patchesOf(draft.edits), { ...draft.variables }]);
  };
  fc.assert(fc.property(drafts, fc.constantFrom(...IDS), check), SEED);
});

test.each([
  ["007", {}, "007"],
  ["30", { type: "integer" }, 30],
  ["soon", { type: "integer" }, "soon"],
  ["false", { type: "boolean" }, false],
  ["2", { enum: [1, 2] }, 2],
  ["a\nb", { type: "array" }, ["a", "b"]],
  ["", { type: "integer" }, undefined],
])("the field's text %j under %j is the value %j, and back", (text, schema, value) => {
  expect([variableValue(text, schema), variableText(value)]).toEqual([value, text]);
});

test("an axis takes in every value, with a few ticks", () => {
  const values = fc.array(
    fc.integer({ min: -1e6, max: 1e6 }).map((n) => n / 1000),
    { maxLength: 5 },
  );
  const check = (all) => {
    const { ticks, share } = scaleFor(all);
    expect(ticks.length).toBeLessThan(8);
    for (const value of all) expect(Math.abs(share(value) - 0.5)).toBeLessThan(0.500001);
  };
  fc.assert(fc.property(values, check), SEED);
});
