import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/project.ts";

const files = readdirSync(join(ROOT, "src"), { recursive: true }).filter((path) =>
  /^(?!console|load.generated).*\.ts$/.test(path),
);
const source = files.map((path) => readFileSync(join(ROOT, "src", path), "utf8")).join("\n");
const page = readFileSync(join(ROOT, "docs/diagnostics.md"), "utf8");
const documented = [...page.matchAll(/^\| `([a-z-]+)`/gm)].map(([, code]) => code);

/** The ways in which the source gives something a code. */
const RAISED =
  /(?:\b(?:error|warning|refusal)|new [A-Z]\w+Error)\(\s*(?:\d+,\s*)?"([a-z-]+)",|\bcode: "([a-z]+-[a-z-]+)"/g;

test("every code in the source has one row", () => {
  const raised = new Set([...source.matchAll(RAISED)].map(([, first, second]) => first ?? second));
  expect(raised.size).toBeGreaterThan(100);
  expect([...raised].filter((code) => !documented.includes(code))).toEqual([]);
  expect(documented.filter((code, index) => documented.indexOf(code) < index)).toEqual([]);
});

test("every row's code is still in the source", () => {
  expect(documented.filter((code) => !source.includes(`"${code}"`))).toEqual([]);
});
