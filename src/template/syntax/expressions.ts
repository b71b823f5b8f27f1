import { syntaxError } from "../errors.ts";
import { checkCallable } from "../library/index.ts";
import type { Cursor } from "./cursor.ts";
import { numberValue, stringValue } from "./literals.ts";
import type { Arguments, Call, Expression } from "./tree.ts";

type Parse = (cursor: Cursor) => Expression;

const CONSTANTS = new Map<string, unknown>(
  Object.entries({ true: true, True: true, false: false, False: false, none: null, None: null }),
);

export function isConstant(name: string): boolean {
  return CONSTANTS.has(name);
}

/** One expression, or several with commas between them, which make a tuple. */
export function parseTuple(cursor: Cursor, parseItem: Parse = parseExpression): Expression {
  const first = parseItem(cursor);
  if (!cursor.at(",")) return first;
  const items = [first];
  while (cursor.skip(",") && !cursor.at(")") && cursor.peek().kind !== "end") items.push(parseItem(cursor));
  return { kind: "tuple", items, offset: first.offset };
}

export function parseExpression(cursor: Cursor): Expression {
  return cursor.nested(() => parseConditional(cursor));
}

function parseConditional(cursor: Cursor): Expression {
  let value = parseOr(cursor);
  while (cursor.at("if")) {
    cursor.link();
    const test = parseOr(cursor);
    const otherwise = cursor.skip("else") ? parseExpression(cursor) : undefined;
    value = { kind: "conditional", test, value, otherwise, offset: value.offset };
  }
  return value;
}

function parseChain(cursor: Cursor, operators: string[], parseOperand: Parse): Expression {
  let left = parseOperand(cursor);
  while (cursor.at(...operators)) {
    const { text: operator, offset } = cursor.link();
    const right = parseOperand(cursor);
    left =
      operator === "and" || operator === "or"
        ? { kind: operator, left, right, offset }
        : { kind: "arithmetic", operator, left, right, offset };
  }
  return left;
}

export function parseOr(cursor: Cursor): Expression {
  return parseChain(cursor, ["or"], () => parseChain(cursor, ["and"], parseNot));
}

function parseNot(cursor: Cursor): Expression {
  if (!cursor.at("not")) return parseComparison(cursor);
  const { offset } = cursor.link();
  return { kind: "not", target: parseNot(cursor), offset };
}

function parseComparison(cursor: Cursor): Expression {
  const first = parseSum(cursor);
  const { offset } = cursor.peek();
  const rest: [string, Expression][] = [];
  while (cursor.at("==", "!=", "<", "<=", ">", ">=", "in") || (cursor.at("not") && cursor.peek(1).text === "in")) {
    const operator = cursor.at("not") ? `${cursor.next().text} ${cursor.next().text}` : cursor.next().text;
    rest.push([operator, parseSum(cursor)]);
  }
  return rest.length === 0 ? first : { kind: "compare", first, rest, offset };
}

function parseSum(cursor: Cursor): Expression {
  return parseChain(cursor, ["+", "-"], parseConcatenation);
}

function parseConcatenation(cursor: Cursor): Expression {
  const first = parseProduct(cursor);
  if (!cursor.at("~")) return first;
  const items = [first];
  while (cursor.skip("~")) items.push(parseProduct(cursor));
  return { kind: "concat", items, offset: first.offset };
}

function parseProduct(cursor: Cursor): Expression {
  // Unlike Python's, Jinja's `**` groups from the left.
  return parseChain(cursor, ["*", "/", "//", "%"], () => parseChain(cursor, ["**"], parseFiltered));
}

function parseFiltered(cursor: Cursor): Expression {
  let target = parseSigned(cursor);
  while (cursor.at("|", "is")) {
    const { text, offset } = cursor.link();
    target = text === "|" ? { kind: "filter", target, call: parseFilter(cursor), offset } : parseTest(cursor, target);
  }
  return target;
}

export function parseFilter(cursor: Cursor): Call {
  const { text: name, offset } = cursor.expectName();
  checkCallable("filter", name, offset);
  return { name, offset, ...(cursor.at("(") ? parseArguments(cursor) : { positional: [], named: [] }) };
}

function parseTest(cursor: Cursor, target: Expression): Expression {
  const negated = cursor.skip("not");
  const { text: name, offset } = cursor.expectName();
  checkCallable("test", name, offset);
  let call: Call = { name, offset, positional: [], named: [] };
  const isOperand = !["operator", "end"].includes(cursor.peek().kind) || cursor.at("[", "{");
  if (cursor.at("(")) call = { name, offset, ...parseArguments(cursor) };
  else if (cursor.at("is")) throw syntaxError('tests cannot be chained with "is"', cursor.peek().offset);
  else if (isOperand && !cursor.at("else", "or", "and")) call.positional.push(parsePostfix(cursor));
  const test: Expression = { kind: "test", target, call, offset };
  return negated ? { kind: "not", target: test, offset } : test;
}

function parseSigned(cursor: Cursor): Expression {
  if (!cursor.at("-", "+")) return parsePostfix(cursor);
  const { text, offset } = cursor.link();
  return { kind: text === "-" ? "negative" : "positive", target: parseSigned(cursor), offset };
}

function parsePostfix(cursor: Cursor): Expression {
  let target = parsePrimary(cursor);
  while (cursor.at(".", "[", "(")) {
    if (cursor.at("(")) target = parseCall(cursor, target);
    else if (cursor.link().text === "[") target = parseSubscript(cursor, target);
    else {
      const token = cursor.peek().kind === "integer" ? cursor.next() : cursor.expectName();
      const value = token.kind === "name" ? token.text : numberValue(token);
      target = { kind: "member", target, key: { kind: "literal", value, offset: token.offset }, offset: target.offset };
    }
  }
  return target;
}

/** Only the library can be called, so what a call means is settled here and never by the data. */
function parseCall(cursor: Cursor, callee: Expression): Expression {
  const { offset } = callee;
  if (callee.kind === "name") {
    checkCallable("function", callee.name, offset);
    const call = { name: callee.name, offset, ...parseArguments(cursor) };
    return { kind: "function", call, owner: cursor.owner, offset };
  }
  if (callee.kind !== "member" || callee.key.kind !== "literal" || typeof callee.key.value !== "string") {
    throw syntaxError("only a function or a method can be called", cursor.peek().offset);
  }
  checkCallable("method", callee.key.value, callee.key.offset);
  const call = { name: callee.key.value, offset: callee.key.offset, ...parseArguments(cursor) };
  return { kind: "method", target: callee.target, call, offset };
}

function parseSubscript(cursor: Cursor, target: Expression): Expression {
  const { offset } = target;
  if (cursor.at("]")) throw cursor.unexpected("an index");
  const bounds: Expression[] = [];
  do {
    bounds.push(cursor.at(":", "]") ? { kind: "literal", value: null, offset } : parseExpression(cursor));
  } while (bounds.length < 3 && cursor.skip(":"));
  cursor.expect("]");
  if (bounds.length > 1) return { kind: "slice", target, bounds, offset };
  return { kind: "member", target, key: bounds[0] as Expression, offset };
}

function parseUntil<Item>(cursor: Cursor, closer: string, parseItem: (cursor: Cursor) => Item): Item[] {
  const items: Item[] = [];
  while (!cursor.at(closer)) {
    items.push(parseItem(cursor));
    if (!cursor.skip(",")) break;
  }
  cursor.expect(closer);
  return items;
}

function parseArguments(cursor: Cursor): Arguments {
  const found: Arguments = { positional: [], named: [] };
  cursor.expect("(");
  parseUntil(cursor, ")", () => {
    if (cursor.peek(1).text === "=") {
      const name = cursor.expectName().text;
      cursor.next();
      found.named.push([name, parseExpression(cursor)]);
    } else if (found.named.length > 0) throw cursor.unexpected("a named argument");
    else found.positional.push(parseExpression(cursor));
  });
  return found;
}

function parseEntry(cursor: Cursor): [Expression, Expression] {
  const key = parseExpression(cursor);
  cursor.expect(":");
  return [key, parseExpression(cursor)];
}

function parsePrimary(cursor: Cursor): Expression {
  const { kind, text, offset } = cursor.peek();
  if (kind === "integer" || kind === "float") return { kind: "literal", value: numberValue(cursor.next()), offset };
  if (kind === "string") {
    let value = "";
    while (cursor.peek().kind === "string") value += stringValue(cursor.next());
    return { kind: "literal", value, offset };
  }
  if (kind === "name") {
    cursor.next();
    if (isConstant(text)) return { kind: "literal", value: CONSTANTS.get(text), offset };
    return { kind: "name", name: text, owner: cursor.owner, offset };
  }
  if (cursor.skip("[")) return { kind: "list", items: parseUntil(cursor, "]", parseExpression), offset };
  if (cursor.skip("{")) return { kind: "dict", entries: parseUntil(cursor, "}", parseEntry), offset };
  if (!cursor.skip("(")) throw cursor.unexpected("a value");
  const inner: Expression = cursor.at(")") ? { kind: "tuple", items: [], offset } : parseTuple(cursor);
  cursor.expect(")");
  return inner;
}
