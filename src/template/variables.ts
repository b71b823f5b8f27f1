import type { Template } from "./render.ts";
import { bindingKey, type Call, type Expression, type Statement, type Target } from "./syntax/tree.ts";

export interface VariableUse {
  name: string;
  /** The first attribute or string index, where it is written out: `name` in `tenant.name` and `tenant["name"]`. */
  attribute?: string;
  offset: number;
  /** The template allows for a missing value here: it is only tested, has a `default`, or sits under a test of it. */
  optional: boolean;
}

/** A chain of sets, so that entering a block copies nothing. */
interface Names {
  own: Set<string>;
  parent?: Names;
}

interface Place {
  uses: VariableUse[];
  /** The binding keys that are sure to be assigned here. */
  bound: Names;
  /** Those that only some branch has assigned. */
  perhapsBound: Set<string>;
  /** Paths (`a`, `a.b`) that a condition has shown to be defined here. */
  guarded: Names;
}

/** "tested" is inside a condition; "tolerated" is anywhere else that an undefined value does no harm. */
type Need = "needed" | "tolerated" | "tested";

const TESTS_THAT_NEED_A_VALUE = /^(odd|even|divisibleby|[lg][te]|lessthan|greaterthan|lower|upper|in)$/;
const TESTS_THAT_PROVE_A_VALUE = /^(defined|string|number|integer|float|boolean|mapping|true|false|none)$/;
const FILTERS_THAT_CAN_TEST_NOTHING =
  /^(length|count|trim|lower|upper|string|list|first|last|join|(select|reject)(attr)?)$/;

function has(names: Names | undefined, key: string): boolean {
  return names !== undefined && (names.own.has(key) || has(names.parent, key));
}

/** The variable, and its first attribute, at the root of `a.b.c`, `a["b"]` or `a.get("b")`. */
function rootOf(node: Expression): { variable: Expression & { kind: "name" }; attribute?: string } | undefined {
  if (node.kind === "name") return { variable: node };
  const isGet = node.kind === "method" && node.call.name === "get";
  if (node.kind !== "member" && !isGet) return undefined;
  const key = node.kind === "member" ? node.key : node.call.positional[0];
  if (node.target.kind !== "name") return rootOf(node.target);
  const isStatic = key?.kind === "literal" && typeof key.value === "string";
  return isStatic ? { variable: node.target, attribute: key.value as string } : { variable: node.target };
}

function isFilledLiteral(node: Expression): boolean {
  return node.kind === "literal" ? Boolean(node.value) : node.kind === "list" && node.items.every(isFilledLiteral);
}

/** The paths that must be defined for `test` to come out as `outcome`. */
function provenBy(test: Expression, outcome: boolean): string[] {
  if (test.kind === "not") return provenBy(test.target, !outcome);
  if (test.kind === "and" || test.kind === "or") {
    const [left, right] = [provenBy(test.left, outcome), new Set(provenBy(test.right, outcome))];
    return outcome === (test.kind === "and") ? [...left, ...right] : left.filter((one) => right.has(one));
  }
  if (test.kind === "test") {
    const proves = outcome ? TESTS_THAT_PROVE_A_VALUE.test(test.call.name) : test.call.name === "undefined";
    return proves ? provenBy(test.target, true) : [];
  }
  if (test.kind === "compare") return provenByComparison(test, outcome);
  if (!outcome) return [];
  if (test.kind === "filter")
    return FILTERS_THAT_CAN_TEST_NOTHING.test(test.call.name) ? provenBy(test.target, true) : [];
  const root = rootOf(test);
  if (!root) return [];
  return root.attribute === undefined
    ? [root.variable.name]
    : [root.variable.name, `${root.variable.name}.${root.attribute}`];
}

function provenByComparison({ first, rest }: Expression & { kind: "compare" }, outcome: boolean): string[] {
  const [operator, second] = rest[0] as [string, Expression];
  if (rest.length > 1) return [];
  if (operator === (outcome ? "in" : "not in") && first.kind === "literal" && second.kind === "name") {
    return [second.name, `${second.name}.${first.value}`];
  }
  const isMatch = (outcome ? ["==", "in"] : ["!=", "not in"]).includes(operator) && isFilledLiteral(second);
  const isAboveZero = outcome && operator === ">" && second.kind === "literal";
  return isMatch || isAboveZero ? provenBy(first, true) : [];
}

function given(place: Place, test: Expression, outcome: boolean): Place {
  return { ...place, guarded: { own: new Set(provenBy(test, outcome)), parent: place.guarded } };
}

function inner(place: Place): Place {
  return { ...place, bound: { own: new Set(), parent: place.bound } };
}

function record(
  place: Place,
  { name, owner, offset }: Expression & { kind: "name" },
  need: Need,
  attribute?: string,
): void {
  const keys = [name, bindingKey(name, owner)];
  if (keys.some((key) => has(place.bound, key))) return;
  // `tenant` is always there, so only a test of the attribute itself says anything about one of its values.
  const path = name === "tenant" && attribute !== undefined ? `${name}.${attribute}` : name;
  const optional = need !== "needed" || has(place.guarded, path) || keys.some((key) => place.perhapsBound.has(key));
  place.uses.push(attribute === undefined ? { name, offset, optional } : { name, attribute, offset, optional });
}

function visitArguments(place: Place, { positional, named }: Call): void {
  for (const argument of positional) visit(place, argument, "needed");
  for (const [, argument] of named) visit(place, argument, "needed");
}

function visitTarget(place: Place, node: Expression & { target: Expression }, need: Need): void {
  if (node.target.kind === "name") record(place, node.target, need, rootOf(node)?.attribute);
  else visit(place, node.target, need);
}

function visitComparison(place: Place, { first, rest }: Expression & { kind: "compare" }, need: Need): void {
  const lenient = need === "tested" ? need : "tolerated";
  const operands = [first, ...rest.map(([, operand]) => operand)];
  for (const [index, operand] of operands.entries()) {
    const isOrdered = [rest[index - 1], rest[index]].some((link) => link && /[<>]/.test(link[0]));
    const isCounted = operand.kind === "filter" && /^(length|count)$/.test(operand.call.name);
    const isInText = rest[index]?.[0].endsWith("in") && !["list", "tuple"].includes(rest[index][1].kind);
    visit(place, operand, (isOrdered && !isCounted) || isInText ? "needed" : lenient);
  }
}

function visit(place: Place, node: Expression, need: Need): void {
  const visitAll = (nodes: Expression[]): void => {
    for (const one of nodes) visit(place, one, "needed");
  };
  switch (node.kind) {
    case "name":
      record(place, node, need);
      break;
    case "member":
      visitTarget(place, node, need);
      visit(place, node.key, "needed");
      break;
    case "method": {
      const isTenantGet = node.call.name === "get" && node.target.kind === "name" && node.target.name === "tenant";
      visitTarget(place, node, need === "tested" || isTenantGet ? "tested" : "needed");
      visitArguments(place, node.call);
      break;
    }
    case "filter": {
      const passesOn = need === "tested" && FILTERS_THAT_CAN_TEST_NOTHING.test(node.call.name);
      const isDefault = node.call.name === "default" || node.call.name === "d";
      visit(place, node.target, passesOn ? need : isDefault ? "tolerated" : "needed");
      visitArguments(place, node.call);
      break;
    }
    case "test":
      visit(place, node.target, TESTS_THAT_NEED_A_VALUE.test(node.call.name) ? "needed" : "tolerated");
      visitArguments(place, node.call);
      break;
    case "function":
      visitArguments(place, node.call);
      break;
    case "not":
      visit(place, node.target, "tested");
      break;
    case "and":
    case "or":
      // `a or b` never comes to an undefined `a`, but `a and b` does.
      visit(place, node.left, node.kind === "or" && need === "needed" ? "tolerated" : need);
      visit(given(place, node.left, node.kind === "and"), node.right, need);
      break;
    case "conditional":
      visit(place, node.test, "tested");
      visit(given(place, node.test, true), node.value, need);
      if (node.otherwise) visit(given(place, node.test, false), node.otherwise, need);
      break;
    case "compare":
      visitComparison(place, node, need);
      break;
    case "list":
    case "tuple":
    case "concat":
      visitAll(node.items);
      break;
    case "dict":
      visitAll(node.entries.flat());
      break;
    case "slice":
      visitAll([node.target, ...node.bounds]);
      break;
    case "arithmetic":
      visitAll([node.left, node.right]);
      break;
    case "negative":
    case "positive":
      visitAll([node.target]);
  }
}

function bind(place: Place, target: Target, owner: number): void {
  if (target.kind === "name") place.bound.own.add(bindingKey(target.name, owner));
  else if (target.kind === "attribute") visit(place, target.namespace, "needed");
  else for (const part of target.targets) bind(place, part, owner);
}

function visitIf(place: Place, { branches, otherwise }: Statement & { kind: "if" }): void {
  const rest: Place = { ...place, guarded: { own: new Set(), parent: place.guarded } };
  const assigned: Set<string>[] = [];
  for (const { test, body } of branches) {
    visit(rest, test, "tested");
    assigned.push(visitBody(inner(given(rest, test, true)), body));
    for (const path of provenBy(test, false)) rest.guarded.own.add(path);
  }
  assigned.push(visitBody(inner(rest), otherwise));
  for (const key of new Set(assigned.flatMap((keys) => [...keys]))) {
    (assigned.every((keys) => keys.has(key)) ? place.bound.own : place.perhapsBound).add(key);
  }
}

/** Returns the keys that the body is sure to assign. */
function visitBody(place: Place, body: readonly Statement[]): Set<string> {
  for (const node of body) {
    if (node.kind === "output") visit(place, node.value, "needed");
    else if (node.kind === "if") visitIf(place, node);
    else if (node.kind === "set") {
      visit(place, node.value, "needed");
      bind(place, node.target, node.owner);
    } else if (node.kind === "capture") {
      visitBody(inner(place), node.body);
      for (const filter of node.filters) visitArguments(place, filter);
      if (node.target) bind(place, node.target, node.owner);
    } else if (node.kind === "with") {
      const inside = inner(place);
      for (const [target, value] of node.bindings) {
        visit(place, value, "needed");
        bind(inside, target, node.owner);
      }
      visitBody(inside, node.body);
    } else if (node.kind === "for") {
      visit(place, node.items, "needed");
      const inside = inner(place);
      bind(inside, node.target, node.owner);
      if (node.test) visit(inside, node.test, "tested");
      inside.bound.own.add(bindingKey("loop", node.owner));
      visitBody(node.test ? given(inside, node.test, true) : inside, node.body);
      visitBody(inner(place), node.otherwise);
    }
  }
  return place.bound.own;
}

/** Every use of a variable that must come from the data, in the order written. */
export function variableUses(template: Template): VariableUse[] {
  const place: Place = { uses: [], bound: { own: new Set() }, perhapsBound: new Set(), guarded: { own: new Set() } };
  visitBody(place, template.body);
  return place.uses.sort((left, right) => left.offset - right.offset);
}
