import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { fixtureDiagnostics, suiteFor } from "../../src/load/fixtures/suite.ts";
import { locate } from "../../src/load/locate.ts";
import { BASE, onPrompt, outcomes, run, snapshotWith } from "../evals/support.ts";

function load(evals, beside = {}) {
  const files = Object.entries({ "evals.yaml": evals, ...beside }).map(([name, text]) => [
    `tenants/acme/${name}`,
    text,
  ]);
  const snapshot = snapshotWith({ ...Object.fromEntries(files), "tenants/other/notes.txt": "Not acme's." });
  const suite = suiteFor(snapshot, { tenant: "acme", prompt: "support" });
  return { ...suite, found: locate(snapshot.source, fixtureDiagnostics(snapshot)) };
}

const one = (assertion) => `tests:\n  - input: hi\n    assert:\n      - ${assertion}\n`;

test.each([
  ["tests:\n  - input: hi\n", "no-assertion", 2, "no assertion"],
  ["tests:\n  - input: hi\n    asert:\n      - { type: is-json }\n", "unknown-key", 3, '"assert"'],
  [
    "defaultTest: { assert: [{ type: is-json }] }\ntests:\n  - vars:\n      assert:\n        - type: is-json\n",
    "fixture-invalid",
    4,
    "under `vars`",
  ],
  ["test:\n  - input: hi\n", "unknown-key", 1, '"tests"'],
  ["defaultTest: { assert: [{ type: is-json }] }\n", "no-cases", 1, "no case runs"],
  [one("{ type: icontain, value: x }"), "unknown-assertion", 4, '"icontains"'],
  [one("{ type: not-similar, value: x, provider: y }"), "unknown-assertion", 4, "not-similar"],
  [one("{ type: constructor }"), "unknown-assertion", 4, "constructor"],
  [one("{ type: javascript, value: 'true' }"), "fixture-code", 4, "javascript"],
  [one("{ type: equals, value: x, transform: 'output.split(1)' }"), "fixture-code", 4, "transform"],
  [one("{ type: equals, value: 'file://check.py:run' }"), "fixture-code", 4, "program"],
  [one("{ value: x }"), "fixture-invalid", 4, "no `type`"],
  [one("{ type: not-contains }"), "fixture-invalid", 4, "needs a `value`"],
  [one('{ type: contains, value: "" }'), "fixture-invalid", 4, "check nothing"],
  [one("{ type: contains-all, value: [] }"), "fixture-invalid", 4, "checks nothing"],
  [one("{ type: contains, value: [a, b] }"), "fixture-invalid", 4, "must be text"],
  [one("{ type: contains, value: x, section: tone }"), "fixture-invalid", 4, "target: prompt"],
  [one("{ type: contains, value: x, target: promt }"), "fixture-invalid", 4, "`prompt` or `reply`"],
  [one("{ type: tool-call, target: prompt }"), "fixture-invalid", 4, "not a prompt"],
  [one("{ type: latency }"), "fixture-invalid", 4, "threshold"],
  [one("$ref: '#/assertionTemplates/absent'"), "fixture-invalid", 4, "absent"],
  ["tests:\n  - { repeat: 1000, assert: [{ type: is-json }] }\n", "fixture-invalid", 2, "1 to 100"],
  ["tests:\n  - { pass_rate: 0, assert: [{ type: is-json }] }\n", "fixture-invalid", 2, "above 0"],
  ["tests: file://absent.csv\n", "fixture-file", 1, "absent.csv"],
])("%j is refused with its line", (evals, code, line, words) => {
  const { found } = load(evals);
  expect(found).toMatchObject([{ code, line, severity: "error", file: "tenants/acme/evals.yaml" }]);
  expect(`${found[0].message} ${found[0].hint}`).toContain(words);
});

test.each(["../other/notes.txt", "data/../../other/notes.txt", "/tenants/other/notes.txt", "..\\other\\notes.txt"])(
  "file://%s is out of a fixture's reach",
  (path) => {
    const reference = `file://${path}`;
    const assert = [{ type: "is-json" }];
    for (const tests of [
      reference,
      [{ vars: { a: reference }, assert }],
      [{ assert: [{ type: "equals", value: reference }] }],
    ]) {
      const { found, cases } = load({ tests });
      expect(found.map(({ message }) => message)).toEqual([expect.stringContaining("outside")]);
      expect(JSON.stringify(cases)).not.toContain("Not acme's");
    }
  },
);

test("defaults, templates and files in the folder are filled in", () => {
  const evals = {
    defaultTest: { vars: { a: "default", b: "default" }, assert: [{ $ref: "#/assertionTemplates/json" }] },
    assertionTemplates: { json: { type: "is-json", value: "file://schema.json" } },
    tests: [{ vars: { b: "file://data/b.txt" }, assert: [{ type: " Not-Contains", value: "x" }] }],
  };
  const { cases, found } = load(evals, { "schema.json": '{"type":"object"}', "data/b.txt": "own\r\n" });
  expect(found).toEqual([]);
  expect(Object.fromEntries(cases[0].vars)).toEqual({ a: "default", b: "own" });
  expect(cases[0].assertions).toMatchObject([{ value: { type: "object" } }, { type: "contains", negated: true }]);
});

test("a small file cannot expand without bound", () => {
  const tests = Array(100).fill({ vars: { a: "file://big.txt" }, assert: [{ type: "is-json" }] });
  expect(load({ tests }, { "big.txt": "x".repeat(2_000_000) }).diagnostics).toMatchObject([{ code: "fixture-limit" }]);
  const rows = `__expected\n${"x\n".repeat(10_001)}`;
  expect(load("tests: file://c.csv", { "c.csv": rows }).diagnostics).toMatchObject([{ code: "fixture-limit" }]);
});

test("a case's hash follows what it checks, and nothing else", () => {
  const hashOf = (written) => load({ tests: [written] }).cases[0].hash;
  const original = { vars: { a: "1", b: "2" }, input: "hi", assert: [{ type: "contains", value: "x" }] };
  expect(hashOf({ description: "new", ...original, vars: { b: "2", a: "1" }, metadata: { a: 1 } })).toBe(
    hashOf(original),
  );
  const edits = [
    { input: "ho" },
    { vars: { a: "1" } },
    { repeat: 2 },
    { pass_rate: 0.5 },
    { feature: "vip" },
    { options: { transform: "output.trim()" } },
    ...[{ type: "not-contains" }, { value: "y" }, { target: "prompt" }].map((edit) => ({
      assert: [{ ...original.assert[0], ...edit }],
    })),
  ];
  expect(new Set([{}, ...edits].map((edit) => hashOf({ ...original, ...edit }))).size).toBe(edits.length + 1);
});

test("values keep their spelling, unless the base declares another type", async () => {
  const variables = { n: { type: "integer" }, on: { type: "boolean" }, id: { type: "string" } };
  const sections = {
    ...BASE.sections,
    data: { text: "{{ id }} {{ v }} {{ n + 1 }} {{ 'on' if on else 'off' }} {{ __proto__ }}" },
  };
  const { results } = await run({
    "registry/support/v1.yaml": { variables, sections },
    "tenants/acme/c.csv": "id,v,n,on,__expected,__target\n007,1.10,41,FALSE,contains: 007 1.10 42 off,prompt\n",
    "tenants/acme/evals.yaml": `tests:
      - file://c.csv
      - vars: { id: 007, v: 1.10, n: 41, on: true, __proto__: p }
        assert: [${JSON.stringify(onPrompt("contains", "007 1.10 42 on p"))}, { type: contains, value: 1.10, target: prompt }]`,
  });
  expect(outcomes(results)).toEqual(["passed", "passed"]);
});

test("a column that differs from a variable only in case is an error, not left at the default", async () => {
  const { results } = await run({
    "registry/support/v1.yaml": { ...BASE, variables: { order: { default: "none" } } },
    "tenants/acme/c.csv": "Order,__expected,__target\nA-17,not-contains: sadly,prompt\n",
    "tenants/acme/evals.yaml": "tests: file://c.csv",
  });
  expect(results.map(({ error }) => error?.code)).toEqual(["variable-case"]);
});

describe("a spreadsheet", () => {
  const sheet = (text) => load("tests: file://c.csv", { "c.csv": text });
  const plain = 'name,__expected,__expected2\n"Ada, ""A""\nL",icontains: é,not-is-json\nBo,"contains-any: a,b",\n';
  const semicolons = 'name;__expected;__expected2\n"Ada, ""A""\nL";icontains: é;not-is-json\nBo;contains-any: a,b\n';

  test("gives a case a row, with its line", () => {
    const { cases } = sheet(plain);
    expect(cases.map((each) => [each.vars, each.file, each.line()])).toEqual([
      [[["name", 'Ada, "A"\nL']], "tenants/acme/c.csv", 2],
      [[["name", "Bo"]], "tenants/acme/c.csv", 4],
    ]);
    expect(cases[1].assertions).toMatchObject([{ type: "contains-any", value: ["a", "b"] }]);
  });

  test.each([
    ["a byte-order mark and CRLF", `\ufeff${plain.replaceAll("\n", "\r\n")}`],
    ["semicolons", semicolons],
    ["a sep= line", `sep=;\n${semicolons}`],
    ["tabs in UTF-16", Buffer.from(`\ufeff${semicolons.replaceAll(";", "\t")}`, "utf16le")],
    ["a title and empty rows", `Cases, December;;\n;;\n${semicolons};;\n\n`],
    [
      "empty columns and a loose header",
      semicolons.replace("name;__expected;__expected2", " name ; __Expected;__expected;;"),
    ],
  ])("reads the same with %s", (_, text) => {
    expect(sheet(text)).toMatchObject({ found: [], hash: sheet(plain).hash });
  });

  test.each([
    ["Paris", { type: "equals", value: "Paris" }],
    ["Python", { type: "equals", value: "Python" }],
    ["Note: hi", { type: "equals", value: "Note: hi" }],
    ["grade: polite", { type: "llm-rubric", value: "polite" }],
    ["levenshtein(2): abc", { type: "levenshtein", threshold: 2, value: "abc" }],
    ["latency(500)", { type: "latency", threshold: 500 }],
  ])("reads the cell %s", (cell, assertion) => {
    expect(sheet(`q,__expected\nhi,${cell}\n`).cases[0].assertions).toMatchObject([assertion]);
  });

  test.each([
    ["q,__expected\na,x\nb,\n", "no-assertion", 3],
    ["q,__expected\na,fn:output.length\n", "fixture-code", 2],
    ["q,__expected\na,similar(0.8):x\n", "unknown-assertion", 2],
    ["q,__expected\na,b,c\n", "fixture-csv", 2],
    ['q,__expected\na,x\n"b,x\n', "fixture-csv", 3],
    ["q,q,__expected\na,b,c\n", "fixture-csv", 1],
    ["q,__expectd\na,b\n", "fixture-csv", 1],
    ["q,__expected\n", "fixture-csv", 1],
    [Buffer.from("q,__expected\ncafé,x\n", "latin1"), "bad-encoding", 2],
  ])("%j is refused with its line", (text, code, line) => {
    expect(sheet(text).found).toMatchObject([{ code, line, file: "tenants/acme/c.csv" }]);
  });

  test("gives back any cell", () => {
    const cell = fc.string({ unit: fc.constantFrom(...'ab,;|\t" \né_') });
    const property = fc.property(
      fc.array(cell, { minLength: 1 }),
      fc.constantFrom(",", ";", "\t"),
      (cells, separator) => {
        const rows = cells.map((text) => `"${text.replaceAll('"', '""')}"${separator}x`);
        const { cases } = sheet([`q${separator}__expected`, ...rows].join("\n"));
        expect(cases.map(({ vars }) => vars[0][1])).toEqual(cells);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 150 });
  });
});

test("whatever a fixture holds, each case either has an assertion or is refused", () => {
  const keys = [
    "tests",
    "assert",
    "type",
    "value",
    "vars",
    "defaultTest",
    "options",
    "messages",
    "$ref",
    "threshold",
    "target",
  ];
  const leaf = fc.constantFrom(
    "contains",
    "word-count",
    "tool-call",
    "is-json",
    "prompt",
    "file://c.csv",
    "",
    1,
    -1,
    null,
    true,
  );
  const { node } = fc.letrec((tie) => ({
    node: fc.oneof(
      { maxDepth: 4 },
      leaf,
      fc.array(tie("node"), { maxLength: 3 }),
      fc.dictionary(fc.constantFrom(...keys), tie("node"), { maxKeys: 3 }),
    ),
  }));
  const assertion = fc.record({ type: leaf, value: node });
  const file = fc.oneof(
    node,
    fc.record({ tests: fc.array(fc.oneof(node, fc.record({ vars: node, assert: fc.array(assertion) }))) }),
  );
  const property = fc.property(
    file,
    fc.string({ unit: fc.constantFrom(...'a,;"\n', "__expected") }),
    (content, csv) => {
      const { cases } = load(JSON.stringify(content), { "c.csv": csv });
      for (const each of cases) expect(each.assertions.length + each.problems.length).toBeGreaterThan(0);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});
