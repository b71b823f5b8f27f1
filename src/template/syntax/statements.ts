import { syntaxError, TemplateError } from "../errors.ts";
import { MAX_DEPTH } from "../meter.ts";
import { Cursor, tooDeep } from "./cursor.ts";
import { isConstant, parseExpression, parseFilter, parseOr, parseTuple } from "./expressions.ts";
import type { Piece } from "./pieces.ts";
import type { Branch, Call, Expression, Statement, Target } from "./tree.ts";

interface Parser {
  pieces: readonly Piece[];
  index: number;
  depth: number;
}

/** A statement's tag, with the cursor just after its keyword. */
interface Opening {
  name: string;
  offset: number;
  owner: number;
  cursor: Cursor;
}

const REUSE_HINT =
  "Use a variant (`extends:` in a base's file) to build on another prompt, or a feature to share text.";
const MACRO_HINT = "Keep the text in a variable with {% set name %}...{% endset %}, or repeat it with {% for %}.";
const UNSUPPORTED = new Map([
  ...["extends", "include", "import", "from", "block"].map((name) => [name, REUSE_HINT] as const),
  ...["macro", "call"].map((name) => [name, MACRO_HINT] as const),
  ["autoescape", "Nothing is escaped by default. Use the `escape` filter on the values that need it."],
]);

export function parseStatements(pieces: readonly Piece[]): Statement[] {
  return parseUntil({ pieces, index: 0, depth: 0 }, []).body;
}

function parseUntil(parser: Parser, closers: string[]): { body: Statement[]; closer?: Opening } {
  const body: Statement[] = [];
  while (parser.index < parser.pieces.length) {
    const piece = parser.pieces[parser.index++] as Piece;
    const { offset, owner } = piece;
    if (!piece.tag) {
      body.push({ kind: "text", text: piece.text, offset, owner });
      continue;
    }
    const cursor = new Cursor(piece.tag.tokens, owner);
    if (piece.tag.kind === "output") {
      body.push({ kind: "output", value: parseLast(cursor), offset, owner });
      continue;
    }
    const opening = { name: cursor.expectName().text, offset, owner, cursor };
    if (closers.includes(opening.name)) return { body, closer: opening };
    body.push(parseStatement(parser, opening, closers.at(-1)));
  }
  return { body };
}

/** Reads from the end of `tag` to the next of `closers`, the last of which ends the block. */
function parseBody(parser: Parser, tag: Opening, closers: string[]): [Statement[], Opening] {
  tag.cursor.skip(":");
  tag.cursor.expectEnd();
  if (++parser.depth > MAX_DEPTH) throw tooDeep(tag.offset);
  const { body, closer } = parseUntil(parser, closers);
  parser.depth--;
  if (!closer) throw syntaxError(`{% ${tag.name} %} is never closed`, tag.offset, `Add {% ${closers.at(-1)} %}.`);
  if (closer.owner !== tag.owner) {
    const message = `{% ${closer.name} %} belongs to a block that was opened outside its own text`;
    throw syntaxError(message, closer.offset, "Open and close each block within one patch.");
  }
  if (closer.name === closers.at(-1)) closer.cursor.expectEnd();
  return [body, closer];
}

function parseLast(cursor: Cursor): Expression {
  const value = parseTuple(cursor);
  cursor.expectEnd();
  return value;
}

function parseStatement(parser: Parser, tag: Opening, awaited: string | undefined): Statement {
  const { name, offset, owner, cursor } = tag;
  switch (name) {
    case "if":
      return parseIf(parser, tag);
    case "for":
      return parseFor(parser, tag);
    case "set":
      return parseSet(parser, tag);
    case "with":
      return parseWith(parser, tag);
    case "filter": {
      const filters = [parseFilter(cursor), ...parseFilters(cursor)];
      const [body] = parseBody(parser, tag, ["endfilter"]);
      return { kind: "capture", target: undefined, filters, body, offset, owner };
    }
  }
  const hint = UNSUPPORTED.get(name);
  if (hint) throw new TemplateError("template-unsupported", `{% ${name} %} is not supported`, offset, hint);
  if (!/^(end|else$|elif$)/.test(name)) {
    throw syntaxError(`unknown tag {% ${name} %}`, offset, "The tags are if, for, set, with, filter and raw.");
  }
  const remedy = awaited ? `The open block ends with {% ${awaited} %}.` : "Remove it, or open its block before it.";
  throw syntaxError(`unexpected {% ${name} %}`, offset, remedy);
}

function parseIf(parser: Parser, opening: Opening): Statement {
  const branches: Branch[] = [];
  let tag = opening;
  while (tag.name === "if" || tag.name === "elif") {
    const test = parseTuple(tag.cursor, parseOr);
    const [body, closer] = parseBody(parser, tag, ["elif", "else", "endif"]);
    branches.push({ test, body });
    tag = closer;
  }
  const otherwise = tag.name === "else" ? parseBody(parser, tag, ["endif"])[0] : [];
  return { kind: "if", branches, otherwise, offset: opening.offset, owner: opening.owner };
}

function parseFor(parser: Parser, tag: Opening): Statement {
  const { cursor, offset, owner } = tag;
  const target = parseTarget(cursor);
  cursor.expect("in");
  const items = parseTuple(cursor, parseOr);
  const test = cursor.skip("if") ? parseExpression(cursor) : undefined;
  if (cursor.at("recursive")) {
    const hint = "Flatten the data before passing it in, or nest one loop in another.";
    throw new TemplateError("template-unsupported", "recursive loops are not supported", offset, hint);
  }
  const [body, closer] = parseBody(parser, tag, ["else", "endfor"]);
  const otherwise = closer.name === "else" ? parseBody(parser, closer, ["endfor"])[0] : [];
  return { kind: "for", target, items, test, body, otherwise, offset, owner };
}

function parseSet(parser: Parser, tag: Opening): Statement {
  const { cursor, offset, owner } = tag;
  const target = cursor.peek(1).text === "." ? parseAttributeTarget(cursor) : parseTarget(cursor);
  if (cursor.skip("=")) return { kind: "set", target, value: parseLast(cursor), offset, owner };
  const filters = parseFilters(cursor);
  return { kind: "capture", target, filters, body: parseBody(parser, tag, ["endset"])[0], offset, owner };
}

function parseWith(parser: Parser, tag: Opening): Statement {
  const { cursor, offset, owner } = tag;
  const bindings: [Target, Expression][] = [];
  while (cursor.peek().kind !== "end") {
    if (bindings.length > 0) cursor.expect(",");
    const target = parseTarget(cursor);
    cursor.expect("=");
    bindings.push([target, parseExpression(cursor)]);
  }
  return { kind: "with", bindings, body: parseBody(parser, tag, ["endwith"])[0], offset, owner };
}

function parseFilters(cursor: Cursor): Call[] {
  const filters: Call[] = [];
  while (cursor.skip("|")) filters.push(parseFilter(cursor));
  return filters;
}

function parseAttributeTarget(cursor: Cursor): Target {
  const { text, offset } = cursor.expectName();
  cursor.expect(".");
  const namespace: Expression = { kind: "name", name: text, owner: cursor.owner, offset };
  return { kind: "attribute", namespace, name: cursor.expectName().text };
}

function parseTarget(cursor: Cursor): Target {
  const first = parseOneTarget(cursor);
  if (!cursor.at(",")) return first;
  const targets = [first];
  while (cursor.skip(",") && !cursor.at(")")) targets.push(parseOneTarget(cursor));
  return { kind: "unpack", targets };
}

function parseOneTarget(cursor: Cursor): Target {
  if (cursor.skip("(")) {
    const inner = cursor.nested(() => parseTarget(cursor));
    cursor.expect(")");
    return inner;
  }
  const { text, offset } = cursor.expectName();
  if (isConstant(text)) throw syntaxError(`cannot assign to ${text}`, offset, "Choose another name.");
  return { kind: "name", name: text };
}
