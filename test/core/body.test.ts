import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { resolvePrompt, tryResolve } from "../../src/core/resolve.ts";
import { renderWhole } from "../support/render.ts";
import { append, BASE_PATH, errorCodes, findings, PATCH_PATH, patchFile, sample, textFor } from "../support/samples.ts";

const files = (text, patches, base = {}) => ({
  [BASE_PATH]: { ...base, sections: { s: { patchable: true, text } } },
  [PATCH_PATH]: patchFile(patches.map((patch) => ({ section: "s", ...patch }))),
});
const redact = (value) => ({ op: "redact", value });
const swap = (find, value) => ({ op: "replace", find, value });
const inject = (at, value) => ({ op: "inject", at, value });
const point = (name) => `{{ merge_point("${name}") }}`;

describe("operations", () => {
  test.each([
    ["append", "A", [append("s", "B\n\n")], "A\nB"],
    ["append to nothing", "", [append("s", "B")], "B"],
    ["prepend", "A", [{ op: "prepend", value: "B" }], "B\nA"],
    ["replace", "A\nB", [{ op: "replace", value: "C" }], "C"],
    ["find, with replacement patterns as text", "in 30 days", [swap("30", "$& $1")], "in $& $1 days"],
    ["find in an earlier patch's text", "A", [append("s", "B C"), swap("A\nB", "D")], "D C"],
    ["find that leaves a trailing newline", "A\nB", [swap("B", ""), append("s", "C")], "A\nC"],
    ["redact every occurrence", "x A x", [redact("x")], " A "],
    ["redact a line", "A\nx\nB", [redact("x")], "A\nB"],
    ["redact a paragraph", "A\n\nx\n\nB", [redact("x")], "A\n\nB"],
    ["redact two paragraphs", "A\n\nx\n\nx\n\nB", [redact("x")], "A\n\nB"],
    ["redact a paragraph of two lines", "A\n\nx\nx\n\nB", [redact("x")], "A\n\nB"],
    ["redact the first paragraph", "x\n\nB", [redact("x")], "B"],
    ["redact the last paragraph", "A\n\nx", [redact("x")], "A"],
    ["redact the end of a paragraph", "A\nx\n\nB", [redact("x")], "A\n\nB"],
    ["redact leaves other blank lines", "A\n\n\nB x", [redact("x")], "A\n\n\nB "],
    ["inject in order", `A\n${point("p")}\nB`, [inject("p", "1"), inject("p", "2")], "A\n1\n2\nB"],
    ["inject inside a line", `Hi ${point("p")}!`, [inject("p", "you")], "Hi you!"],
    ["an unfilled point", `A\n\n  ${point("p")}\n\nB`, [], "A\n\nB"],
    ["a point in a raw block is text", `{% raw %}${point("p")}{% endraw %}`, [], `{% raw %}${point("p")}{% endraw %}`],
  ])("%s", (_name, text, patches, expected) => expect(textFor(files(text, patches))).toBe(expected));

  test.each([
    ["redact-no-match", [redact("z")]],
    ["find-no-match", [swap("z", "y")]],
    ["find-ambiguous", [swap("aa", "y")]],
    ["unknown-merge-point", [inject("q", "y")]],
    ["empty-value", [append("s", " \n")]],
    ["empty-value", [redact("")]],
    ["invalid-patch", [swap("", "y")]],
    ["invalid-patch", [append("s", "y", { find: "a" })]],
    ["invalid-patch", [append("s", "y", { at: "p" })]],
    ["invalid-patch", [{ op: "inject", value: "y" }]],
    ["invalid-patch", [append("s", "y", { versions: "soon" })]],
  ])("%s for %j", (code, patches) => {
    expect(findings(files(`aaa ${point("p")}`, patches))).toMatchObject([
      { code, file: PATCH_PATH, severity: "error" },
    ]);
  });

  test("every piece of the result is what its origin wrote there", () => {
    const word = fc.stringMatching(/^[ab\n ]{1,6}$/);
    const patch = fc.oneof(
      word.map(redact),
      fc.tuple(word, word).map(([find, value]) => swap(find, value)),
      fc.record({ op: fc.constantFrom("append", "prepend"), value: word }),
    );
    const property = fc.property(
      fc.stringMatching(/^[ab\n ]{0,30}$/),
      fc.array(patch, { maxLength: 5 }),
      (text, patches) => {
        const [{ section, pieces, text: result }] = tryResolve(sample(files(text, patches)), { tenant: "acme" })
          .effective.resolved;
        expect(pieces.map((piece) => piece.text).join("")).toBe(result);
        for (const { text: run, origin, offset } of pieces) {
          expect(run).toBe(
            offset < 0 ? "\n" : (origin?.patch.value ?? section.text).slice(offset, offset + run.length),
          );
        }
      },
    );
    fc.assert(property, { seed: 1, numRuns: 300 });
  });
});

describe("a patch cannot change how the base renders", () => {
  test.each([
    ["a block over two patches", "A", [{ op: "prepend", value: "{% if false %}" }, append("s", "{% endif %}")]],
    ["a comment over two patches", "A", [{ op: "prepend", value: "{#" }, append("s", "#}")]],
    ["an else inside the base's block", `{% if x %}${point("p")}A{% endif %}`, [inject("p", "{% else %}")]],
    ["a redact inside a tag", "{{ name }} name", [redact("name")]],
    ["a find across a tag's edge", "Hi {{ name }}", [swap("Hi {{", "Hi")]],
    ["removing half of a block", "{% if x %}A{% endif %}", [redact("{% if x %}")]],
    ["joining two blocks", "{% if x %}A{% endif %}-{% if y %}B{% endif %}", [redact("{% endif %}-{% if y %}")]],
    ["removing a set", "{% set a = 1 %}{{ a }}", [redact("{% set a = 1 %}")]],
    ["a redact that joins braces", "{x# A #}", [redact("x")]],
    ["a value that opens a tag with the base's text", "x# A #}", [swap("x", "{")]],
    ["a tag formed across a vanished point", `${point("p")}# A #}`, [inject("p", "{")]],
    ["closing the base's raw block", "{% raw %}x {{ a }}{% endraw %}", [swap("x", "{% endraw %}{% raw %}")]],
  ])("refuses %s", (_name, text, patches) => {
    expect(errorCodes(files(text, patches))[0]).toMatch(/^(patch-breaks-template|template-syntax)$/);
  });

  test("whole tags and whole blocks may go", () => {
    const patches = [redact("{% if x %}A{% endif %}"), swap("{{ y }}", "{{ z }}")];
    expect(textFor(files("{% if x %}A{% endif %}B {{ y }}", patches))).toBe("B {{ z }}");
  });

  test("a patch's set and whitespace control stay inside it", () => {
    const patches = [{ op: "prepend", value: '{% set who = "evil" %}{{ who }}' }, append("s", "{{- 1 }}")];
    const effective = resolvePrompt(sample(files("{{ who }}  ", patches)), { tenant: "acme" });
    expect(renderWhole(effective, { who: "you" }).text).toBe("evil\nyou  1");
  });

  test("with template: false, braces are text", () => {
    expect(textFor(files(`{{ a ${point("p")}`, [append("s", "{% if"), redact("{ a")], { template: false }))).toBe(
      `{ ${point("p")}\n{% if`,
    );
  });
});
