import fc from "fast-check";
import { expect, test } from "vitest";
import { parseTemplate, renderTemplate, TemplateError, variableUses } from "../../src/template/index.ts";
import { complete, DATA, expressions, templates } from "./generate.ts";

const settings = { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 1000) };
const WORDS =
  String.raw`{{ }} {% %} {# #} - ( ) [ ] { } , : . | ~ * ** % " ' \ = if else not in is 0 -1 10**9 1e308 1e999
  none missing people scores words wide loop range(3) namespace() () {} __proto__ 😀`.split(/\s+/);

/** A sound template with a few of its words swapped for others. */
const damaged = fc
  .tuple(fc.oneof(expressions, templates), fc.array(fc.tuple(fc.nat(), fc.constantFrom(...WORDS)), { maxLength: 3 }))
  .map(([source, swaps]) => {
    const words = source.split(/(\w+)/);
    for (const [place, word] of swaps) words[place % words.length] = word;
    return complete(words.join(""));
  });

test("any source gives text or a TemplateError that points into it, and leaves the data alone", () => {
  const data = structuredClone(DATA);
  const check = (source) => {
    try {
      const template = parseTemplate(source);
      variableUses(template);
      expect(renderTemplate(template, data)).not.toMatch(
        source.includes("undefined") ? /\[object / : /\[object |undefined/,
      );
    } catch (error) {
      if (!(error instanceof TemplateError)) throw error;
      expect(error.offset).toBeLessThan(source.length);
      expect(error.hint).not.toBe("");
    }
  };
  fc.assert(fc.property(damaged, check), settings);
  expect(data).toEqual(DATA);
});

test("no patch changes how the base's text around it renders", () => {
  const [before, after] = [
    "{% set ns = namespace(n=1) %}{% set v = 'base' %}{{ v }} \n",
    "\n {{ v }}{{ ns.n }}{{ w|d }}",
  ];
  let rendered = 0;
  const check = (patch) => {
    const segments = [before, patch, after].map((text, index) => ({ text, owner: index % 2 }));
    let text = "";
    try {
      text = renderTemplate(parseTemplate(segments), DATA);
    } catch (error) {
      if (error instanceof TemplateError) return;
      throw error;
    }
    rendered++;
    expect(text).toMatch(/^base \n.*\n base1$/s);
  };
  fc.assert(fc.property(templates, check), settings);
  expect(rendered).toBeGreaterThan(settings.numRuns / 2);
});
