import fc from "fast-check";
import { expect, test } from "vitest";
import { writeLayer } from "../../src/change/patch-file.ts";
import { editYaml, newYaml } from "../../src/change/yaml-write.ts";
import { PATCHES } from "../../src/load/layer.ts";
import { parseYaml } from "../../src/load/yaml.ts";
import { decodeText } from "../../src/source/decode.ts";
import { append, PATCH_PATH, sample } from "../support/samples.ts";

const awkward = fc
  .array(
    fc.constantFrom(
      ..."a \n\t#:-|>'\"\\{[&*!%\r\0é🙂\u0085\u00a0\u2028\uFEFF",
      "---",
      "<<<<<<< x",
      "007",
      "no",
      "\n\n",
      "  ",
    ),
    { maxLength: 12 },
  )
  .map((parts) => parts.join(""));
const readBack = (text) => parseYaml(decodeText(Buffer.from(text), "f"), "f");

test("any text reads back exactly from a new file and from an edited one", () => {
  const property = fc.property(awkward, awkward, (first, second) => {
    const written = newYaml(PATCHES, PATCH_PATH, { list: [{ value: first }] });
    const list = ["list", [{ entries: [["value", first]] }]];
    expect(readBack(written)).toEqual({ data: { entries: [list] }, diagnostics: [] });
    const edited = editYaml(written, "f", (document) => document.set("text", second));
    expect(readBack(edited)).toEqual({ data: { entries: [list, ["text", second]] }, diagnostics: [] });
  });
  fc.assert(property, { seed: 2, numRuns: 1500 });
});

test("a new file points editors at its schema", () => {
  expect(newYaml(PATCHES, PATCH_PATH, { a: 1 })).toBe(
    "# yaml-language-server: $schema=../../.promptpatch/schemas/patches.json\na: 1\n",
  );
});

const ORIGINAL = `# Agreed with the customer.
tenant_id:   007
base_prompt: support@v1   # pinned


patches:
# First.
- section: tone
  op: Append
  value: 1.10
- {section: rules,   op: append, value: 'no'}
- section: tone     # goes
  op: prepend
  value: >
    folded
    text
`;

test("an edit changes only its own lines", () => {
  const edited = editYaml(ORIGINAL, "f", (document) => document.setIn(["patches", 0, "section"], "voice"));
  expect(edited).toBe(ORIGINAL.replace("section: tone", "section: voice"));
});

test("patches that stay keep their comments and spelling", () => {
  const snapshot = sample({ "tenants/007/patches.yaml": ORIGINAL });
  const patches = [append("tone", "1.10"), append("rules", "no"), append("tone", "a\nb")];
  const { text } = writeLayer(snapshot, "tenants/007/patches.yaml", { patches });
  const kept = ORIGINAL.slice(0, ORIGINAL.indexOf("- section: tone     # goes"));
  expect(text).toBe(`${kept}- section: tone\n  op: append\n  value: |\n    a\n    b\n`);
});

test("an empty list grows into a block, and a file of comments keeps them", () => {
  const write = (content) =>
    writeLayer(sample({ [PATCH_PATH]: content }), PATCH_PATH, {
      base_prompt: "support",
      patches: [append("tone", "x")],
    }).text;
  const block = "base_prompt: support\npatches:\n  - section: tone\n    op: append\n    value: x\n";
  expect(write("base_prompt: support\npatches: []\n")).toBe(block);
  expect(write("# soon\n")).toBe(`# soon\n${block}`);
});
