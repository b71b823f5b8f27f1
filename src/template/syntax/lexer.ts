import { syntaxError } from "../errors.ts";
import { SPACE, skipSpace } from "../whitespace.ts";

export interface Tag {
  kind: "output" | "statement" | "comment" | "raw";
  /** A statement's keyword, "raw" or "endraw" for the two ends of a raw block, and otherwise empty. */
  name: string;
  start: number;
  end: number;
}

export interface Token {
  kind: "name" | "string" | "integer" | "float" | "operator" | "end";
  text: string;
  offset: number;
}

export interface LexedTag extends Tag {
  /** For outputs and statements; the last token is always the closing delimiter. */
  tokens: Token[];
  trimsBefore: boolean;
  trimsAfter: boolean;
}

const MAX_NAME_LENGTH = 256;
const OPENING = /\{[{%#]/g;
const RAW = new RegExp(`\\{%[-+]?[${SPACE}]*raw[${SPACE}]*-?%\\}`, "y");
const END_RAW = new RegExp(`\\{%[-+]?[${SPACE}]*endraw[${SPACE}]*[-+]?%\\}`, "g");
const END_OUTPUT = /-?\}\}/y;
const END_STATEMENT = /[-+]?%\}/y;
const BRACKETS: Readonly<Record<string, string>> = { "(": ")", "[": "]", "{": "}" };
const TOKEN_PATTERNS: readonly (readonly [Token["kind"], RegExp])[] = [
  ["float", /(?<!\.)\d[\d_]*(?:(?:\.\d[\d_]*)?e[-+]?\d[\d_]*|\.\d[\d_]*)/iy],
  ["integer", /0b[01_]+|0o[0-7_]+|0x[\da-f_]+|[1-9][\d_]*|0[0_]*/iy],
  ["name", /[A-Za-z_]\w*(?![\w\u00aa-\uffff])/y],
  ["operator", /\/\/|\*\*|[=!<>]=|[-+/*%~[\](){}<>=.:|,;]/y],
];

function matchAt(pattern: RegExp, text: string, index: number): RegExpExecArray | null {
  pattern.lastIndex = index;
  return pattern.exec(text);
}

function readString(text: string, offset: number): Token {
  for (let index = offset + 1; index < text.length; index++) {
    if (text[index] === "\\") index++;
    else if (text[index] === text[offset]) return { kind: "string", text: text.slice(offset, index + 1), offset };
  }
  throw syntaxError("a quoted string is never closed", offset);
}

function readToken(text: string, offset: number): Token {
  if (text[offset] === '"' || text[offset] === "'") return readString(text, offset);
  for (const [kind, pattern] of TOKEN_PATTERNS) {
    const match = matchAt(pattern, text, offset);
    if (match) return { kind, text: match[0], offset };
  }
  // Unicode classes are slow to compile, so this one is built only when a name is not ASCII.
  const name = matchAt(/[\p{XID_Start}_]\p{XID_Continue}*/uy, text, offset);
  if (name) return { kind: "name", text: name[0], offset };
  const character = String.fromCodePoint(text.codePointAt(offset) ?? 0);
  throw syntaxError(`unexpected ${JSON.stringify(character)} in a tag`, offset);
}

function readTokens(text: string, start: number, from: number): Token[] {
  const isOutput = text[start + 1] === "{";
  const tokens: Token[] = [];
  const awaited: string[] = [];
  let offset = skipSpace(text, from, text.length);
  while (offset < text.length) {
    // As in Jinja, `}}` does not end the tag while a bracket is open: it may close two nested dicts.
    const end = awaited.length === 0 && matchAt(isOutput ? END_OUTPUT : END_STATEMENT, text, offset);
    if (end) return [...tokens, { kind: "end", text: end[0], offset }];
    const token = readToken(text, offset);
    if (token.kind === "name" && token.text.length > MAX_NAME_LENGTH) {
      throw syntaxError(`a name is longer than ${MAX_NAME_LENGTH} characters`, offset);
    }
    if (token.kind === "operator") {
      const closer = BRACKETS[token.text];
      if (closer) awaited.push(closer);
      else if (")]}".includes(token.text) && awaited.pop() !== token.text) {
        throw syntaxError(`unexpected "${token.text}" in a tag`, offset);
      }
    }
    tokens.push(token);
    offset = skipSpace(text, offset + token.text.length, text.length);
  }
  throw syntaxError(isOutput ? '"{{" is never closed by "}}"' : '"{%" is never closed by "%}"', start);
}

function readTag(text: string, start: number): LexedTag {
  const trimsBefore = text[start + 2] === "-";
  const inside = start + (trimsBefore || text[start + 2] === "+" ? 3 : 2);
  if (text[start + 1] === "#") {
    const close = text.indexOf("#}", inside);
    if (close < 0) throw syntaxError('"{#" is never closed by "#}"', start);
    const trimsAfter = close > inside && text[close - 1] === "-";
    return { kind: "comment", name: "", start, end: close + 2, tokens: [], trimsBefore, trimsAfter };
  }
  const tokens = readTokens(text, start, inside);
  const first = tokens[0] as Token;
  const last = tokens.at(-1) as Token;
  const kind = text[start + 1] === "{" ? "output" : "statement";
  const name = kind === "statement" && first.kind === "name" ? first.text : "";
  const end = last.offset + last.text.length;
  return { kind, name, start, end, tokens, trimsBefore, trimsAfter: last.text[0] === "-" };
}

function rawTag(name: string, { 0: text, index: start }: RegExpExecArray): LexedTag {
  const end = start + text.length;
  return { kind: "raw", name, start, end, tokens: [], trimsBefore: text[2] === "-", trimsAfter: text.endsWith("-%}") };
}

export function lex(text: string): LexedTag[] {
  const tags: LexedTag[] = [];
  for (let open = matchAt(OPENING, text, 0); open; open = matchAt(OPENING, text, (tags.at(-1) as Tag).end)) {
    const raw = matchAt(RAW, text, open.index);
    if (raw) {
      const close = matchAt(END_RAW, text, raw.index + raw[0].length);
      if (!close) throw syntaxError("{% raw %} is never closed", raw.index, "Add {% endraw %}.");
      tags.push(rawTag("raw", raw), rawTag("endraw", close));
    } else {
      tags.push(readTag(text, open.index));
    }
  }
  return tags;
}

/** Finds the tags without checking their grammar. Nothing between the two ends of a raw block is a tag. */
export function scanTags(text: string): Tag[] {
  return lex(text).map(({ kind, name, start, end }) => ({ kind, name, start, end }));
}
