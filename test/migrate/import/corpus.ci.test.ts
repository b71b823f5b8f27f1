import { Dotprompt } from "dotprompt";
import { expect, test } from "vitest";
import { corpusFiles, dataFor, renderWithJinja } from "../../template/jinja.ts";
import { realMessages } from "./dotprompt.ts";
import { imported, refusals, withoutEdgeLines } from "./support.ts";

const prompts = corpusFiles("prompts");
const textOf = (folder, wanted) => corpusFiles(folder).find(({ name }) => name === wanted).text;

test.each(prompts)("$name imports and resolves back exactly", ({ name, text }) => {
  const files = Object.fromEntries(prompts.map((one) => [one.name, one.text]));
  expect(imported(text, { file: name, files }).effective.text).toBe(withoutEdgeLines(text));
});

test("each imported template renders in sections as Jinja2 renders the whole file", () => {
  const cases = prompts.flatMap(({ name, text }) => {
    const { draft, render } = imported(text, { file: name });
    const source = withoutEdgeLines(text);
    return draft.template ? dataFor(source).map((data) => ({ source, data, ours: render(data).text })) : [];
  });
  expect(cases.length).toBeGreaterThan(120);
  for (const [index, { text }] of renderWithJinja(cases).entries()) {
    expect(cases[index].ours).toBe(text.trim() === "" ? "" : text);
  }
});

test("inlined includes render as Jinja2 renders them", () => {
  const files = {
    "system_prompt.j2": textOf("prompts", "openhands-system_prompt.j2"),
    "security_risk_assessment.j2": textOf("prompts", "openhands-security_risk_assessment.j2"),
    sets: "{% set x = 'inner' %}{{ x }}\n",
    trims: "{{- x -}}\n",
    brace: "{",
  };
  const sources = [
    textOf("prompts", "openhands-system_prompt_long_horizon.j2"),
    "{% set x = 'outer' %}{% include 'sets' %} {{ x }} {% include 'trims' %} a \n{%- include 'sets' -%}\n b",
    "{% include 'brace' %}{ x }} {% for x in [1] %}{% include 'trims' %}{% endfor %}",
  ];
  const cases = sources.flatMap((text) =>
    [true, false].map((cli_mode) => ({ source: withoutEdgeLines(text), files, data: { cli_mode, x: "given" } })),
  );
  const ours = cases.map(({ source, data }) => ({ text: imported(source, { files }).render(data).text }));
  expect(ours).toEqual(renderWithJinja(cases));
});

const REFUSED = {
  "dotprompt-05-handlebars-helpers.prompt": /^17: .*line 1/,
  "dotprompt-11-multilingual-unicode.prompt": /^17: .*line 1/,
  "dotprompt-valid-customer-support.prompt": /^11: .*#role/,
  "genkit-recipe.prompt": /^8: .*"Recipe"/,
  "genkit-story.prompt": /^10: .*"style"/,
};

async function expectSameAsDotprompt(text, partials = {}) {
  const files = Object.fromEntries(Object.entries(partials).map(([name, source]) => [`_${name}.prompt`, source]));
  const { draft, render, effective } = imported(text, { file: "p.prompt", files });
  const real = await new Dotprompt().renderMetadata(text);
  for (const chosen of [draft.variables, draft.variables.filter(({ optional }) => !optional)]) {
    const input = Object.fromEntries(
      chosen.map(({ name, schema }) => [name, schema.type?.includes("boolean") || `<${name}> & {{x}}`]),
    );
    const messages = render(input).messages.map(({ role, content }) => ({ role, content: withoutEdgeLines(content) }));
    expect(messages).toEqual(await realMessages(text, { input }, partials, real.input?.default));
  }
  expect(effective.compiled.model?.id).toBe(real.model);
  expect(effective.compiled.outputSchema).toEqual(real.output?.schema);
}

test.each(corpusFiles("dotprompt"))(
  "$name renders as dotprompt does, or is refused with its reason",
  async ({ name, text }) => {
    if (REFUSED[name]) expect(refusals(text, { file: name })[0]).toMatch(REFUSED[name]);
    else await expectSameAsDotprompt(text);
  },
);

test("refused Dotprompt files import once the remedy is followed", async () => {
  await expectSameAsDotprompt(textOf("dotprompt", "genkit-story.prompt"), {
    style: textOf("dotprompt", "genkit-_style.prompt"),
  });
  const licensed = textOf("dotprompt", "dotprompt-11-multilingual-unicode.prompt");
  await expectSameAsDotprompt(licensed.slice(licensed.indexOf("---\n")));
});

test.each(corpusFiles("prompty"))("$name imports, and each message renders as in Jinja2", ({ name, text }) => {
  const body = text.slice(text.indexOf("\n---\n") + 5).replace(/\{\{conversation\}\}|\{% for item in history.*/s, "");
  const { render, draft } = imported(text, { file: name });
  const [data] = dataFor(body);
  const [, ...parts] = renderWithJinja([{ source: body, data }])[0].text.split(/^(system|user|assistant):$/m);
  const expected = parts.flatMap((role, index) => (index % 2 ? [] : { role, content: parts[index + 1].trim() }));
  expect(render(data).messages.map(({ role, content }) => ({ role, content: content.trim() }))).toEqual(expected);
  expect(draft.model.id).toMatch(/^gpt-/);
});
