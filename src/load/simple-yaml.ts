/**
 * A quick reader for the simple YAML that nearly all tenants' files are written in. At scale, parsing is most of a
 * command's time. On anything unusual or wrong it gives up, and the `yaml` library reads the file; a differential test
 * holds the two to the same result.
 */
import type { Data, Mapping } from "../core/data.ts";

/** Tabs, control characters and odd spaces, each of which has rules of its own. */
const UNUSUAL = /[^\n -~\u00a1-\ufffd]|[^\S\n ]/;
const KEY = /([A-Za-z_][\w.-]{0,127}):(?: +|$)/y;
const QUOTED = /"([^"\\]*)"|'([^']*)'/y;
/** Starts with no indicator, and holds no comment and nothing that could make it a key. */
const PLAIN = /[\w$(/\u00a1-\ufffd](?:[^:#]|:(?=[^ ]))*/y;
const PLAIN_IN_FLOW = /[\w$(/\u00a1-\ufffd][^:#,[\]{}]*/y;
const MAX_DEPTH = 16;
const GIVE_UP = Symbol("not simple");

interface Cursor {
  lines: string[];
  row: number;
  /** The current line, and the place in it. Past the last line they are empty and -1. */
  line: string;
  column: number;
}

export function readSimpleYaml(text: string): Data | undefined {
  if (UNUSUAL.test(text)) return undefined;
  const cursor: Cursor = { lines: text.split("\n"), row: -1, line: "", column: 0 };
  try {
    nextLine(cursor);
    const data = mapping(cursor, 0, 0);
    return cursor.column === -1 ? data : undefined;
  } catch (thrown) {
    if (thrown === GIVE_UP) return undefined;
    throw thrown;
  }
}

function afterSpaces(line: string, start: number): number {
  let column = start;
  while (column < line.length && line.charCodeAt(column) === 32) column++;
  return column;
}

/** Moves to the first character of the next line that is neither blank nor a comment. */
function nextLine(cursor: Cursor): void {
  while (++cursor.row < cursor.lines.length) {
    cursor.line = cursor.lines[cursor.row] as string;
    cursor.column = afterSpaces(cursor.line, 0);
    if (cursor.column < cursor.line.length && cursor.line[cursor.column] !== "#") return;
  }
  cursor.line = "";
  cursor.column = -1;
}

function take(cursor: Cursor, pattern: RegExp): RegExpExecArray | null {
  pattern.lastIndex = cursor.column;
  const match = pattern.exec(cursor.line);
  if (match) cursor.column = afterSpaces(cursor.line, pattern.lastIndex);
  return match;
}

function newKey(cursor: Cursor, { entries }: Mapping): string {
  const key = take(cursor, KEY)?.[1];
  if (key === undefined || entries.length > 100 || entries.some((entry) => entry[0] === key)) throw GIVE_UP;
  return key;
}

function mapping(cursor: Cursor, indent: number, depth: number): Mapping {
  if (cursor.column !== indent || depth > MAX_DEPTH) throw GIVE_UP;
  const result: Mapping = { entries: [] };
  while (cursor.column === indent) result.entries.push([newKey(cursor, result), valueOfKey(cursor, indent, depth)]);
  if (cursor.column > indent) throw GIVE_UP;
  return result;
}

function valueOfKey(cursor: Cursor, indent: number, depth: number): Data {
  if (cursor.column < cursor.line.length) {
    return cursor.line[cursor.column] === "|" ? literalBlock(cursor, indent) : restOfLine(cursor, depth);
  }
  nextLine(cursor);
  if (cursor.column >= indent && isItem(cursor)) return sequence(cursor, cursor.column, depth + 1);
  if (cursor.column <= indent) throw GIVE_UP;
  return mapping(cursor, cursor.column, depth + 1);
}

function isItem({ line, column }: Cursor): boolean {
  return line.startsWith("- ", column);
}

function sequence(cursor: Cursor, indent: number, depth: number): Data[] {
  const items: Data[] = [];
  while (cursor.column === indent && isItem(cursor)) {
    cursor.column = afterSpaces(cursor.line, indent + 1);
    KEY.lastIndex = cursor.column;
    items.push(KEY.test(cursor.line) ? mapping(cursor, cursor.column, depth + 1) : restOfLine(cursor, depth));
  }
  if (cursor.column > indent) throw GIVE_UP;
  return items;
}

/** `|` or `|-`, with text on its first line. */
function literalBlock(cursor: Cursor, indent: number): string {
  const { lines, line, column } = cursor;
  const header = line.slice(column);
  const margin = afterSpaces(lines[cursor.row + 1] ?? "", 0);
  if ((header !== "|" && header !== "|-") || margin <= indent) throw GIVE_UP;
  const kept: string[] = [];
  for (let next = lines[cursor.row + 1]; next !== undefined; next = lines[++cursor.row + 1]) {
    const spaces = afterSpaces(next, 0);
    if (next !== "" && spaces === next.length) throw GIVE_UP;
    if (next !== "" && spaces < margin) break;
    kept.push(next.slice(margin));
  }
  while (kept.at(-1) === "") kept.pop();
  nextLine(cursor);
  return kept.join("\n") + (header === "|" ? "\n" : "");
}

function restOfLine(cursor: Cursor, depth: number): Data {
  const data = inline(cursor, PLAIN, depth);
  if (cursor.column < cursor.line.length) throw GIVE_UP;
  nextLine(cursor);
  return data;
}

function inline(cursor: Cursor, plain: RegExp, depth: number): Data {
  const first = cursor.line[cursor.column];
  if (depth > MAX_DEPTH || cursor.line.length > 10_000) throw GIVE_UP;
  if (first === "[") {
    const items: Data[] = [];
    eachInFlow(cursor, "]", () => items.push(inline(cursor, PLAIN_IN_FLOW, depth + 1)));
    return items;
  }
  if (first === "{") {
    const result: Mapping = { entries: [] };
    eachInFlow(cursor, "}", () =>
      result.entries.push([newKey(cursor, result), inline(cursor, PLAIN_IN_FLOW, depth + 1)]),
    );
    return result;
  }
  const isQuoted = first === '"' || first === "'";
  const match = take(cursor, isQuoted ? QUOTED : plain);
  if (!match) throw GIVE_UP;
  return isQuoted ? ((match[1] ?? match[2]) as string) : plainValue(match[0].trimEnd());
}

function eachInFlow(cursor: Cursor, closer: string, readItem: () => void): void {
  const skip = (character: string): boolean => {
    if (cursor.line[cursor.column] !== character) return false;
    cursor.column = afterSpaces(cursor.line, cursor.column + 1);
    return true;
  };
  cursor.column = afterSpaces(cursor.line, cursor.column + 1);
  if (skip(closer)) return;
  do readItem();
  while (skip(","));
  if (!skip(closer)) throw GIVE_UP;
}

function plainValue(typed: string): Data {
  if (!/^(?:\d[^ ]*|true|false|null)$/i.test(typed)) return typed;
  if (typed === "true" || typed === "false") return { typed, value: typed === "true" };
  if (/^\d{1,15}(?:\.\d{1,15})?$/.test(typed)) return { typed, value: Number(typed) };
  throw GIVE_UP;
}
