/** Finds the line and column of a key path. Files are parsed again for this, so that loading need keep no positions. */
import { type Document, isAlias, isMap, isNode, isScalar, isSeq, type Node } from "yaml";
import { type Diagnostic, type Place, withoutRepeats } from "../core/diagnostic.ts";
import { compareNames } from "../core/names.ts";
import { tryDecode } from "../source/decode.ts";
import type { Source } from "../source/source.ts";
import { parseYamlDocument, positionAt } from "./yaml.ts";

interface Position {
  line: number;
  column: number;
  excerpt: string;
}

const MAX_EXCERPT = 200;

/** A function from places to positions, which reads each file once. */
export function locator(source: Source): (place: Place & { line?: number; column?: number }) => Position | undefined {
  const files = new Map<string, { text: string; lines: string[]; document?: Document.Parsed }>();
  return (place) => {
    if (place.file === undefined) return undefined;
    let file = files.get(place.file);
    if (!file) {
      const bytes = source.read(place.file);
      const decoded = bytes && tryDecode(bytes, place.file);
      const text = typeof decoded === "string" ? decoded : "";
      file = { text, lines: text.split("\n") };
      files.set(place.file, file);
    }
    let { line = 1, column = 1 } = place;
    if (place.line === undefined && place.at) {
      file.document ??= parseYamlDocument(file.text);
      ({ line, column } = positionAt(file.text, offsetOf(file.document, file.text, place)));
    }
    return { line, column, excerpt: (file.lines[line - 1] ?? "").slice(0, MAX_EXCERPT) };
  };
}

/** Gives each diagnostic its line, column and excerpt, drops repeats, and sorts by place. */
export function locate(source: Source, diagnostics: readonly Diagnostic[]): Diagnostic[] {
  const find = locator(source);
  const located = withoutRepeats(diagnostics).map((each) =>
    each.excerpt === undefined ? { ...each, ...find(each) } : each,
  );
  return located.sort(
    (a, b) =>
      compareNames(a.file ?? "", b.file ?? "") || (a.line ?? 0) - (b.line ?? 0) || (a.column ?? 0) - (b.column ?? 0),
  );
}

/** As near to the place as the document goes: the key, or with `offset`, that character of the key's text. */
function offsetOf(document: Document.Parsed, text: string, { at = [], offset }: Place): number {
  let node: unknown = document.contents;
  let start = isNode(node) ? (node.range?.[0] ?? 0) : 0;
  for (const step of at) {
    if (isAlias(node)) node = node.resolve(document);
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.source === String(step)) : undefined;
    const marker = pair ? pair.key : isSeq(node) ? node.items[Number(step)] : undefined;
    if (!isNode(marker)) return start;
    start = marker.range?.[0] ?? start;
    node = pair ? pair.value : marker;
  }
  return offset !== undefined && isScalar(node) ? offsetInScalar(node, text, offset) : start;
}

function offsetInScalar(node: Node & { type?: string; source?: string }, text: string, offset: number): number {
  const [start = 0, end = 0] = node.range ?? [];
  const value = node.source ?? "";
  const { line, column } = positionAt(value, offset);
  if (node.type !== "BLOCK_LITERAL") {
    // Quoting and folding hide where a character came from, unless the text stands in the file as it is.
    const verbatim = text.slice(start, end).indexOf(value);
    return verbatim === -1 ? start : start + verbatim + offset;
  }
  let lineStart = start;
  for (let count = 0; count < line; count++) lineStart = text.indexOf("\n", lineStart) + 1;
  const lengthFrom = (whole: string, from: number): number => `${whole}\n`.indexOf("\n", from) - from;
  const indent = lengthFrom(text, lineStart) - lengthFrom(value, offset - column + 1);
  return lineStart + Math.max(0, indent) + column - 1;
}
