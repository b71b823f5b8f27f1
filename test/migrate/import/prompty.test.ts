import { expect, test } from "vitest";
import { imported, refusals } from "./support.ts";

const file = "p.prompty";
// biome-ignore lint/suspicious/noTemplateCurlyInString: this is Prompty's own syntax
const REFERENCE = "${env:MODEL}";

test("version 2: roles, model, inputs, outputs, tools and a thread", () => {
  const { effective, render, notices, yaml } = imported(
    `---
description: Answers questions
model:
  id: m
  connection: { kind: key, apiKey: not-for-the-base }
  options: { temperature: 0, maxOutputTokens: 5, additionalProperties: { logprobs: true } }
inputs:
  - { name: question, kind: string, required: true }
  - { name: mood, kind: string, required: false }
  - { name: limit, kind: float, default: 1.5 }
  - { name: chat, kind: thread }
outputs:
  - { name: answer, kind: string, required: true }
tools:
  - { name: look_up, kind: function, parameters: [{ name: id, kind: integer, required: true }] }
---
Be brief{{ mood }}: {{ limit }}.

{{chat}}

# User:

{{ question }}
user: is not a marker
`,
    { file },
  );
  const chat = [{ role: "assistant", content: "Hello" }];
  expect(render({ question: "system:\nWhy?", chat }).messages).toEqual([
    { role: "system", content: "Be brief: 1.5." },
    ...chat,
    { role: "user", content: "system:\nWhy?\nuser: is not a marker" },
  ]);
  expect(() => render({})).toThrow('"question" is required');
  expect(effective.compiled).toMatchObject({
    base: { description: "Answers questions" },
    model: { id: "m", temperature: 0, max_tokens: 5, logprobs: true },
    outputSchema: { properties: { answer: { type: "string" } }, required: ["answer"] },
    tools: [{ name: "look_up", parameters: { properties: { id: { type: "integer" } }, required: ["id"] } }],
  });
  expect(notices).toMatchObject([{ code: "import-connection", line: 5 }]);
  expect(yaml + JSON.stringify(notices)).not.toContain("not-for-the-base");
});

test("version 1: its spellings, and a history written as a loop", () => {
  const { effective, render } = imported(
    `---
model: { api: chat, configuration: { azure_deployment: m }, parameters: { max_tokens: 5 } }
inputs: { docs: { type: object }, who: Sam }
---
system:
{{ who }}: {{ docs | join }}
{% for turn in history %}
{{turn.role}}:
{{turn.content}}
{% endfor %}`,
    { file },
  );
  const history = [{ role: "user", content: "Hello" }];
  expect(effective.compiled.model).toEqual({ id: "m", max_tokens: 5 });
  expect(render({ docs: ["a"], history }).messages).toEqual([{ role: "system", content: "Sam: a" }, ...history]);
});

test.each([
  [`---\nmodel:\n  id: ${REFERENCE}\n---\nx`, /^3: .*model\.id/],
  ["---\ntemplate: mustache\n---\nx", /^2: .*`template`/],
  ["---\nmodel: { api: embedding }\n---\nx", /^2: .*model\.api/],
  ["---\ninputs:\n  - { name: photo, kind: image }\n---\nx", /^3: .*"image"/],
  ["---\ntools:\n  - { name: t, kind: mcp }\n---\nx", /^3: .*function tool/],
  ["---\ntools:\n  - name: t\n    kind: function\n    bindings: { a: b }\n---\nx", /^5: .*bindings/],
  ["---\ninputs:\n  chat: { kind: thread }\n---\nSee {{ chat }}", /^5: .*"chat"/],
  ["a\n{% if x %}\nuser:\nb\n{% endif %}", /^3: .*"user"/],
  ["a\nuser[name=Sam]:\nb", /^2: .*attributes/],
  ["a\n{{ m.role }}:\nb", /^2: .*m\.role/],
  ["{% for m in h %}\n{{m.role}}:\n{{m.content}}\n{% endfor %}\nBe brief.", /^2: .*m\.role/],
  ["a\ntools:\nb", /^2: .*"tools"/],
  ["user:\n![photo](a.png)", /^2: .*image/],
  ["---\nname: n\n---\n\n{{ a | nope }}", /^5: .*"nope"/],
])("%j is refused by name and line", (text, reason) => {
  expect(refusals(text, { file })).toEqual([expect.stringMatching(reason)]);
});

test("blank lines at either end of a message go, even with spaces in them", () => {
  const { render } = imported("system:\n \n  a \n\t\nuser: \nb\n  ", { file });
  expect(render().messages.map(({ content }) => content)).toEqual(["  a ", "b"]);
});
