import fc from "fast-check";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { setContent } from "../../src/change/yaml-content.ts";

const set = (text, content, others = "remove") =>
  setContent({ name: "base", schema: {} }, "registry/p/v1.yaml", text, content, others);

test("only what differs is touched", () => {
  const text = "# top\na: 1 # one\nb:\n  # inner\n  c: x\n  d: [1, 2]\n";
  expect(set(text, { a: 2, b: { c: "x", d: [1, 2] } })).toBe(text.replace("a: 1", "a: 2"));
  expect(set(text, { a: undefined }, "keep")).not.toContain("a:");
  expect(set(text, { a: 1 }, "keep")).toBe(text);
});

test("an alias neither follows nor loses its anchor", () => {
  for (const content of [{ a: { x: 2 }, b: { x: 1 } }, { b: { x: 1 } }, { a: { x: 1 }, b: { x: 2 } }]) {
    expect(parse(set("a: &one { x: 1 }\nb: *one\n", content))).toEqual(content);
  }
});

test("the file reads back as the content, in its order", () => {
  const key = fc.constantFrom("a", "b", "no", "c d");
  const leaf = fc.oneof(fc.string(), fc.constantFrom("x\ny\n", "007", 1, true, null, ["a"]));
  const content = fc.dictionary(key, fc.oneof(leaf, fc.dictionary(key, leaf)), { minKeys: 1 });
  const property = fc.property(content, content, (first, second) => {
    expect(JSON.stringify(parse(set(set(undefined, first), second)))).toBe(JSON.stringify(second));
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
