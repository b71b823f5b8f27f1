import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { expect, test } from "vitest";
import { stringify } from "yaml";
import { readSimpleYaml } from "../../src/load/simple-yaml.ts";
import { parseAnyYaml } from "../../src/load/yaml.ts";
import { ROOT } from "../support/project.ts";

const RUNS = Number(process.env.FUZZ_RUNS ?? 15_000);
const paths = readdirSync(join(ROOT, "tenants"), { recursive: true }).filter((path) => path.endsWith(".yaml"));
const examples = paths.map((path) => readFileSync(join(ROOT, "tenants", path), "utf8"));

const SYNTAX = [..."\n\n\n    :::--##,[]{}\"'|>&*!%@`?\\\t~._/=<$("];
const WORDS = ["a", "b", "key", ": ", "- ", " #", "\n  ", "\n    ", "\n- ", "\nk: ", "|\n", "|-\n", "---", "...", "<<"];
const VALUES = ["true", "True", "null", "0", "007", "1.10", "1.", "1e3", "0x1F", "0o7", "1_0", ".5", "é", "😀"];
const SPACES = [..."\u00a0\u0085\u1680\u2003\u200b\u2028\u202f\u205f\u3000\ufeff"];
const fragment = fc.constantFrom(...SYNTAX, ...WORDS, ...VALUES, ...SPACES);
const text = fc
  .array(fc.oneof(fragment, fc.constantFrom("word", "x ")), { maxLength: 5 })
  .map((parts) => parts.join(""));

const { record } = fc.letrec((tie) => ({
  record: fc.dictionary(fc.constantFrom("a", "value", "b-c", "no", "null"), tie("value"), { minKeys: 1, maxKeys: 3 }),
  value: fc.oneof(
    { maxDepth: 3 },
    text,
    fc.nat(),
    fc.boolean(),
    tie("record"),
    fc.array(tie("value"), { maxLength: 3 }),
  ),
}));
const layout = fc.record({
  indent: fc.integer({ min: 1, max: 4 }),
  indentSeq: fc.boolean(),
  collectionStyle: fc.constantFrom("any", "block"),
});
const written = fc.tuple(record, layout).map(([value, options]) => stringify(value, options));

const edit = fc.tuple(fc.nat(), fc.nat(3), fc.oneof(fragment, fc.constant("")));
const edited = (documents) =>
  fc.tuple(documents, fc.array(edit, { maxLength: 3 })).map(([start, edits]) =>
    edits.reduce((now, [seed, cut, insert]) => {
      const at = seed % (now.length + 1);
      return (now.slice(0, at) + insert + now.slice(at + cut)).toWellFormed();
    }, start),
  );
const lines = fc
  .array(
    fc.tuple(
      fc.nat(4),
      fc.constantFrom("", "a: ", "b:", "c: |", "- ", "- d: ", "e: [", "f: {g: ", "# "),
      fc.oneof(fc.constantFrom("", "x", "x]", "x}"), text),
    ),
    { minLength: 1, maxLength: 5 },
  )
  .map((rows) => rows.map(([indent, start, rest], index) => " ".repeat(index && indent) + start + rest).join("\n"));

test("reads the example's tenants", () => {
  for (const example of examples) expect(readSimpleYaml(example)).toEqual(parseAnyYaml(example, "f").data);
});

test.each([
  ["edited examples", edited(fc.constantFrom(...examples))],
  ["edited output of the library", edited(written)],
  ["random lines", lines],
])("on %s, it gives up or agrees with the library", (_name, documents) => {
  let read = 0;
  const agrees = (document) => {
    const data = readSimpleYaml(document);
    if (data) read++;
    return !data || isDeepStrictEqual(parseAnyYaml(document, "f"), { data, diagnostics: [] });
  };
  fc.assert(fc.property(documents, agrees), { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: RUNS });
  expect(read).toBeGreaterThan(RUNS / 100);
});
