import { execFile, execFileSync } from "node:child_process";
import { appendFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { checkOutcome, checkRecordedInput } from "../../src/core/outcome.ts";
import { fileInputStore, fileOutcomeStore } from "../../src/release/store/file.ts";
import { Fingerprints } from "../../src/release/store/fingerprints.ts";

const shared = { time: "2026-01-01T00:00:00Z", prompt: "p", version: "1.0.0" };
const outcome = (id, more = {}) => checkOutcome({ id, ...shared, metric: "error", value: 0, ...more }).record;
const line = (id, more) => JSON.stringify(outcome(id, more));
const NONE = { repeated: 0, malformed: 0, cut: 0 };

function scratch() {
  const root = mkdtempSync(join(tmpdir(), "outcomes-"));
  onTestFinished(() => rmSync(root, { recursive: true }));
  const file = join(root, "outcomes.jsonl");
  return { root, file, store: fileOutcomeStore(root, file) };
}

async function read(store, query = {}) {
  const ids = [];
  const skipped = await store.scan({ prompt: "p", ...query }, (record) => ids.push(record.id));
  return { ids, ...skipped };
}

test("scans by prompt, tenant and time", async () => {
  const { store } = scratch();
  expect(await read(store)).toEqual({ ids: [], ...NONE });
  const noon = "2026-01-01T12:00:00.000Z";
  await store.append([outcome("a"), outcome("b", { prompt: "q" }), outcome("c", { tenant: "acme", time: noon })]);
  expect((await read(store)).ids).toEqual(["a", "c"]);
  expect((await read(store, { tenant: "acme" })).ids).toEqual(["c"]);
  expect((await read(store, { since: noon })).ids).toEqual(["c"]);
  expect((await read(store, { until: noon })).ids).toEqual(["a"]);
});

test("the default files stay out of git", async () => {
  const { root } = scratch();
  execFileSync("git", ["init", "-q"], { cwd: root });
  await fileOutcomeStore(root).append([outcome("a")]);
  await fileInputStore(root).append([checkRecordedInput({ id: "i", ...shared }).record]);
  expect((await read(fileInputStore(root))).ids).toEqual(["i"]);
  expect(execFileSync("git", ["status", "--porcelain"], { cwd: root, encoding: "utf8" })).toBe("");
});

test("counts repeated, malformed and cut lines, and visits none of them", async () => {
  const { file, store } = scratch();
  const lines = [line("a"), line("a", { value: 1 }), "hello", '{"id":"x"}', "x".repeat(3e6), "", line("b")];
  writeFileSync(file, `${lines.join("\n")}\n${line("c").slice(0, -1)}`);
  const first_malformed = expect.stringMatching(/^line 3: it is not JSON/);
  expect(await read(store)).toEqual({ ids: ["a", "b"], repeated: 1, malformed: 3, cut: 1, first_malformed });
});

test.each([
  ["a number in quotes", line("a").replace('"value":0', '"value":"0"'), '"value" must be'],
  ["an unknown field", line("a").replace("{", '{"note":1,'), 'unknown field "note"'],
  ["a JSON array", `[${line("a")}]`, "a record must be a JSON object"],
])("names the line and the cause for %s", async (_, text, cause) => {
  const { file, store } = scratch();
  // The first line's CRLF straddles two reads of 64 KiB.
  writeFileSync(file, `${line("first").padEnd(65_535)}\r\n${text}\r\n`);
  expect((await read(store)).first_malformed).toContain(`line 2: ${cause}`);
});

test("reads a zone as strftime's %z writes it", () => {
  expect(outcome("a", { time: "2026-01-01T02:00:00+0200" }).time).toBe("2026-01-01T00:00:00.000Z");
});

test("a line cut at any byte never swallows the next, whoever writes that", async () => {
  const { file, store } = scratch();
  const whole = Buffer.from(line("cut", { key: 'é{"id":' }));
  for (let length = 1; length < whole.length; length++) {
    writeFileSync(file, whole.subarray(0, length));
    await store.append([outcome("next")]);
    appendFileSync(file, whole.subarray(0, length));
    appendFileSync(file, `${line("raced")}\n`);
    expect(await read(store)).toEqual({ ids: ["next", "raced"], ...NONE, cut: 2 });
  }
});

test.each([
  ["a byte-order mark and CRLF", (text) => `\uFEFF${text.replaceAll("\n", "\r\n")}`],
  ["UTF-16", (text) => Buffer.from(`\uFEFF${text}`, "utf16le")],
  ["no final newline", (text) => text.trim()],
])("reads a file with %s", async (_, save) => {
  const { file, store } = scratch();
  writeFileSync(file, save(`${line("é")}\n${line("b")}\n`));
  expect(await read(store)).toEqual({ ids: ["é", "b"], ...NONE });
});

test("refuses to add UTF-8 to a UTF-16 file", async () => {
  const { file, store } = scratch();
  const bytes = Buffer.from(`\uFEFF${line("a")}\n`, "utf16le");
  writeFileSync(file, bytes);
  await expect(store.append([outcome("b")])).rejects.toThrow("UTF-16");
  expect(readFileSync(file)).toEqual(bytes);
});

test("any damage between lines leaves the whole ones readable", async () => {
  const { file, store } = scratch();
  await fc.assert(
    fc.asyncProperty(fc.array(fc.oneof(fc.uint8Array(), fc.json()), { maxLength: 8 }), async (damage) => {
      writeFileSync(file, "\n");
      for (const [index, bytes] of damage.entries()) {
        appendFileSync(file, bytes);
        await store.append([outcome(`${index}`)]);
      }
      expect((await read(store)).ids).toEqual(damage.map((_, index) => `${index}`));
    }),
    { seed: 1, numRuns: 150 },
  );
});

test("four processes append at once and lose nothing", async () => {
  const { root, file, store } = scratch();
  const outfile = join(root, "writer.mjs");
  const contents = `
    import { fileOutcomeStore } from "./src/release/store/file.ts";
    const store = fileOutcomeStore(".", ${JSON.stringify(file)});
    for (let batch = 0; batch < 50; batch++) {
      await store.append(Array.from({ length: 100 }, (_, i) => ({ ...${line("any")}, id: [process.pid, batch, i].join() })));
    }`;
  await build({ stdin: { contents, resolveDir: "." }, bundle: true, platform: "node", format: "esm", outfile });
  await Promise.all([1, 2, 3, 4].map(() => promisify(execFile)(process.execPath, [outfile])));
  const { ids, ...skipped } = await read(store);
  expect([ids.length, skipped]).toEqual([20_000, NONE]);
});

test("fingerprints tell 300,000 similar strings apart, and find each again", () => {
  const prints = new Fingerprints();
  for (let i = 0; i < 300_000; i++) prints.add(`user-${i}`);
  expect(prints.size).toBe(300_000);
  expect([0, 511, 512, 299_999].map((i) => prints.numberOf(`user-${i}`))).toEqual([0, 511, 512, 299_999]);
});
