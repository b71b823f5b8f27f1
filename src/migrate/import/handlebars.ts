/** Turns a Dotprompt file's Handlebars into messages of Jinja. */
import Handlebars from "handlebars";
import type { JsonSchema } from "../../core/data.ts";
import { type Diagnostic, quote } from "../../core/diagnostic.ts";
import { InvalidError } from "../../core/errors.ts";
import type { Role } from "../../core/model.ts";
import type { Turn } from "./front-matter.ts";
import { condition, isNullable, isVariableName, memberOf, printed, typeOf, type Value } from "./handlebars-values.ts";
import { collect, type Original, refusal } from "./original.ts";

type Path = hbs.AST.PathExpression;
type Call = hbs.AST.MustacheStatement | hbs.AST.BlockStatement;

interface Translation {
  turns: Turn[];
  diagnostics: Diagnostic[];
  /** The values, printed or looped over, whose type the schema does not give. */
  untyped: Set<string>;
  comments: string[];
  partials: number;
}

interface Scope {
  translation: Translation;
  original: Original;
  /** Where each line of the parsed text starts in `original`. */
  lineStarts: number[];
  /** What `this` is, then `../this`, and so on. A partial's arguments lie over its context. */
  contexts: { value: Value; overrides?: ReadonlyMap<string, Value> }[];
  /** Block parameters, and `@index` and its kin. */
  names: ReadonlyMap<string, Value>;
  /** The code of the values that an enclosing block has tested. */
  tested: readonly string[];
  loops: number;
  depth: number;
}

const ROLE_NAMES = new Map<unknown, Role>([
  ["system", "system"],
  ["user", "user"],
  ["model", "assistant"],
]);
const MAX_DEPTH = 50;
const MAX_PARTIALS = 200;
const REWRITE = "Rewrite it with variables, if, unless, each, with, ifEquals or unlessEquals.";
const UNKNOWN: Value = { code: "none", schema: { type: "string" }, isPresent: true };

function offsetOf(scope: Scope, { loc }: hbs.AST.Node): number {
  return (scope.lineStarts[loc.start.line - 1] ?? 0) + loc.start.column;
}

function refuse(scope: Scope, node: hbs.AST.Node, what: string, hint: string = REWRITE): Value {
  collect(scope.translation.diagnostics, refusal(scope.original, offsetOf(scope, node), what, hint));
  return UNKNOWN;
}

function write({ translation }: Scope, text: string): void {
  const turn = translation.turns.at(-1);
  if (turn && "text" in turn) turn.text += text;
}

function resolvePath(scope: Scope, path: Path): Value {
  const [first = "", ...rest] = path.parts;
  const isPlain = !/^(\.|this\b)/.test(path.original);
  const context = path.data && first === "root" ? scope.contexts.at(-1) : scope.contexts[path.depth];
  const named = isPlain && path.depth === 0 ? scope.names.get(path.data ? `@${first}` : first) : undefined;
  const start = named ?? (path.data ? undefined : context?.overrides?.get(first));
  if (start) return rest.reduce(memberOf, start);
  if (!context || (path.data && first !== "root"))
    return refuse(scope, path, quote(path.original), "Pass it as an input.");
  const parts = path.data ? rest : path.parts;
  const [name] = parts;
  if (context.value.code === "") {
    if (name === undefined) return refuse(scope, path, "the input as a whole", "Name the fields that it needs.");
    const isShadowed = scope.loops > 0 && /^(item|key)\d*$/.test(name);
    if (!isVariableName(name) || isShadowed)
      return refuse(scope, path, `the name ${quote(name)}`, "Rename that input.");
  }
  return parts.reduce(memberOf, context.value);
}

function resolve(scope: Scope, node: hbs.AST.Expression): Value {
  if (node.type === "PathExpression") {
    const value = resolvePath(scope, node as Path);
    return scope.tested.includes(value.code) ? { ...value, isPresent: true } : value;
  }
  if (node.type === "SubExpression") return refuse(scope, node, `the helper ${quote(nameOf(node as unknown as Call))}`);
  const { value } = node as hbs.AST.StringLiteral;
  if (value === undefined || value === null) return refuse(scope, node, "a null or undefined literal");
  return { code: JSON.stringify(value), schema: { type: typeof value }, isPresent: true };
}

function nameOf(call: Call): string {
  return String((call.path as Path).original);
}

function startTurn(scope: Scope, node: hbs.AST.MustacheStatement): void {
  const { turns } = scope.translation;
  const offset = offsetOf(scope, node);
  const [argument] = node.params as hbs.AST.StringLiteral[];
  const role = ROLE_NAMES.get(argument?.value);
  if (scope.depth > 0) {
    refuse(scope, node, `{{${nameOf(node)}}} inside a block`, "A base's roles are fixed, so move it out of the block.");
  } else if (nameOf(node) === "history") {
    turns.push({ messagesFrom: "history", offset }, { role: "assistant", text: "", offset });
  } else if (role && node.params.length === 1 && !node.hash) turns.push({ role, text: "", offset });
  else refuse(scope, node, "this role", 'Write {{role "system"}}, {{role "user"}} or {{role "model"}}.');
}

function translateMustache(scope: Scope, node: hbs.AST.MustacheStatement): void {
  const name = nameOf(node);
  if (name === "role" || name === "history") startTurn(scope, node);
  else if (node.params.length > 0 || node.hash || node.path.type !== "PathExpression") {
    refuse(scope, node, `the helper ${quote(name)}`, "Work the value out in the application, and pass it as an input.");
  } else {
    const value = resolve(scope, node.path);
    const code = printed(value);
    if (typeOf(value.schema) === undefined) scope.translation.untyped.add(name);
    if (code) write(scope, `{{ ${code} }}`);
    else refuse(scope, node, `${quote(name)}, which holds an object`, "Print its fields one by one.");
  }
}

function enter(scope: Scope, node: hbs.AST.BlockStatement, value: Value, second?: Value): Scope {
  const names = new Map(scope.names);
  const [valueName, secondName] = node.program.blockParams ?? [];
  if (valueName) names.set(valueName, value);
  if (secondName && second) names.set(secondName, second);
  return { ...scope, names, contexts: [{ value }, ...scope.contexts] };
}

function usesKey(node: hbs.AST.BlockStatement): boolean {
  let found = false;
  const visitor = new Handlebars.Visitor();
  visitor.PathExpression = (path): void => {
    found ||= path.original === "@key";
  };
  visitor.BlockStatement = (block): void => {
    if (nameOf(block) !== "each") Handlebars.Visitor.prototype.BlockStatement.call(visitor, block);
  };
  visitor.accept(node.program);
  return found;
}

function openLoop(scope: Scope, node: hbs.AST.BlockStatement, list: Value): [string, Scope] {
  const suffix = scope.loops > 0 ? scope.loops + 1 : "";
  const known = (code: string, type: string): Value => ({ code, schema: { type }, isPresent: true });
  const type = typeOf(list.schema);
  if (type === undefined) scope.translation.untyped.add(list.code);
  else if (type !== "array" && type !== "object" && list !== UNKNOWN) {
    refuse(scope, node, `a loop over a ${type}`, "Handlebars skips it. Correct the schema's type, or remove the loop.");
  }
  const isObject = type === "object" || (type === undefined && usesKey(node));
  const wildcard = Object.keys(list.schema.properties ?? {}).length === 0 && list.schema.additionalProperties;
  const schema = ((isObject ? wildcard : list.schema.items) || {}) as JsonSchema;
  const item = { code: `item${suffix}`, schema, isPresent: !isNullable(schema) };
  const index = known("loop.index0", "integer");
  const key = isObject ? known(`key${suffix}`, "string") : index;
  // A block parameter outlives an inner loop, where `loop` means another, so it needs a variable of its own.
  const keepsIndex = !isObject && node.program.blockParams?.length === 2;
  const inner = enter(scope, node, item, keepsIndex ? known(`key${suffix}`, "integer") : key);
  const names = new Map(inner.names).set("@index", index).set("@key", key);
  names.set("@first", known("loop.first", "boolean")).set("@last", known("loop.last", "boolean"));
  const head = isObject
    ? `${key.code}, ${item.code} in ${list.isPresent ? list.code : `(${list.code} or {})`}.items()`
    : `${item.code} in ${list.isPresent ? list.code : `${list.code} or []`}`;
  const tags = `{% for ${head} %}${keepsIndex ? `{% set key${suffix} = loop.index0 %}` : ""}`;
  return [tags, { ...inner, names, loops: scope.loops + 1 }];
}

/** The opening tag of a block, and the scope of what it holds. */
function openBlock(scope: Scope, node: hbs.AST.BlockStatement): [string, Scope] | undefined {
  const name = nameOf(node);
  const isComparison = name === "ifEquals" || name === "unlessEquals";
  const isKnown = isComparison || ["if", "unless", "each", "with"].includes(name);
  if (!isKnown || node.hash || !node.program || node.params.length !== (isComparison ? 2 : 1)) return undefined;
  const [value, other] = node.params.map((parameter) => resolve(scope, parameter)) as [Value, Value];
  if (isComparison) return [`{% if ${value.code} ${name === "ifEquals" ? "==" : "!="} ${other.code} %}`, scope];
  if (name === "each") return openLoop(scope, node, value);
  if (name === "unless") return [`{% if not ${condition(value)} %}`, scope];
  const tested = { ...scope, tested: [...scope.tested, value.code] };
  if (name === "if") return [`{% if ${condition(value)} %}`, tested];
  // Unlike `if`, `with` enters for a zero.
  const test = typeOf(value.schema) === "number" ? `${value.code} is number` : condition(value);
  return [`{% if ${test} %}`, enter(tested, node, { ...value, isPresent: true })];
}

function translateBlock(scope: Scope, node: hbs.AST.BlockStatement): void {
  const name = nameOf(node);
  const [opening, inner] = (scope.depth < MAX_DEPTH && openBlock(scope, node)) || [];
  if (!inner) {
    const hint =
      name === "role" ? 'Dotprompt drops the text in such a block. Write {{role "..."}} before it.' : REWRITE;
    refuse(scope, node, `the block {{#${name}}}${scope.depth < MAX_DEPTH ? "" : ", which is nested too deep"}`, hint);
    return;
  }
  write(scope, opening ?? "");
  translateAll({ ...inner, depth: scope.depth + 1 }, node.program);
  if (node.inverse) {
    write(scope, "{% else %}");
    translateAll({ ...scope, depth: scope.depth + 1 }, node.inverse);
  }
  write(scope, name === "each" ? "{% endfor %}" : "{% endif %}");
}

function translatePartial(scope: Scope, node: hbs.AST.PartialStatement): void {
  const name = String((node.name as Path).original);
  const file = name.replace(/[^/]*$/, "_$&.prompt");
  const original = scope.original.beside(file);
  const [current, ...outer] = scope.contexts;
  if (!original || !current) {
    refuse(scope, node, `the partial ${quote(name)}`, `Put ${file} beside the file, and it is inlined.`);
  } else if (node.indent || ++scope.translation.partials > MAX_PARTIALS) {
    const why = node.indent ? "is indented" : `includes itself, or passes the limit of ${MAX_PARTIALS} partials`;
    refuse(scope, node, `the partial ${quote(name)}, which ${why}`, "Write its text in its place.");
  } else {
    const context = node.params[0] ? { value: resolve(scope, node.params[0]) } : current;
    const given = (node.hash?.pairs ?? []).map(({ key, value }) => [key, resolve(scope, value)] as const);
    const contexts = [{ ...context, overrides: new Map([...(context.overrides ?? []), ...given]) }, ...outer];
    // Block parameters do not reach into a partial.
    const names = new Map([...scope.names].filter(([key]) => key.startsWith("@")));
    translateSource({ ...scope, original, contexts, names }, original.text, 0);
  }
}

function translateAll(scope: Scope, { body }: hbs.AST.Program): void {
  for (const node of body) {
    if (node.type === "ContentStatement") {
      write(scope, (node as hbs.AST.ContentStatement).value.replace(/\{(?=[{%#]|$)/g, '{{ "{" }}'));
    } else if (node.type === "MustacheStatement") translateMustache(scope, node as hbs.AST.MustacheStatement);
    else if (node.type === "BlockStatement") translateBlock(scope, node as hbs.AST.BlockStatement);
    else if (node.type === "PartialStatement") translatePartial(scope, node as hbs.AST.PartialStatement);
    else if (node.type === "CommentStatement")
      scope.translation.comments.push((node as hbs.AST.CommentStatement).value.trim());
    else refuse(scope, node, "a decorator or a partial block");
  }
}

/** Handlebars' parser takes minutes over deep nesting, so that is looked for first. An `else if` nests too. */
function firstTooDeep(text: string): number | undefined {
  const outside: number[] = [];
  let depth = 0;
  for (const { 1: sign, index } of text.matchAll(/\{\{~?(#|\/|\^(?=\w)|\s*else\s+(?=\w))/g)) {
    if (sign === "/") depth = outside.pop() ?? 0;
    else if (sign === "#" || sign === "^") outside.push(depth++);
    else depth++;
    if (depth > MAX_DEPTH) return index;
  }
  return undefined;
}

function translateSource(outer: Omit<Scope, "lineStarts">, text: string, offset: number): void {
  const lineStarts = [offset, ...Array.from(text.matchAll(/\n/g), ({ index }) => offset + index + 1)];
  const tooDeep = firstTooDeep(text);
  if (tooDeep !== undefined) {
    const what = `blocks nested over the limit of ${MAX_DEPTH} deep`;
    throw new InvalidError([refusal(outer.original, offset + tooDeep, what, "Flatten them.")]);
  }
  let program: hbs.AST.Program;
  try {
    program = Handlebars.parse(text);
  } catch (thrown) {
    const { message, lineNumber } = thrown as Error & { lineNumber?: number };
    const line = lineNumber ?? Number(/on line (\d+)/.exec(message)?.[1] ?? 1);
    const reason = message.split("\n").at(-1)?.slice(0, 160);
    const what = `Handlebars that does not parse (${reason})`;
    throw new InvalidError([refusal(outer.original, lineStarts[line - 1] ?? offset, what, "Correct the tag.")]);
  }
  translateAll({ ...outer, lineStarts }, program);
}

/** `text` is the template, which starts at `offset` of the file. `input` is the schema of its variables. */
export function translateHandlebars(original: Original, text: string, offset: number, input: JsonSchema): Translation {
  const turns: Turn[] = [{ role: "user", text: "", offset }];
  const translation: Translation = { turns, diagnostics: [], untyped: new Set(), comments: [], partials: 0 };
  const contexts = [{ value: { code: "", schema: input, isPresent: true } }];
  translateSource({ translation, original, contexts, names: new Map(), tested: [], loops: 0, depth: 0 }, text, offset);
  return translation;
}
