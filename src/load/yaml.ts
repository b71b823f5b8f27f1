/** YAML text to `Data`, with a clear word for each way that people mistype it. */
import {
  Composer,
  type CST,
  type Document,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  Lexer,
  Parser,
  type Scalar,
  type YAMLError,
  YAMLParseError,
} from "yaml";
import { type Data, entriesOf, isMapping, type Mapping } from "../core/data.ts";
import { type Diagnostic, error, warning } from "../core/diagnostic.ts";
import { readSimpleYaml } from "./simple-yaml.ts";

interface YamlResult {
  /** Not set for a file that is empty, or too broken to read. */
  data?: Data;
  diagnostics: Diagnostic[];
}

const MAX_DEPTH = 64;
const MAX_ALIAS_USES = 100;
const QUOTE_IT = "Put the text in quotes, or write `|` after the key and the text on indented lines below it.";
/** Keys whose text reaches the model, where a stray `#` would cut it short unseen. */
const PROSE_KEYS = new Set(["value", "text", "find", "heading", "closing"]);
/** Pasting from a web page or a chat brings these, in the indentation or after a key. */
const ODD_SPACE = /^[ -]*(?:[\w-]+:)?[\u00a0\u202f\u3000]/;
/** Prompts for coding agents teach edit formats with like markers, under these labels. */
const CONFLICT_MARKER = /(?<=^|\n)[ \t]*(?:<{7}|>{7})(?=\n|$| (?!(?:SEARCH|REPLACE|ORIGINAL|UPDATED)(?:\n|$)))/;

/** As yaml's own `parseDocument`, but it gives up as soon as the nesting is too deep, not after the whole file. */
export function parseYamlDocument(text: string): Document.Parsed {
  const whole = text.endsWith("\n") ? text : `${text}\n`;
  const parser = new Parser();
  let failure: YAMLError | undefined;
  function* tokens(): Generator<CST.Token> {
    for (const lexeme of new Lexer().lex(whole)) {
      yield* parser.next(lexeme);
      if (parser.stack.length <= 2 * MAX_DEPTH) continue;
      failure = new YAMLParseError([parser.offset, parser.offset], "RESOURCE_EXHAUSTION", "");
      return;
    }
    yield* parser.end();
  }
  // Repeated keys are found below, in linear time and by their spelling.
  const [first, second] = new Composer({ uniqueKeys: false }).compose(tokens(), true, whole.length);
  const document = first as Document.Parsed;
  if (second) failure ??= new YAMLParseError([second.range[0], second.range[1]], "MULTIPLE_DOCS", "");
  if (failure) document.errors.unshift(failure);
  return document;
}

export function positionAt(text: string, offset: number): { line: number; column: number } {
  let [line, start] = [1, 0];
  for (let next = text.indexOf("\n"); next !== -1 && next < offset; next = text.indexOf("\n", start)) {
    [line, start] = [line + 1, next + 1];
  }
  return { line, column: offset - start + 1 };
}

export function parseYaml(text: string, file: string): YamlResult {
  const data = mayHaveConflict(text) ? undefined : readSimpleYaml(text);
  return data ? { data, diagnostics: [] } : parseAnyYaml(text, file);
}

function mayHaveConflict(text: string): boolean {
  return text.includes("<<<<<<<") || text.includes(">>>>>>>");
}

export function parseAnyYaml(text: string, file: string): YamlResult {
  const reader: Reader = { text, file, diagnostics: [], anchors: new Map(), aliasUses: 0, isBroken: false };
  const conflict = mayHaveConflict(text) ? CONFLICT_MARKER.exec(text) : null;
  if (conflict) {
    const hint = "Finish the merge: keep one side, and remove the marker lines.";
    fail(reader, conflict.index, "merge-conflict", "Git's conflict markers are left in the file.", hint);
    return { diagnostics: reader.diagnostics };
  }

  const document = parseYamlDocument(text);
  // After the first, a parser's complaints are mostly its echoes.
  const problem = document.errors[0] ?? document.warnings.find(({ code }) => code === "TAG_RESOLVE_FAILED");
  if (problem) explain(reader, problem);
  const { contents } = document;
  const isEmpty = contents === null || (isScalar(contents) && contents.source === "");
  const data = problem || isEmpty ? undefined : convert(reader, contents, "", 0);
  return { data: reader.isBroken ? undefined : data, diagnostics: reader.diagnostics };
}

interface Reader {
  text: string;
  file: string;
  diagnostics: Diagnostic[];
  /** With how many alias uses each one holds, since using it uses those again. */
  anchors: Map<string, { data: Data; uses: number; depth: number }>;
  aliasUses: number;
  isBroken: boolean;
}

function fail(reader: Reader, offset: number, code: string, message: string, hint: string): string {
  if (!reader.isBroken) {
    reader.diagnostics.push({
      ...error(code, { file: reader.file }, message, hint),
      ...positionAt(reader.text, offset),
    });
  }
  reader.isBroken = true;
  return "";
}

function tooDeep(reader: Reader, offset: number): string {
  return fail(
    reader,
    offset,
    "limit-exceeded",
    `The YAML is nested over the limit of ${MAX_DEPTH} deep.`,
    "Flatten it.",
  );
}

function explain(reader: Reader, { code, message, pos: [offset] }: YAMLError): void {
  const { text } = reader;
  const line = text.slice(text.lastIndexOf("\n", offset - 1) + 1).split("\n", 1)[0] ?? "";
  const fence = /^```/m.exec(text);
  const oddSpace = ODD_SPACE.exec(line);
  if (code === "RESOURCE_EXHAUSTION") tooDeep(reader, offset);
  else if (fence) {
    fail(reader, fence.index, "yaml-syntax", "A Markdown code fence is left in the file.", "Remove the ``` lines.");
  } else if (oddSpace) failOddSpace(reader, offset);
  else if (code === "TAB_AS_INDENT" || /^ *\t/.test(line)) {
    fail(reader, offset, "yaml-syntax", "A tab is used as indentation.", "Indent with spaces.");
  } else if (code === "MULTIPLE_DOCS") {
    fail(
      reader,
      offset,
      "yaml-syntax",
      "The file holds more than one YAML document.",
      "Remove the `---` between them.",
    );
  } else {
    const looksLikeProse = /:\s+(?:[^"'|>\s].*:(?:\s|$)|[[{*&!%@`"'-])/.test(line);
    const hint = looksLikeProse ? QUOTE_IT : "Check the indentation and the quotes here and on the line before.";
    fail(reader, offset, "yaml-syntax", `This is not valid YAML: ${message}.`, hint);
  }
}

function failOddSpace(reader: Reader, offset: number): string {
  const message = "This line has a no-break or wide space where YAML needs an ordinary one.";
  return fail(reader, offset, "yaml-syntax", message, "Retype the spaces before the key and after its colon.");
}

function depthOf(data: Data): number {
  const inner = Array.isArray(data) ? data : entriesOf(data).map(([, value]) => value);
  return inner.reduce((deepest: number, item) => Math.max(deepest, 1 + depthOf(item)), 0);
}

function convert(reader: Reader, node: unknown, key: string, depth: number): Data {
  if (!isAlias(node) && !isScalar(node) && !isSeq(node) && !isMap(node)) return { typed: "", value: null };
  const offset = node.range?.[0] ?? 0;
  if (reader.isBroken || depth > MAX_DEPTH) return tooDeep(reader, offset);
  if (isAlias(node)) {
    const anchor = reader.anchors.get(node.source);
    if (!anchor) return fail(reader, offset, "yaml-syntax", "YAML reads a leading `*` as an alias.", QUOTE_IT);
    reader.aliasUses += 1 + anchor.uses;
    if (depth + anchor.depth > MAX_DEPTH) return tooDeep(reader, offset);
    if (reader.aliasUses <= MAX_ALIAS_USES) return anchor.data;
    const message = `The file is over the limit of ${MAX_ALIAS_USES} alias uses.`;
    return fail(reader, offset, "limit-exceeded", message, "Write the values out.");
  }

  const usesBefore = reader.aliasUses;
  let data: Data;
  if (isScalar(node)) data = convertScalar(reader, node, key);
  else if (isSeq(node)) data = node.items.map((item) => convert(reader, item, key, depth + 1));
  else data = convertMap(reader, node.items, offset, depth);
  if (node.anchor) reader.anchors.set(node.anchor, { data, uses: reader.aliasUses - usesBefore, depth: depthOf(data) });
  return data;
}

function convertScalar(reader: Reader, node: Scalar, key: string): Data {
  const { value, source: typed = "" } = node;
  const [start = 0, end = 0] = node.range ?? [];
  if (node.type === "PLAIN") warnOfComment(reader, end, key, typed);
  if (node.type === "PLAIN" && !PROSE_KEYS.has(key) && ODD_SPACE.test(typed)) {
    const isWholeLine = reader.text.slice(reader.text.lastIndexOf("\n", start) + 1, start).trim() === "";
    if (isWholeLine) return failOddSpace(reader, start);
  }
  if (node.anchor && node.type === "PLAIN" && PROSE_KEYS.has(key) && !reader.text.includes(`*${node.anchor}`)) {
    return fail(reader, start, "yaml-syntax", "YAML reads a leading `&` and its word as an anchor.", QUOTE_IT);
  }
  if (node.type === "QUOTE_DOUBLE" && /\p{Surrogate}/u.test(typed)) {
    return fail(reader, start, "yaml-syntax", "An escape gives half of a character.", "Write the character itself.");
  }
  const isJson = value === null || typeof value === "boolean" || Number.isFinite(value);
  return isJson ? { typed, value: value as number | boolean | null } : typed;
}

function warnOfComment(reader: Reader, end: number, key: string, typed: string): void {
  const { text, file } = reader;
  let hash = end;
  while (text[hash] === " " || text[hash] === "\t") hash++;
  if (text[hash] !== "#") return;
  const touchesText = /\S/.test(text[hash + 1] ?? "");
  if (!touchesText && !PROSE_KEYS.has(key)) return;
  // With nothing before it, the whole text is lost: `heading: ## Tone`.
  const report = typed === "" && PROSE_KEYS.has(key) && (touchesText || key !== "text") ? error : warning;
  const message = `YAML takes everything from \`#\` on as a comment, so it is not part of \`${key}\`.`;
  reader.diagnostics.push({ ...report("yaml-comment", { file }, message, QUOTE_IT), ...positionAt(text, hash) });
}

function convertMap(
  reader: Reader,
  pairs: readonly { key: unknown; value: unknown }[],
  offset: number,
  depth: number,
): Data {
  const entries = new Map<string, Data>();
  const merged: Mapping[] = [];
  for (const { key, value } of pairs) {
    if (!isScalar(key))
      return fail(reader, offset, "yaml-syntax", "YAML reads unquoted braces as a mapping.", QUOTE_IT);
    const name = key.source ?? "";
    if (entries.has(name)) {
      const message = `The key ${JSON.stringify(name)} is repeated.`;
      return fail(reader, key.range?.[0] ?? offset, "duplicate-key", message, "Keep one of them, or join the two.");
    }
    const data = convert(reader, value, name, depth + 1);
    const parents = name === "<<" && key.type === "PLAIN" ? [data].flat() : [];
    if (parents.length > 0 && parents.every(isMapping)) merged.push(...parents);
    else entries.set(name, data);
  }
  for (const [name, data] of merged.flatMap((parent) => parent.entries))
    if (!entries.has(name)) entries.set(name, data);
  return { entries: [...entries] };
}
