import fc from "fast-check";
import { expect, test } from "vitest";
import { refusals } from "./support.ts";

const settings = { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 300) };

const SAMPLES = {
  "p.prompt": `---
model: m
config: { temperature: 1 }
input:
  schema: { name: string, "tags?(array)": string, "plan(enum)": [a, b] }
  default: { name: x }
output: { format: json, schema: { answer: string } }
toolDefs: [{ name: find, description: d, inputSchema: { type: object } }]
---
{{role "system"}}Hi {{name}} {{#each tags}}{{this}}{{else}}none{{/each}}
{{history}}
{{role "user"}}{{#ifEquals plan "a"}}A{{/ifEquals}}`,
  "p.prompty": `---
model: { id: m, options: { temperature: 1 }, connection: { kind: key } }
inputs: [{ name: who, kind: string, default: x }, { name: chat, kind: thread }]
outputs: { answer: { kind: string } }
tools: [{ name: find, kind: function, parameters: [{ name: q, kind: string }] }]
template: { format: { kind: jinja2 } }
---
system:
Hi {{ who }} {% if who %}yes{% endif %}
{{ chat }}
user:
Go`,
};
const WORDS = 'null 1 true [] {} [null] [[]] {a:} "" __proto__ constructor tenant else this system {{ }} ---'.split(
  " ",
);

test.each(Object.entries(SAMPLES))("a damaged %s imports and resolves, or is refused with a reason", (file, sample) => {
  expect(refusals(sample, { file })).toEqual([]);
  const swap = fc.tuple(fc.nat(), fc.constantFrom(...WORDS));
  const outcomes = new Set();
  const check = ([splitter, swaps]) => {
    const parts = sample.split(splitter);
    for (const [place, word] of swaps) parts[(place % parts.length) | 1] = word;
    outcomes.add(refusals(parts.join(""), { file }).length > 0);
  };
  const splitter = fc.constantFrom(/(\w+)/, /(\{ [^{}]* \}|\[[^[\]]*\])/, /(?<=: )(.+)/);
  fc.assert(fc.property(fc.tuple(splitter, fc.array(swap, { minLength: 1, maxLength: 2 })), check), settings);
  expect(outcomes.size).toBe(2);
});
