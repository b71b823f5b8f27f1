import { describe, expect, test } from "vitest";
import { resolvePrompt } from "../../src/core/resolve.ts";
import { append, BASE_PATH, errorCodes, findings, PATCH_PATH, patchFile, sample, textFor } from "../support/samples.ts";

const patch = (...lines) => ({
  [PATCH_PATH]: `base_prompt: support@v1\npatches:\n  - section: tone\n${lines.map((line) => `    ${line}\n`).join("")}`,
});
const value = (text) => patch("op: append", `value: ${text}`);

describe("encodings", () => {
  const text = "sections:\n  s:\n    text: |\n      Grüße “x”\n      你好 🙂\n    heading: |\n      H\n";
  const utf16 = (content) => Buffer.from(content, "utf16le");
  test.each([
    ["CRLF", text.replaceAll("\n", "\r\n")],
    ["CR", text.replaceAll("\n", "\r")],
    ["a byte-order mark", `\uFEFF${text}`],
    ["no final newline", text.trimEnd()],
    ["UTF-16", utf16(`\uFEFF${text}`)],
    ["UTF-16 without a mark", utf16(text)],
    ["big-endian UTF-16", utf16(`\uFEFF${text}`).swap16()],
  ])("%s gives the same hash", (_name, content) => {
    expect(resolvePrompt(sample({ [BASE_PATH]: content }), {}).sha).toBe(
      resolvePrompt(sample({ [BASE_PATH]: text }), {}).sha,
    );
  });

  test("Windows-1252 is named, with its line", () => {
    const bytes = Buffer.from(value("café")[PATCH_PATH], "latin1");
    expect(findings({ [PATCH_PATH]: bytes })).toMatchObject([
      { code: "bad-encoding", line: 5, message: expect.stringContaining("Windows-1252") },
    ]);
  });
  test("a binary file is refused", () =>
    expect(errorCodes({ [PATCH_PATH]: Buffer.from([137, 80, 0, 0, 1]) })).toEqual(["binary-file"]));
});

test.each(["", "# nothing yet\n", "---\n"])("an empty patch file %j warns and gives the base", (content) => {
  expect(findings({ [PATCH_PATH]: content })).toMatchObject([{ code: "empty-file", severity: "warning" }]);
  expect(textFor({ [PATCH_PATH]: content })).toBe(resolvePrompt(sample(), {}).text);
});

test.each(["1.10", "007", "no", "null", "true", "0x1F", "1e3", ".inf", "2024-01-02"])(
  "%s is taken as typed",
  (typed) => {
    expect(textFor(value(typed))).toContain(`Be brief.\n${typed}\n`);
  },
);

test.each(["Append", '" append"', "APPEND"])("op: %s is append", (op) => {
  expect(textFor(patch(`op: ${op}`, "value: x"))).toContain("Be brief.\nx");
});

test.each([
  ["a colon", value("Note: be brief"), 5, /quotes/],
  ["braces", value("{{ x }}"), 5, /quotes/],
  ["braces and text", value("{{ x }} is it"), 5, /quotes/],
  ["a block tag", value("{% if x %}y{% endif %}"), 5, /quotes/],
  ["a star", value("*bold*"), 5, /quotes/],
  ["a bang", value("!important do it"), 5, /quotes/],
  ["an ampersand", value("&more text"), 5, /quotes/],
  ["only a comment", value("#1 rule"), 5, /quotes/],
  ["a list", patch("op: append", "value:", "  - a"), 5, /value: \|/],
  ["a tab", patch("op: append\n\tvalue: x"), 5, /spaces/],
  ["a no-break space", patch("op:\u00a0append", "value: a"), 4, /Retype/],
  ["a no-break space after a lone key", { [PATCH_PATH]: "base_prompt:\u00a0support\n" }, 1, /Retype/],
  ["a code fence", { [PATCH_PATH]: "```yaml\nbase_prompt: support\n```\n" }, 1, /```/],
  ["a quoted flag", patch("op: append", "value: a", 'lock: "true"'), 6, /no quotes/],
  ["a near miss", patch("op: redact", "value: be\u00a0brief"), 5, /other spaces/],
  ["a repeated key", patch("op: append", "value: a", "value: b"), 6, /one of them/],
  ["an unknown operation", patch("op: apend", "value: a"), 4, /"append"/],
  ["conflict markers in a block", patch("op: append", "value: |", "  <<<<<<< HEAD", "  a"), 6, /merge/],
  ["two documents", { [PATCH_PATH]: "base_prompt: support\n---\npatches: []\n" }, 2, /---/],
])("%s is an error with its line and remedy", (_name, files, line, hint) => {
  expect(findings(files).at(-1)).toMatchObject({
    severity: "error",
    file: PATCH_PATH,
    line,
    hint: expect.stringMatching(hint),
  });
});

test("a # that cuts a value short is a warning; an ordinary comment is not", () => {
  expect(findings(value("Call line #2"))).toMatchObject([
    { code: "yaml-comment", severity: "warning", line: 5, column: 22 },
  ]);
  expect(findings(patch("op: append # why", 'value: "x" # why'))).toEqual([]);
});

test("a template's fault points into the block", () => {
  expect(findings(patch("op: append", "value: |", "  fine", "  and {{ oops"))).toMatchObject([{ line: 7, column: 11 }]);
});

test("aliases and merge keys work", () => {
  const text =
    "base_prompt: support\npatches:\n  - &p { section: tone, op: append, value: a }\n  - <<: *p\n    value: b\n  - *p\n";
  expect(textFor({ [PATCH_PATH]: text })).toContain("a\nb\na");
});

describe("limits", () => {
  const levels = Array.from({ length: 30 }, (_, index) => `a${index + 1}: &a${index + 1} [*a${index}, *a${index}]`);
  const sections = Object.fromEntries(Array.from({ length: 1001 }, (_, index) => [`s${index}`, { text: "x" }]));
  test.each([
    ["2 MiB", value("x".repeat(2 * 1024 * 1024))],
    ["64 deep", value(`${"[".repeat(70)}${"]".repeat(70)}`)],
    ["64 deep", value("[".repeat(1_000_000))],
    ["100 alias uses", { [PATCH_PATH]: `a0: &a0 [x]\n${levels.join("\n")}` }],
    ["1,000", { [PATCH_PATH]: patchFile(Array(1001).fill(append("tone", "x"))) }],
    ["1,000", { [BASE_PATH]: { sections }, [PATCH_PATH]: patchFile([]) }],
  ])("%s", (limit, files) => {
    expect(findings(files)).toMatchObject([{ code: "limit-exceeded", message: expect.stringContaining(limit) }]);
  });
});

test("a newer format is refused by name, and other faults in the settings stop no prompt", () => {
  expect(() => sample({ "promptpatch.yaml": "format: 2\nnovel: true\n" })).toThrow(/format 2/);
  const snapshot = sample({ "promptpatch.yaml": "novel: true\n" });
  expect(resolvePrompt(snapshot, {}).text).toContain("You help.");
  expect(() => snapshot.settings()).toThrow(/novel/);
});
