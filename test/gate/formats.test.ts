import { describe, expect, test } from "vitest";
import { gateHtml } from "../../src/cli/gate/html.ts";
import { gateMarkdown } from "../../src/cli/gate/markdown.ts";
import { gateAnnotations, gateJUnit } from "../../src/cli/gate/pipeline.ts";
import { gateText } from "../../src/cli/gate/text.ts";
import { judged } from "../../src/gate/report.ts";
import { BASE_PATH } from "../support/samples.ts";
import { base, gate, oddReport, SECTIONS, toned } from "./support.ts";

const odd = await oddReport();

describe("a tenant's text stays text", () => {
  test("in Markdown, where it stands only in code", () => {
    const markdown = gateMarkdown(odd);
    expect(markdown).toContain("<img");
    // As CommonMark has it: a fence ends at a run at least as long, and a span at one just as long.
    const outside = markdown
      .replace(/^(`{3,})\w+\n.*?\n {0,3}\1`*$/gms, "")
      .replace(/(?<!`)(`+)(?!`).*?(?<!`)\1(?!`)/g, "");
    expect(outside.replace(/^<!-- promptpatch gate -->|<br>|^#+ |\*\*/gm, "")).not.toMatch(
      /[<>`@#*[\]\\&|$~]|:\/\/|www\./,
    );
    expect(markdown).not.toMatch(/^\//m);
  });

  test("in a log, where no line is a runner's command", () => {
    const text = gateText(odd);
    expect(text).toContain("stop-commands");
    expect(text).not.toMatch(/^\s*::|##\[/m);
    expect(text).not.toContain("\x1b");
  });

  test("in annotations, each of one line", () => {
    const lines = gateAnnotations(odd, "a,b:c/");
    expect(lines.length).toBeGreaterThan(2);
    for (const line of lines)
      expect(line).toMatch(/^::(error|warning|notice) (file=a%2Cb%3Ac\/[^,:]+,)?(line=\d+,)?title=[^,:]+::[^\n\r]*$/);
  });

  test("in HTML and XML", () => {
    for (const text of [gateHtml(odd), gateJUnit(odd)]) {
      expect(text).toContain("&#60;img");
      expect(text).not.toMatch(/<img|<script|]]>/);
      expect(text).not.toContain("\x1b");
    }
  });
});

describe("with 10,000 tenants that each fail in their own way", async () => {
  const one = await gate(toned("Be long.\nReally."), { start: toned("Be brief.\nNever shout.") });
  const names = Array.from({ length: 10_000 }, (_, index) => `tenant-${index}`);
  const each = (sample, more) => names.map((tenant, index) => ({ ...sample, tenant, ...more?.(tenant, index) }));
  const failure = one.results.find(({ status }) => status === "failed");
  const { ok, verdict, reasons, ...findings } = one;
  const report = judged({
    ...findings,
    results: [
      ...each(failure, (tenant) => ({ description: `案例 of ${tenant}`, since: "existing" })),
      { ...failure, tenant: "the-last-one" },
    ],
    affected: each(one.affected[0]),
    diffs: names.map((_, index) => ({ ...one.diffs[0], members: [index] })),
    masked: each(one.masked[0]),
    untested: each(one.untested[0]),
  });

  test("the Markdown fits a comment, with the worst news first and every kind of news in it", () => {
    const markdown = gateMarkdown(report);
    expect(Buffer.byteLength(markdown)).toBeLessThan(62_000);
    expect(markdown.match(/(?<=^### \S* ?)[A-Z].*/gm)).toEqual([
      "New failures",
      "Failing before too",
      "Masked fixes",
      "Removed structure",
      "No cases of their own",
      "Who gets what",
    ]);
    expect(markdown.slice(0, 600)).toContain("the-last-one");
    expect(markdown).toMatch(/And 9,\d+ more/);
    expect(markdown).toMatch(/Masked fixes\n\n.*`tenant-0`/);
  });

  test("annotations stay within GitHub's ten, and say what they leave out", () => {
    const errors = gateAnnotations(report, "").filter((line) => line.startsWith("::error"));
    expect([errors.length, errors[0], errors[9]]).toEqual([
      10,
      expect.stringContaining("the-last-one"),
      expect.stringContaining("9,992 more"),
    ]);
  });

  test("the terminal gets a bounded report, and the page names everyone", () => {
    expect(gateText(report).split("\n").length).toBeLessThan(700);
    expect(new Set(gateHtml(report).match(/tenant-\d+/g)).size).toBe(10_000);
  });
});

test("JUnit is not green for a change that is blocked with no failing case", async () => {
  const report = await gate({ [BASE_PATH]: base({ role: { ...SECTIONS.role, patchable: true } }) });
  expect(gateJUnit(report)).toMatch(/<testsuites [^>]*errors="2"[\s\S]*type="lock-loosened"/);
  expect(gateJUnit(await gate({}))).toMatch(/<testsuites [^>]*tests="1" failures="0" errors="0"/);
});
