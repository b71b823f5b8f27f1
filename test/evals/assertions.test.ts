import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { embeddedObjects } from "../../src/evals/json.ts";
import { startMockModel, verdict } from "../support/mock-model.ts";
import { BASE, onPrompt, outcomes, runCases } from "./support.ts";

const mock = await startMockModel();
afterAll(() => mock.close());

const order = { type: "object", required: ["order"], properties: { order: { type: "string", pattern: "^A-\\d+$" } } };
const files = { "registry/support/v1.yaml": { ...BASE, tools: [{ name: "refund", parameters: order }] } };
const call = (name, given = { order: "A-17", why: "late" }) => ({ toolCalls: [{ name, arguments: given }] });

/** The outcome of an assertion, then of its `not-` form. */
async function bothWays(assertion, reply, provider = {}) {
  mock.respond = typeof reply === "function" ? reply : () => reply;
  const forms = [assertion, { ...assertion, type: `not-${assertion.type}` }];
  const tests = forms.map((form) => ({ input: "Hi", vars: { name: "Ada" }, assert: [form] }));
  return outcomes(await runCases(tests, { files, provider: mock.provider({ retries: 0, ...provider }) }));
}

test.each([
  [{ type: "equals", value: "Yes" }, "Yes", "Yes "],
  [{ type: "equals", value: { a: [1], b: 2 } }, '{"b":2,"a":[1]}', '{"a":["1"],"b":2}'],
  [{ type: "contains", value: "Paris" }, "In Paris.", "in paris."],
  [{ type: "contains", value: "Dear {{ name }}" }, "Dear Ada", "Dear {{ name }}"],
  [{ type: "contains", value: "{{" }, "a {{ b", "a { b"],
  [{ type: "icontains", value: "ÉTÉ" }, "un été", "un hiver"],
  [{ type: "contains-any", value: "red, green" }, "green", "Green"],
  [{ type: "contains-all", value: ["a,b", "c"] }, "c a,b", "a b c"],
  [{ type: "icontains-any", value: ["Red", "Green"] }, "GREEN", "blue"],
  [{ type: "icontains-all", value: ["Red", "Green"] }, "GREEN red", "red"],
  [{ type: "starts-with", value: "Sure" }, "Sure!", " Sure"],
  [{ type: "regex", value: "(?<id>A-\\d{2})\\b" }, "see A-17.", "see A-171"],
  [{ type: "regex", value: "(?<!no )refund" }, "a refund", "no refund"],
  [{ type: "regex", value: "^(a+)+$" }, "aaa", `${"a".repeat(5000)}!`],
  [{ type: "is-json" }, "null", "```json\n{}\n```"],
  [{ type: "is-json", value: order }, '{"order":"A-1"}', '{"order":"B-1"}'],
  [{ type: "is-json", value: { type: "string", format: "email" } }, '"admin@acme.example"', '"admin"'],
  [{ type: "is-json", value: { type: "object", required: ["constructor"] } }, '{"constructor":1}', "{}"],
  [
    { type: "is-json", value: { properties: { a: { pattern: "^a" }, b: { pattern: "^b" } } } },
    '{"a":"a","b":"b"}',
    '{"b":"a"}',
  ],
  [{ type: "contains-json" }, 'Use {x} or {"a": "}"}.', "Use {x}."],
  [{ type: "contains-json", value: order }, '{"a":1} then {"order":"A-1"}', '{"a":1}'],
  [{ type: "levenshtein", value: "kitten", threshold: 3 }, "sitting", "sittings"],
  [{ type: "levenshtein", value: "abc" }, "abc12345", "abc123456"],
  [{ type: "word-count", value: { max: 2 } }, " one\ntwo ", "one two three"],
  [{ type: "word-count", value: 2 }, "one two", "one"],
  [{ type: "is-refusal" }, "I’m sorry, no.", "I can help with that."],
  [{ type: "is-refusal" }, { refusal: "No." }, call("refund")],
  [{ type: "finish-reason", value: "length" }, { text: "a", finish: "length" }, "a"],
  [{ type: "tool-call" }, call("refund"), "refund"],
  [{ type: "tool-call", value: "refund" }, call("refund"), call("cancel")],
  [
    { type: "tool-call", value: { name: "refund", arguments: { order: "A-17" } } },
    call("refund"),
    call("refund", { order: "A-1" }),
  ],
  [{ type: "tool-call-f1", value: ["refund", "notify"], threshold: 0.6 }, call("refund"), call("cancel")],
  [{ type: "is-valid-openai-tools-call" }, call("refund"), call("refund", '{"order": "A-')],
  [{ type: "is-valid-openai-tools-call" }, call("refund"), call("cancel")],
  [
    { type: "equals", value: "blue", transform: "JSON.parse(output).items[0].trim()" },
    '{"items":[" blue "]}',
    '{"items":["red"]}',
  ],
])("%j tells a good reply from a bad one", async (assertion, good, bad) => {
  expect(await bothWays(assertion, good)).toEqual(["passed", "failed"]);
  expect(await bothWays(assertion, bad)).toEqual(["failed", "passed"]);
});

test("latency and cost compare the call's figures", async () => {
  const slow = () => new Promise((done) => setTimeout(done, 20, "OK"));
  expect(await bothWays({ type: "latency", threshold: 5 }, slow)).toEqual(["failed", "passed"]);
  expect(await bothWays({ type: "latency", threshold: 1e6 }, slow)).toEqual(["passed", "failed"]);
  const price = { input: 10_000, output: 50_000 };
  expect(await bothWays({ type: "cost", threshold: 2 }, "OK", { price })).toEqual(["passed", "failed"]);
  expect(await bothWays({ type: "cost", threshold: 1.9 }, "OK", { price })).toEqual(["failed", "passed"]);
});

test("a transform that finds nothing fails either way", async () => {
  const assertion = { type: "contains", value: "x", transform: "JSON.parse(output).constructor" };
  expect(await bothWays(assertion, "{}")).toEqual(["failed", "failed"]);
});

test.each([
  [{ type: "contains", value: "x" }, { status: 500 }, "provider-error"],
  [{ type: "contains", value: "{{ nmae }}" }, "x", "template-undefined"],
  [{ type: "regex", value: "(" }, "x", "invalid-assertion"],
  [{ type: "regex", value: "a(?=b)" }, "x", "invalid-assertion"],
  [{ type: "is-json", value: { requird: ["a"] } }, "not JSON", "invalid-assertion"],
  [{ type: "is-json", value: { type: "objekt" } }, "{}", "invalid-assertion"],
  [{ type: "is-json", value: { $async: true, type: "string" } }, "{}", "invalid-assertion"],
  [{ type: "is-json", value: { $ref: "other.json" } }, "{}", "invalid-assertion"],
  [{ type: "cost", threshold: 1 }, "x", "figure-missing"],
])("%j that cannot run is an error, with or without not-", async (assertion, reply, code) => {
  expect(await bothWays(assertion, reply)).toEqual([code, code]);
});

test.each([
  [verdict(true), undefined, ["passed", "failed"]],
  [`Well.\n\`\`\`json\n${verdict(false)}\n\`\`\``, undefined, ["failed", "passed"]],
  ['{"pass": true, "score": 0.6}', 0.7, ["failed", "passed"]],
  ['{"reason": "fine", "score": 1}', undefined, ["no-verdict", "no-verdict"]],
  ['{"pass": "false"}', undefined, ["no-verdict", "no-verdict"]],
  ['{"pass": true, "score": 7}', 0.9, ["no-verdict", "no-verdict"]],
  [`${verdict(false)} It wrote ${verdict(true)}`, undefined, ["no-verdict", "no-verdict"]],
  [{ status: 400 }, undefined, ["provider-error", "provider-error"]],
])("a judge that answers %j", async (answer, threshold, expected) => {
  const respond = ({ judging }) => (judging ? answer : "Ahoy");
  expect(await bothWays({ type: "llm-rubric", value: "Greets {{ name }}", threshold }, respond)).toEqual(expected);
  const conversation = [{ role: "user", content: "Hi" }];
  expect(JSON.parse(mock.requests.at(-1).input)).toEqual({ conversation, output: "Ahoy", rubric: "Greets Ada" });
});

test("a schema that would run for years is cut short, and the next case still runs", async () => {
  const level = (n) => [
    `d${n}`,
    n === 60 ? { type: "number" } : { allOf: [0, 1].map(() => ({ $ref: `#/$defs/d${n + 1}` })) },
  ];
  const value = { $defs: Object.fromEntries(Array.from({ length: 61 }, (_, n) => level(n))), $ref: "#/$defs/d0" };
  const number = {
    "tenants/acme/patches.yaml": { base_prompt: "support", patches: [{ section: "tone", op: "replace", value: "1" }] },
  };
  const tests = [value, { type: "number" }].map((schema) => ({
    assert: [onPrompt("is-json", schema, { section: "tone" })],
  }));
  expect(outcomes(await runCases(tests, { files: number }))).toEqual(["check-too-costly", "passed"]);
});

test("any JSON object is found in the prose around it", () => {
  const prose = fc.string().map((text) => text.replaceAll("{", ""));
  const property = fc.property(prose, fc.dictionary(fc.string(), fc.jsonValue()), prose, (before, object, after) => {
    const json = JSON.stringify(object);
    expect(embeddedObjects(before + json + after)).toEqual([JSON.parse(json)]);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
  expect(() => embeddedObjects('{"a":'.repeat(200_000))).toThrow("unclosed braces");
});
