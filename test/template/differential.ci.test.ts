import fc from "fast-check";
import { expect, test } from "vitest";
import { parseTemplate, renderTemplate, TemplateError } from "../../src/template/index.ts";
import { complete, DATA, everyForm, expressions, templates } from "./generate.ts";
import { corpusFiles, dataFor, renderWithJinja } from "./jinja.ts";

const seed = Number(process.env.FUZZ_SEED ?? 1);

function ours({ source, data }) {
  try {
    return { text: renderTemplate(parseTemplate(source), data) };
  } catch (error) {
    if (!(error instanceof TemplateError)) throw error;
    return { error: error.message };
  }
}

/** Both give the same text or both fail, but for whole numbers past 2**53, which only Python has. */
function expectAgreement(cases, leastRendered) {
  const theirs = renderWithJinja(cases);
  const results = cases.map((one, index) => ({ source: one.source, ours: ours(one), jinja: theirs[index] }));
  const differing = results.filter((one) => one.ours.text !== one.jinja.text && !one.ours.error?.includes("2**53"));
  expect(differing.sort((a, b) => a.source.length - b.source.length).slice(0, 8)).toEqual([]);
  expect(results.filter((one) => "text" in one.ours).length / cases.length).toBeGreaterThanOrEqual(leastRendered);
}

function generated(arbitrary, numRuns) {
  return fc.sample(arbitrary, { seed, numRuns }).map((source) => ({ source: complete(source), data: DATA }));
}

test("each operator, filter, test and method agrees with Jinja2", () => {
  expectAgreement(
    everyForm.flatMap((form) => generated(form, 12)),
    0.9,
  );
});

test("generated expressions agree with Jinja2", () => {
  expectAgreement(generated(expressions, 1500), 0.9);
});

test("generated templates agree with Jinja2", () => {
  expectAgreement(generated(templates, 1500), 0.9);
});

test("the grammar's corners agree with Jinja2, in what is refused as well", () => {
  const sources = String.raw`{{ 3 > 2 > 1 }};{{ -2 ** 2 }};{{ -count|abs }};{{ 1 + 2 ~ 3 }};{{ 2 * 3 ~ 4 }};{{ not 1 == 2 }}
    {{ 1 if no else 2 if no else 3 }};{{ {'a': {'b': 1}} }};{{ {'a': {'b': 1}}}};{{ 1, }};{{ }};{% %};{{ 1 2 }};{{ 01 }}
    {{ 1__0 }};{{ 1. }};{{ .5 }};{{ (1 }};{{ 1) }};{{ "a }};{{ a b }};{{ 1 ! }};{{ "\x4" }};{#;{#-#} a;{{ 1 +}};{{+ 1 }}
    {%+ if yes +%} a {% endif %};{% if yes: %}a{% else: %}b{% endif %};{% if yes %};{% endif %};{% else %};{% nope %}
    {% if yes %}{% else %}{% else %}{% endif %};{% for x in words %}{% endif %};{% if 1 if yes else 0 %}{% endif %}
    {% raw %};{%raw%}{%raw%}{%endraw%};{% endraw %};{% set true = 1 %};{% set a.b = 1 %};{% set a, b = 1, 2, 3 %}
    {{ name|nope }};{{ name is nope }};{{ name|upper(1) }};{{ name|replace('a') }};{{ name|trim(nope=1) }};{{ name.nope() }}
    {{ 1 is odd is true }};{{ 1 / 0 }};{{ 1 < 'a' }};{{ 'a' + 1 }};{{ words[::0] }};{% for x in 3 %}{% endfor %}
    {% for x in nothing %}{% endfor %};{% for x in missing %}a{% else %}b{% endfor %};{{ missing|length }};{{ missing > 1 }}
    {% if missing|trim == '' %}a{% endif %};{% set größe = 1 %}{{ größe }};{{ '%d' % 'a' }};{{ '%s %s' % 1 }};{{ 'a' % 1 }}
    {% set x = 1 %}{% for i in [1, 2] %}{% set x = x + i %}{{ x }}{% endfor %}{{ x }};{{ 1e100 }};{{ -0.0 }};{{ 0.1 + 0.2 }}
    {% for i in [1] %}{% for j in [1, 2] %}{{ loop.index }}{% endfor %}{{ loop.index }}{% endfor %};{{ 2.5|round }}`;
  expectAgreement(
    sources.split(/;|\n\s*/).map((source) => ({ source: `${source}.`, data: DATA })),
    0.3,
  );
});

test("the templated files of the corpus agree with Jinja2", () => {
  const files = corpusFiles("prompts").filter(({ text }) => /\{[{%#]/.test(text));
  const isJinja = ({ text }) => !/\{% include|\{\{component:|\{\{\n/.test(text);
  const cases = files.filter(isJinja).flatMap(({ text }) => {
    const source = text.replace(/\n+$/, "");
    return dataFor(source).map((data) => ({ source, data }));
  });
  expect(files.filter(isJinja).length).toBeGreaterThanOrEqual(19);
  expectAgreement(cases, 1);
  expectAgreement(
    files.filter((file) => !isJinja(file)).map(({ text }) => ({ source: text, data: {} })),
    0,
  );
});
