import fc from "fast-check";
import { expect, test } from "vitest";
import { removedStructure } from "../../src/diff/structure.ts";
import { diffText, withContext } from "../../src/diff/text.ts";

const text = fc
  .array(fc.constantFrom("one", "two", " ", " ", "\n", "\n", "漢", "é", "."), { maxLength: 40 })
  .map((parts) => parts.join(""));
const side = (lines, other) =>
  lines
    .filter(({ kind }) => kind !== other)
    .map((line) => line.text)
    .join("\n");

test("both texts can be read back from any diff, and each line from its parts", () => {
  const property = fc.property(text, text, (before, after) => {
    const lines = diffText(before, after);
    expect([side(lines, "added"), side(lines, "removed")]).toEqual([before, after]);
    for (const line of lines) if (line.parts) expect(line.parts.map((part) => part.text).join("")).toBe(line.text);
    const changes = (some) => some.filter(({ kind }) => kind === "added" || kind === "removed");
    expect(changes(withContext(lines, 1))).toEqual(changes(lines));
  });
  fc.assert(property, { seed: 2, numRuns: 1000 });
});

test("only the changed words are marked", () => {
  const marked = diffText("Keep replies under 120 words.", "Keep all replies under 80 words.").map(({ parts }) =>
    parts.flatMap((part) => (part.changed ? part.text.trim() : [])),
  );
  expect(marked).toEqual([["120"], ["all", "80"]]);
});

test("past the bound on work, the diff is coarser and still true", () => {
  const [before, after] = [3, 7].map((step) =>
    Array.from({ length: 20_000 }, (_, index) => (index * step) % 5003).join("\n"),
  );
  const lines = diffText(before, after);
  expect(side(lines, "added") === before && side(lines, "removed") === after).toBe(true);
});

test.each([
  ["## Refunds\nText.", "Text.", ["heading"]],
  ["<rules>\nText.", "Text.", ["heading"]],
  ["Hello {{ name }} of {{ tenant.company }}.", "Hello {{ name }}.", ["variable"]],
  ["1. Greet them.\n2. Ask for the order.", "1. Ask for the order.", ["numbered-rule"]],
  ["Never share a customer's home address.", "Always share a customer's home address.", ["must-never-line"]],
  ["Reply in JSON.\nBe kind.", "Be kind.", ["output-format-line"]],
  ["Never share a customer's home address.", "Never share any customer's home address at all.", []],
  ["You must greet them by name.", "You must greet\nthem by name.", []],
  ["## A\nYou must stop.", "You must stop.\n## A\n## B\n3. More.", []],
  ["Be kind.", "", []],
])("from %j to %j, the structure removed is %j", (before, after, kinds) => {
  expect(removedStructure(before, after).map(({ kind }) => kind)).toEqual(kinds);
});
