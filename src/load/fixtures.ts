/** Reads `evals.yaml`, and the files of cases that it or `eval --tests` names. */

import { child, type Data } from "../core/data.ts";
import { type Diagnostic, error, inside, isError, type Place, quote, warning } from "../core/diagnostic.ts";
import { sha256Hex } from "../core/hash.ts";
import type { Parsed } from "../core/model.ts";
import { compareNames } from "../core/names.ts";
import { tryDecode } from "../source/decode.ts";
import { type Source, tenantOfPath } from "../source/source.ts";
import { combinations, type Reading, readCase, type Written, withDefaults } from "./fixtures/case.ts";
import { readCsv } from "./fixtures/csv.ts";
import { attempt, Fault, fields, isEmpty, items, optionalText } from "./fixtures/reader.ts";
import { type FixtureFiles, referencesOf } from "./fixtures/references.ts";
import { CASE_KEYS, DEFAULT_KEYS, FILE_KEYS } from "./fixtures/schema.ts";
import type { CaseContent, EvalCase, Fixtures } from "./fixtures/types.ts";
import { locator } from "./locate.ts";
import type { ParseCache } from "./snapshot.ts";
import { parseYaml } from "./yaml.ts";

/** A snapshot is one. */
interface FixtureSource {
  readonly source: Source;
  readonly cache?: ParseCache;
}

/** One case as it stands in a file. A spreadsheet's row has a line in place of a key path. */
interface Entry {
  data: Data;
  place: Place & { file: string };
  row?: number;
}

const MAX_CASES = 10_000;
const SHEET = /\.[ct]sv$/i;
const loaded = new WeakMap<Source, Map<string, Fixtures>>();

/** The cases of one of the registry's `evals.yaml` files, read once for each source. */
export function loadFixtures(from: FixtureSource, path: string): Fixtures {
  const known = loaded.get(from.source) ?? new Map<string, Fixtures>();
  loaded.set(from.source, known);
  const fixtures = known.get(path) ?? readFixtures(from, path, false);
  known.set(path, fixtures);
  return fixtures;
}

/** The cases of a promptfoo file or a spreadsheet. Whatever else it configures is passed over. */
export function loadForeignFixtures(source: Source, path: string): Fixtures {
  const fixtures = readFixtures({ source }, path, true);
  // Located here, as whoever shows them has only the registry's files to look in.
  const find = locator(source);
  for (const found of [...fixtures.diagnostics, ...fixtures.cases.flatMap(({ problems }) => problems)]) {
    Object.assign(found, find(found));
  }
  return fixtures;
}

function readFixtures(from: FixtureSource, file: string, foreign: boolean): Fixtures {
  const fixtures: Fixtures = { vars: [], cases: [], diagnostics: [] };
  const files = filesOf(from, fixtures.diagnostics);
  const owner = !foreign && tenantOfPath(file) !== undefined ? "tenant" : "base";
  attempt(fixtures.diagnostics, () => {
    const isSheet = foreign && SHEET.test(file);
    const root = isSheet ? undefined : files.data(file);
    const isList = foreign && Array.isArray(root);
    const top = fields(isList ? undefined : root, { file }, foreign ? undefined : FILE_KEYS);
    fixtures.prompt = optionalText(top, "prompt", { file });
    const reading: Reading = { references: referencesOf(file, root, files), foreign };
    const defaultsPlace = { file, at: ["defaultTest"] };
    const shared = top.get("defaultTest");
    const defaults = readCase(
      shared && reading.references.value(shared, defaultsPlace),
      defaultsPlace,
      DEFAULT_KEYS,
      reading,
    );
    fixtures.vars = defaults.vars;
    fixtures.diagnostics.push(...defaults.problems);

    const tests = isList ? root : top.get("tests");
    const place = { file, at: isList ? [] : ["tests"] };
    const entries = isSheet ? rowsOf(files.text(file) ?? "", file) : entriesOf(tests, place, reading, files);
    const template = foreign ? firstPrompt(top.get("prompts")) : undefined;
    for (const entry of entries) {
      for (const written of casesOf(entry, defaults, reading, template)) {
        if (fixtures.cases.length === MAX_CASES) {
          throw new Fault("fixture-limit", place, "The file is over the limit of 10,000 cases.", "Use fewer cases.");
        }
        fixtures.cases.push(finish(written, entry, owner, reading, from.source));
      }
    }
    if (fixtures.cases.length > 0) return;
    const hint = "List the cases under `tests:`.";
    if (defaults.assertions.length > 0) {
      fixtures.diagnostics.push(
        error("no-cases", defaultsPlace, "`defaultTest` has assertions, but no case runs them.", hint),
      );
    } else if (defaults.vars.length === 0) {
      fixtures.diagnostics.push(warning("no-cases", { file }, "The file has no cases.", hint));
    }
  });
  return fixtures;
}

let lastLocated: { source: Source; file: string; find: ReturnType<typeof locator> } | undefined;

/** Only the last file's syntax tree is kept: with ten thousand failing tenants, all of them would not fit. */
function lineFinder(source: Source, place: Entry["place"], known: number | undefined): EvalCase["line"] {
  let line = known;
  return () => {
    if (line !== undefined) return line;
    if (lastLocated?.source !== source || lastLocated.file !== place.file) {
      lastLocated = { source, file: place.file, find: locator(source) };
    }
    line = lastLocated.find(place)?.line;
    return line;
  };
}

function filesOf({ source, cache }: FixtureSource, warnings: Diagnostic[]): FixtureFiles {
  const refuse = (diagnostic: Diagnostic): never => {
    throw new Fault(diagnostic.code, diagnostic, diagnostic.message, diagnostic.hint);
  };
  const decode = (bytes: Uint8Array, path: string): string => {
    const text = tryDecode(bytes, path);
    return typeof text === "string" ? text : refuse(text);
  };
  const read = (path: string): Parsed<Data> => {
    const bytes = source.read(path);
    if (!bytes)
      return refuse(error("unreadable-file", { file: path }, "The file cannot be read.", "It must be a plain file."));
    const parse = (): Parsed<Data> => {
      const { data, diagnostics } = parseYaml(decode(bytes, path), path);
      return { path, value: data, diagnostics };
    };
    return cache ? cache.remember(path, bytes, parse) : parse();
  };
  return {
    text(path) {
      const bytes = source.read(path);
      return bytes && decode(bytes, path);
    },
    data(path) {
      const { value, diagnostics } = cache?.recall?.<Data>(source, path) ?? read(path);
      const fault = diagnostics.find(isError);
      if (fault) refuse(fault);
      for (const diagnostic of diagnostics) warnings.push(diagnostic);
      return value;
    },
  };
}

function* entriesOf(
  tests: Data | undefined,
  place: Entry["place"],
  reading: Reading,
  files: FixtureFiles,
): Generator<Entry> {
  const isLone = typeof tests === "string";
  for (const [index, data] of (isLone ? [tests] : items(tests, place)).entries()) {
    const own = isLone ? place : { ...inside(place, index), file: place.file };
    if (typeof data !== "string") {
      yield { data, place: own };
      continue;
    }
    const { path, content } = reading.references.file(data, own);
    if (SHEET.test(path)) yield* rowsOf(content, path);
    else if (/\.(json|ya?ml)$/i.test(path)) {
      const listed = files.data(path);
      if (isEmpty(listed) || (Array.isArray(listed) && listed.length === 0)) {
        throw new Fault("no-cases", own, `${quote(path)} has no cases.`, "Write a list of cases in it.");
      }
      if (!Array.isArray(listed)) yield { data: listed as Data, place: { file: path, at: [] } };
      else yield* listed.map((item, at) => ({ data: item, place: { file: path, at: [at] } }));
    } else
      throw new Fault(
        "fixture-file",
        own,
        `${quote(path)} is not a file of cases.`,
        "Name a .csv, .tsv or .json file.",
      );
  }
}

function rowsOf(content: string, file: string): Entry[] {
  return readCsv(content, file).map(({ data, line }) => ({ data, place: { file }, row: line }));
}

/** In promptfoo's files the question is often a template among `prompts`. */
function firstPrompt(prompts: Data | undefined): string | undefined {
  const [first] = [prompts ?? []].flat();
  const text = typeof first === "string" ? first : child(first, "raw");
  return typeof text === "string" && !text.startsWith("file://") ? text : undefined;
}

function* casesOf(
  { data, place, row }: Entry,
  defaults: Written,
  reading: Reading,
  template?: string,
): Generator<Written> {
  const own = readCase(data, place, CASE_KEYS, reading);
  const written = withDefaults(own, defaults, place);
  if (row !== undefined) {
    written.problems = written.problems.map((found) =>
      found.file === place.file ? { ...found, at: undefined, line: row } : found,
    );
  }
  if (reading.foreign || row !== undefined) written.askVars = { names: own.vars.map(([name]) => name), template };
  if (!reading.foreign || written.keepsLists) yield written;
  else for (const vars of combinations(written.vars)) yield { ...written, vars };
}

function finish(
  written: Written,
  { place, row }: Entry,
  owner: EvalCase["owner"],
  reading: Reading,
  source: Source,
): EvalCase {
  const { vars, messages, askVars, assertions, feature, agent, repeat, passRate, problems } = written;
  const content: CaseContent = { vars, messages, askVars, assertions, feature, agent, repeat, passRate };
  const sorted = vars.length > 1 ? vars.toSorted(([a], [b]) => compareNames(a, b)) : vars;
  const json = JSON.stringify([
    sorted === vars ? content : { ...content, vars: sorted },
    problems.map(({ message }) => message),
  ]);
  reading.references.spend(json.length, place);
  return {
    vars,
    messages,
    askVars,
    assertions,
    feature,
    agent,
    repeat,
    passRate,
    description: written.description ?? describe(content),
    owner,
    hash: sha256Hex(json),
    file: place.file,
    line: lineFinder(source, place, row),
    problems,
  };
}

/** For a case with no description: its question, or else what it checks first. */
function describe({ messages, vars, assertions: [first] }: CaseContent): string {
  const values = vars.flatMap(([name, value]) => (typeof value === "string" ? `${name}: ${value.slice(0, 80)}` : []));
  const checks = first && `${first.negated ? "not-" : ""}${first.type} ${JSON.stringify(first.value) ?? ""}`;
  const words = (messages.at(-1)?.content || values.join(", ") || checks || "case")
    .slice(0, 400)
    .replace(/\s+/g, " ")
    .trim();
  return words.length > 80 ? `${[...words].slice(0, 79).join("")}…` : words;
}
