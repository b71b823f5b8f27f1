import { Dotprompt } from "dotprompt";
import fc from "fast-check";
import { expect, test } from "vitest";
import { realMessages } from "./dotprompt.ts";
import { imported, refusals } from "./support.ts";

const file = "p.prompt";
const SCHEMA = `---
input:
  schema:
    name: string, who it is
    nick?: string
    age?: integer
    vip: boolean
    trial?: boolean
    plan?(enum): [free, paid]
    tags?(array): string
    address?:
      city?: string
      post-code?: string
    scores?:
      (*): number
    orders?(array, the latest):
      id: integer
      lines(array): string
---
`;
const INPUTS = [
  { name: "<A> & {{b}}", vip: false },
  { name: "", vip: true, nick: null, age: null, trial: null, plan: null, tags: null, address: null, orders: null },
  { name: "A", vip: true, nick: "", age: 0, trial: false, tags: [], address: {}, scores: {}, orders: [] },
  {
    ...{ name: "A", vip: true, nick: "Al", age: 7, trial: true, plan: "paid", tags: ["x", "y"] },
    ...{ address: { city: "Oslo", "post-code": "01" }, scores: { a: 1.5, b: 2 } },
    orders: [1, 2].map((id) => ({ id, lines: ["p", "q"] })),
  },
];

test.each([
  "[{{name}}|{{{nick}}}|{{age}}|{{vip}}|{{trial}}|{{plan}}|{{tags}}|{{tags.length}}|{{tags.[0]}}|{{name.length}}]",
  "[{{address.city}}|{{address.[post-code]}}|{{this.name}}]",
  "A\n  {{#if nick}}\n{{nick}}\n  {{else if age}}\n{{age}}\n{{else}}\nnone\n{{/if}}\nB",
  "[{{#if address}}a{{/if}}{{#unless address}}b{{/unless}}{{#unless tags}}c{{else}}d{{/unless}}{{#if tags.length}}e{{/if}}]",
  "[{{#each tags}}{{@index}}{{this}}{{@first}}{{#unless @last}}, {{/unless}}{{else}}none{{/each}}]",
  "[{{#each scores}}{{@key}}={{this}};{{/each}}]",
  "[{{#each orders}}{{id}}{{../name}}{{#each lines}}{{.}}{{../id}}{{@root.name}}{{@index}}{{/each}}{{/each}}]",
  "[{{#each orders as |order n|}}{{#each order.lines as |line|}}{{n}}{{line}}{{order.id}}{{/each}}{{/each}}]",
  "[{{#with address}}{{city}}{{../name}}{{else}}nowhere{{/with}}]",
  "[{{#with age}}{{this}}{{else}}unknown{{/with}}]",
  '[{{#ifEquals plan "paid"}}p{{else}}f{{/ifEquals}}{{#unlessEquals age 7}}n{{/unlessEquals}}]',
  "[ {{~name~}} \n ]{{! note }} \\{{name}} {% x %} {# y #} { {{name}}",
  '{{role "system"}}\n# Role\nS\n\n# Tone\n{{nick}}.\n{{role "user"}}U {{name}}{{role "model"}}M',
  "a {{> sign who=name}} b {{> place address}}",
])("%j renders as the dotprompt package does", async (body) => {
  const partials = { sign: "from {{who}} ({{age}})", place: "in {{city}}" };
  const files = { "_sign.prompt": partials.sign, "_place.prompt": partials.place };
  const ours = imported(SCHEMA + body, { file, files });
  expect(ours.notices).toEqual([]);
  for (const input of INPUTS) {
    expect(ours.render(input).messages).toEqual(await realMessages(SCHEMA + body, { input }, partials));
  }
});

const settings = { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 150) };

test("a generated body is refused, or renders as the dotprompt package does", async () => {
  const paths = "name nick age vip trial plan tags address city orders id lines this ../name @root.age @index".split(
    " ",
  );
  const path = fc.constantFrom(...paths);
  const tilde = fc.constantFrom("", "", "", "~");
  const tag = (inside) => fc.tuple(tilde, inside, tilde).map(([open, text, close]) => `{{${open}${text}${close}}}`);
  const joined = (...parts) => fc.tuple(...parts).map((texts) => texts.join(""));
  const { body } = fc.letrec((tie) => ({
    body: fc.array(tie("part"), { maxLength: 4 }).map((parts) => parts.join("")),
    block: fc.constantFrom("if", "unless", "each", "with").chain((helper) => {
      const otherwise = fc.option(joined(tag(fc.constant("else")), tie("body")), { nil: "", freq: 2 });
      const open = tag(path.map((name) => `#${helper} ${name}`));
      return joined(open, tie("body"), otherwise, tag(fc.constant(`/${helper}`)));
    }),
    part: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom("x", "\n", "\n", " ", "# Title\n", "{ ", "{% a", "{#", "{{! c }}"),
      // With nothing between them, Handlebars adds two numbers up where it should print both.
      joined(tag(path), fc.constant(";")),
      tie("block"),
    ),
  }));
  let compared = 0;
  const check = async (text) => {
    const source = `${SCHEMA}[${text} ]`;
    if (refusals(source, { file }).length > 0) return;
    const ours = imported(source, { file });
    // The import has warned that it can only guess at a value with no type.
    if (ours.notices.length > 0) return;
    for (const input of INPUTS) expect(ours.render(input).messages).toEqual(await realMessages(source, { input }));
    compared++;
  };
  await fc.assert(fc.asyncProperty(body, check), settings);
  expect(compared).toBeGreaterThan(settings.numRuns / 5);
});

test("the history goes where the file puts it", async () => {
  const text = '{{role "system"}}S{{history}}{{role "user"}}U';
  const messages = [{ role: "user", content: [{ text: "earlier" }] }];
  const ours = imported(text, { file }).render({ history: [{ role: "user", content: "earlier" }] });
  expect(ours.messages).toEqual(await realMessages(text, { input: {}, messages }));
});

test("Picoschema comes to the package's JSON Schema", async () => {
  const text = `${SCHEMA.replace("input:", "output:")}x`;
  const { output } = await new Dotprompt().renderMetadata(text);
  expect(imported(text, { file }).effective.compiled.outputSchema).toEqual(output.schema);
});

test("the model, tools, defaults and required inputs carry over, and other keys are kept in a comment", () => {
  const { effective, render, yaml } = imported(
    `---
name: greeter
model: vendor/m
config: { temperature: 0.5, maxOutputTokens: 9 }
toolDefs: [{ name: look_up, description: Finds it, inputSchema: { id: string } }]
input: { schema: { a: string, b: string }, default: { b: B } }
---
{{! for the team }}{{a}}{{b}}`,
    { file },
  );
  expect(effective.compiled.model).toEqual({ id: "vendor/m", temperature: 0.5, max_tokens: 9 });
  expect(effective.compiled.tools).toMatchObject([{ name: "look_up", parameters: { required: ["id"] } }]);
  expect(render({ a: "A" }).messages).toEqual([{ role: "user", content: "AB" }]);
  expect(() => render({})).toThrow('"a" is required');
  expect(() => render({ a: 1 })).toThrow("does not fit");
  expect(yaml).toMatch(/^# +name: greeter$.*^# +- for the team$/ms);
});

test("a value with no type is warned of", () => {
  expect(imported("{{a}}", { file }).notices).toMatchObject([{ code: "import-untyped" }]);
});

test.each([
  ["a\n{{media url=x}}\n{{json y}}", [/^2: .*"media"/, /^3: .*"json"/]],
  ["---\nmodel: m\n---\n\n{{#if (gt a 1)}}x{{/if}}", [/^5: .*"gt"/]],
  ['{{#if a}}\n{{role "system"}}{{/if}}', [/^2: .*role.*inside a block/]],
  ['{{#role "system"}}x{{/role}}', [/^1: .*#role/]],
  ['{{role "tool"}}x', [/^1: .*role/]],
  ['a\n{{role "user"}}b', [/^2: .*two user messages/]],
  ["\n{{> gone}}", [/^2: .*"gone"/]],
  ["{{@auth.email}} {{tenant}} {{first-name}}", [/@auth/, /"tenant"/, /"first-name"/]],
  ["a\n{{#if x}}", [/^2: .*does not parse/]],
  ["---\noutput:\n  schema: Recipe\ntools: [a]\n---\nx", [/^4: .*`tools`/, /^3: .*"Recipe"/]],
  ["---\noutput: { format: media }\n---\nx", [/^2: .*output.format/]],
  ["---\nmodel: [\n---\nx", [/YAML/]],
  ["---\nmodel: m\nx", [/^1: .*never ends/]],
  ["---\nmodel: m\n---\n", [/no message/]],
  ["# Licence\n---\nmodel: m\n---\nx", [/^2: .*line 1/]],
])("%j is refused by name and line", (text, reasons) => {
  expect(refusals(text, { file })).toEqual(reasons.map((reason) => expect.stringMatching(reason)));
});

test("a partial that includes itself is refused", () => {
  const files = { "_a.prompt": "{{> a}}{{> a}}" };
  expect(refusals("{{> a}}", { file, files })[0]).toContain("includes itself");
});

test("deep nesting, and a flood of faults, are cut short", () => {
  expect(refusals("{{#if a}}".repeat(20_000), { file })).toEqual([expect.stringContaining("nested over the limit")]);
  expect(refusals("{{a b}}\n".repeat(2000), { file })).toHaveLength(100);
});
