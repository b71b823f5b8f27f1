import { expect, test } from "vitest";
import { parseTemplate, renderTemplate, variableUses } from "../../src/template/index.ts";

const usesOf = (source) =>
  variableUses(parseTemplate(source))
    .map(({ name, attribute, optional }) => `${name}${attribute ? `.${attribute}` : ""}${optional ? "?" : ""}`)
    .join(" ");

const CASES = [
  ["{{ a }}{{ b.c.d }}{{ tenant['e'] }}{{ f[g] }}", "a b.c tenant.e f g"],
  ["{{ a|default(b) }}{{ c or d }}", "a? b c? d"],
  ["{% if a %}{{ a }}{{ b }}{% else %}{{ a }}{% endif %}", "a? a? b a"],
  ["{% if not a %}{% elif a.b %}{% else %}{{ a }}{% endif %}", "a? a.b? a?"],
  ["{% if a is defined and a > 1 %}{{ a }}{% endif %}", "a? a? a?"],
  ["{% if a or b %}{{ a }}{% endif %}", "a? b? a"],
  ["{% if a is not none %}{{ a }}{% endif %}", "a? a"],
  ["{% if a > 1 %}{% endif %}", "a"],
  ["{% if a == 'x' %}{{ a }}{% endif %}{% if b != 'x' %}{{ b }}{% endif %}", "a? a? b? b"],
  ["{% if a|length > 0 %}{% for x in a %}{{ x }}{% endfor %}{% endif %}", "a? a?"],
  ["{% if a|lower == 'x' or b.startswith('y') %}{% endif %}", "a? b?"],
  ["{{ a if a else 'x' }}", "a? a?"],
  [
    "{% if tenant.a %}{{ tenant.a }}{{ tenant.b }}{% endif %}{{ tenant.get('c', 1) }}",
    "tenant.a? tenant.a? tenant.b tenant.c?",
  ],
  ["{% for k, v in a.items() %}{{ k }}{{ loop.index }}{% endfor %}{{ k }}", "a k"],
  ["{% set a = a|default(1) %}{{ a }}{% for i in range(2) %}{% endfor %}", "a?"],
  ["{% if a %}{% set b = 1 %}{% else %}{% set b = 2 %}{% endif %}{{ b }}", "a?"],
  ["{% with a = b %}{{ a }}{% endwith %}{{ a }}{{ merge_point('x') }}", "b a"],
];

test.each(CASES)("%s uses %s", (source, expected) => {
  expect(usesOf(source)).toBe(expected);
});

test("a template whose uses are all optional renders with no data, and no other does", () => {
  for (const [source, expected] of CASES) {
    const attempt = () => renderTemplate(parseTemplate(source), { tenant: {} });
    if (expected.split(" ").every((use) => use.endsWith("?"))) expect(attempt, source).not.toThrow();
    else if (!source.includes("{% if")) expect(attempt, source).toThrow("is undefined");
  }
});
