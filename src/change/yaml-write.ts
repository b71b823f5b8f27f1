/** Writes YAML that reads back exactly, and edits YAML while keeping the user's comments and layout. */
import { diffArrays } from "diff";
import { Document, isCollection, isNode, isPair, isScalar, type Scalar, type ToStringOptions, visit } from "yaml";
import { type Data, entriesOf } from "../core/data.ts";
import { InvalidError } from "../core/errors.ts";
import { readSimpleYaml } from "../load/simple-yaml.ts";
import { parseYaml, parseYamlDocument } from "../load/yaml.ts";
import { schemaComment } from "./editor-schemas.ts";

const STYLE: ToStringOptions = { lineWidth: 0, doubleQuotedAsJSON: true };
/** What reading would change or refuse if it stood in the file unescaped. */
const NEEDS_ESCAPES = /[^\P{Cc}\n\t]|[\uFEFF\u2028\u2029]|<{7}|>{7}/u;

/** A new file. Give a `Map` wherever the order of keys matters; `undefined` values are left out. */
export function newYaml(kind: { name: string }, path: string, value: unknown): string {
  // Quoting what YAML 1.1 would misread (`no`, `1:30`) keeps the file right for other tools too.
  const document = new Document(value, { aliasDuplicateObjects: false, compat: "yaml-1.1" });
  return schemaComment(kind, path) + print(document, STYLE);
}

/**
 * Edits a file through yaml's Document API. Lines that the edit does not touch keep their bytes, and
 * scalars keep their spelling. Make new content with `document.createNode`.
 */
export function editYaml(text: string, path: string, edit: (document: Document) => void): string {
  const { diagnostics, data } = parseYaml(text, path);
  if (data === undefined && diagnostics.length > 0) throw new InvalidError(diagnostics);
  const document: Document = parseYamlDocument(text);
  if (data === undefined) {
    const fresh = new Document({});
    edit(fresh);
    return (text && `${text.trimEnd()}\n`) + print(fresh, STYLE);
  }
  keepSpelling(document);
  const style = { ...STYLE, ...indentationOf(text) };
  const unedited = print(document, style);
  const wasEmpty: { flow?: boolean; items: unknown[] }[] = [];
  visit(document, (_key, node) => void (isCollection(node) && node.items.length === 0 && wasEmpty.push(node)));
  edit(document);
  // `patches: []` becomes a block once it has items.
  for (const node of wasEmpty) node.flow = node.items.length === 0;
  const edited = print(document, style);
  const restored = restoreLayout(text, unedited, edited);
  return JSON.stringify(parseYaml(restored, path).data) === JSON.stringify(parseYaml(edited, path).data)
    ? restored
    : edited;
}

/** Left alone, yaml would print `007` as `7`. It does print a plain string as it is, if no tag's test matches it. */
function keepSpelling(document: Document): void {
  const spelt = new WeakMap<Scalar, unknown>();
  visit(document, { Scalar: (_key, node) => void (typeof node.value !== "string" && spelt.set(node, node.value)) });
  document.schema.tags = document.schema.tags.map((tag) => {
    if (tag.collection || !tag.stringify) return tag;
    const { stringify } = tag;
    const asTyped: typeof stringify = (node, ...rest) =>
      spelt.has(node) && Object.is(spelt.get(node), node.value) ? (node.source ?? "") : stringify(node, ...rest);
    return { ...tag, stringify: asTyped };
  });
}

function print(document: Document, style: ToStringOptions): string {
  const texts: Scalar[] = [];
  visit(document, (_key, node) => {
    if (isScalar(node) && typeof node.value === "string") texts.push(node);
    // An edit may have put plain values in.
    return node === null || isNode(node) || isPair(node) ? undefined : document.createNode(node);
  });
  for (const node of texts) {
    const value = String(node.value);
    // Block scalars cannot be trusted with a line of only spaces at either end, nor editors with trailing blank lines.
    const isFragile = value.includes("\n") && /^\n*(?:[ \t]+\n|$)|\n[ \t]+\n*$|\n\n$/.test(value);
    if (value.includes("\n") && node.source !== value) node.type = "BLOCK_LITERAL";
    if (NEEDS_ESCAPES.test(value) || (isFragile && node.source !== value)) node.type = "QUOTE_DOUBLE";
  }
  const printed = document.toString(style);
  if (readsBack(printed, texts)) return printed;
  for (const node of texts) if (!/^[\w.@-]+$/.test(String(node.value))) node.type = "QUOTE_DOUBLE";
  return document.toString(style);
}

function readsBack(printed: string, texts: readonly Scalar[]): boolean {
  const found = new Set<unknown>();
  const simple = readSimpleYaml(printed);
  if (simple !== undefined) addTexts(simple, found);
  if (simple !== undefined && texts.every(({ value }) => found.has(value))) return true;
  const document = parseYamlDocument(printed);
  visit(document, { Scalar: (_key, node) => void found.add(node.value) });
  return document.errors.length === 0 && texts.every(({ value }) => found.has(value));
}

function addTexts(data: Data, found: Set<unknown>): void {
  if (typeof data === "string") found.add(data);
  else if (Array.isArray(data)) for (const item of data) addTexts(item, found);
  for (const [key, value] of entriesOf(data)) addTexts(value, found.add(key));
}

function indentationOf(text: string): Pick<ToStringOptions, "indent" | "indentSeq"> {
  const indent = /^\w[^\n]*:\n( +)\S/m.exec(text)?.[1]?.length ?? 2;
  return { indent, indentSeq: !/^( *)\w[^\n]*:\n(?: *(?:#.*)?\n)*\1- /m.test(text) };
}

/** Printing also tidies. This puts the original's lines back wherever the edit itself changed nothing. */
function restoreLayout(original: string, unedited: string, edited: string): string {
  if (original === unedited) return edited;
  const [before, middle, after] = [original.split("\n"), unedited.split("\n"), edited.split("\n")];
  const own = hunks(middle, after);
  const overlaps = (a: Hunk, b: Hunk): boolean => a.start < b.end && b.start < a.end;
  const tidied = hunks(middle, before)
    .flatMap(lineByLine)
    .filter((hunk) => !own.some((other) => overlaps(hunk, other)));
  const lines: string[] = [];
  let position = 0;
  for (const hunk of [...own, ...tidied].sort((a, b) => a.start - b.start || a.end - b.end)) {
    lines.push(...middle.slice(position, hunk.start), ...hunk.lines);
    position = hunk.end;
  }
  const result = [...lines, ...middle.slice(position)].join("\n");
  return result.endsWith("\n") ? result : `${result}\n`;
}

/** `lines` takes the place of lines `start` up to `end`. */
interface Hunk {
  start: number;
  end: number;
  lines: string[];
}

function lineByLine(hunk: Hunk): Hunk[] {
  if (hunk.lines.length !== hunk.end - hunk.start) return [hunk];
  return hunk.lines.map((line, index) => ({ start: hunk.start + index, end: hunk.start + index + 1, lines: [line] }));
}

function hunks(from: string[], to: string[]): Hunk[] {
  const found: Hunk[] = [];
  let position = 0;
  let open: Hunk | undefined;
  for (const part of diffArrays(from, to)) {
    if (!part.added && !part.removed) open = undefined;
    else if (!open) {
      open = { start: position, end: position, lines: [] };
      found.push(open);
    }
    if (!part.added) position += part.value.length;
    if (open && part.added) open.lines.push(...part.value);
    if (open) open.end = position;
  }
  return found;
}
