/** Random prompts and random edits of them, from few enough lines that repeats and near misses are common. */
import fc from "fast-check";

const PROSE = [
  ...["", "", "", " ", "---", "## Tone", "## Rules", "# Title", "<rules>", "</rules>", "```", "Notes:"],
  ...[
    "Be brief.",
    "Be brief. Be kind.",
    "- yes",
    "- no",
    "  - yes",
    "Costs $& or $1: 100% #1",
    "你好，世界。",
    "😀😀 ok",
  ],
  "Answer the question first, then explain what the customer can do next, and keep every reply short.",
  "Never promise a delivery date that the carrier has not confirmed.",
  'Send {"a": {"b": 1} } back.',
];
const JINJA = [
  ...[
    "Hello {{ name }}.",
    "{{ name }}",
    "{{- name -}}",
    "{# note #}",
    "{% set name = 'Kim' %}",
    "{% raw %}{{ x{% endraw %}",
  ],
  "{% if vip %}\nBe brief.\n\n- yes\n{% else %}\n- no\n{% endif %}",
  "{%- if vip %} Be kind.{% endif -%}",
  "{% for item in items %}\n- {{ item }}\n{% endfor %}",
];
const WORDS = ["Acme", " very", "brief", "e", " ", "\n", "\n\n", "."];

export const RENDER_DATA = [
  { name: "Sam", vip: true, items: [1, 2] },
  { name: "", vip: false, items: [] },
];

export const prose = fc.constantFrom(...PROSE);
export const jinja = fc.oneof({ arbitrary: prose, weight: 3 }, fc.constantFrom(...JINJA));

export function textOf(line, maxLength = 14) {
  return fc.array(line, { minLength: 1, maxLength, size: "max" }).map((lines) => lines.join("\n"));
}

/** A function that adds, drops, moves and rewords parts of a text. */
export function editOf(line) {
  const step = fc.record({
    kind: fc.constantFrom("add", "drop", "move", "reword", "wrap"),
    at: fc.nat(1000),
    size: fc.integer({ min: 1, max: 4 }),
    line,
    word: fc.constantFrom(...WORDS, ""),
  });
  return fc
    .array(step, { minLength: 1, maxLength: 5 })
    .map((steps) =>
      Object.assign((text) => steps.reduce(applyStep, text), { [fc.toStringMethod]: () => JSON.stringify(steps) }),
    );
}

function applyStep(text, { kind, at, size, line, word }) {
  const parts = kind === "reword" ? [...text] : text.split("\n");
  const index = at % (parts.length + 1);
  if (kind === "reword") return parts.toSpliced(index, size - 1, word).join("");
  if (kind === "add") parts.splice(index, 0, line);
  if (kind === "drop") parts.splice(index, size);
  if (kind === "move") parts.splice(at % 7, 0, ...parts.splice(index, size));
  if (kind === "wrap") parts.splice(index, 0, "{% if vip %}", ...parts.splice(index, size), "{% endif %}");
  return parts.join("\n");
}

/** Seeded and quick; `RUNS=10000` searches further. */
export function runs(numRuns) {
  return process.env.RUNS ? { numRuns: Number(process.env.RUNS) } : { numRuns, seed: 5 };
}
