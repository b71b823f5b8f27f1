import { type CallableKind, callable } from "./library/index.ts";
import { charge, type Run } from "./meter.ts";
import { bindingKey, type Call, type Expression } from "./syntax/tree.ts";
import { makeDict, memberOf, sliceOf } from "./values/access.ts";
import { arithmetic } from "./values/arithmetic.ts";
import { compare } from "./values/compare.ts";
import { joinText, toText } from "./values/print.ts";
import { admit, isFloat, isTrue, needNumber, Sequence, toFloat, Undefined } from "./values/types.ts";

export type Data = Readonly<Record<string, unknown>>;

export interface Scope {
  readonly values: Map<string, unknown>;
  readonly parent: Scope | undefined;
}

export interface Context extends Run {
  readonly data: Data;
  scope: Scope | undefined;
}

type Evaluate = (context: Context) => unknown;

type Node<Kind extends Expression["kind"]> = Expression & { kind: Kind };

/** How an error names an expression: `order.lines[0]`. */
function describe(node: Expression): string {
  if (node.kind === "name") return node.name;
  if (node.kind !== "member") return "(...)";
  const key = node.key.kind === "literal" ? node.key.value : undefined;
  if (typeof key === "string" && /^\w{1,60}$/.test(key)) return `${describe(node.target)}.${key}`;
  return `${describe(node.target)}[${typeof key === "number" ? key : "..."}]`;
}

function compileName({ name, owner, offset }: Node<"name">): Evaluate {
  const ownKey = bindingKey(name, owner);
  const missing = new Undefined(`"${name}"`, offset);
  return (context) => {
    for (let scope = context.scope; scope; scope = scope.parent) {
      const value = scope.values.get(scope.values.has(ownKey) ? ownKey : name);
      if (value !== undefined) return value;
    }
    const value = Object.hasOwn(context.data, name) ? admit(context.data[name]) : undefined;
    return value === undefined ? missing : value;
  };
}

function compileMember(node: Node<"member">): Evaluate {
  const [target, key] = [compileExpression(node.target), compileExpression(node.key)];
  const missing = new Undefined(`"${describe(node)}"`, node.offset);
  return (context) => {
    const value = memberOf(context, target(context), key(context));
    return value === undefined ? missing : value;
  };
}

export function compileCall(kind: CallableKind, call: Call): (context: Context, value: unknown) => unknown {
  const builtin = callable(kind, call.name);
  const positional = call.positional.map(compileExpression);
  const named = call.named.map(([name, argument]) => [name, compileExpression(argument)] as const);
  return (context, value) => {
    const positionalValues = positional.map((argument) => argument(context));
    const namedValues = new Map(named.map(([name, argument]) => [name, argument(context)]));
    context.at = call.offset;
    charge(context, 1);
    return builtin(context, value, positionalValues, namedValues);
  };
}

export function compileCondition(node: Expression): (context: Context) => boolean {
  const evaluate = compileExpression(node);
  return (context) => {
    const { testing } = context;
    context.testing = true;
    const holds = isTrue(context, evaluate(context));
    context.testing = testing;
    return holds;
  };
}

function compileComparison({ first, rest, offset }: Node<"compare">): Evaluate {
  const start = compileExpression(first);
  const links = rest.map(([operator, operand]) => [operator, compileExpression(operand)] as const);
  return (context) => {
    let left = start(context);
    for (const [operator, operand] of links) {
      const right = operand(context);
      context.at = offset;
      if (!compare(context, operator, left, right)) return false;
      left = right;
    }
    return true;
  };
}

/** Evaluates every operand, and then applies `operate` with errors pointing at `offset`. */
function operation(
  offset: number,
  operands: Expression[],
  operate: (run: Run, values: unknown[]) => unknown,
): Evaluate {
  const compiled = operands.map(compileExpression);
  return (context) => {
    const values = compiled.map((operand) => operand(context));
    context.at = offset;
    return operate(context, values);
  };
}

function compileNode(node: Expression): Evaluate {
  const { offset } = node;
  switch (node.kind) {
    case "literal":
      return () => node.value;
    case "name":
      return compileName(node);
    case "member":
      return compileMember(node);
    case "compare":
      return compileComparison(node);
    case "list":
      return operation(offset, node.items, (_, items) => items);
    case "tuple":
      return operation(offset, node.items, (_, items) => new Sequence("tuple", items));
    case "concat":
      return operation(offset, node.items, (run, items) => joinText(run, items, "", (item) => toText(run, item)));
    case "dict":
      return operation(offset, node.entries.flat(), (run, values) => {
        const entries = node.entries.map((_, index) => [values[index * 2], values[index * 2 + 1]] as const);
        return makeDict(run, entries);
      });
    case "slice":
      return operation(offset, [node.target, ...node.bounds], (run, [value, ...bounds]) => sliceOf(run, value, bounds));
    case "arithmetic":
      return operation(offset, [node.left, node.right], (run, [a, b]) => arithmetic(run, node.operator, a, b));
    case "negative":
    case "positive":
      return operation(offset, [node.target], (run, [value]) => {
        const signed = needNumber(run, value) * (node.kind === "negative" ? -1 : 1);
        return isFloat(value) ? toFloat(signed) : signed + 0;
      });
    case "not": {
      const holds = compileCondition(node.target);
      return (context) => !holds(context);
    }
    case "and":
    case "or": {
      const [left, right] = [compileExpression(node.left), compileExpression(node.right)];
      return (context) => {
        const value = left(context);
        return isTrue(context, value) === (node.kind === "or") ? value : right(context);
      };
    }
    case "conditional": {
      const [holds, value] = [compileCondition(node.test), compileExpression(node.value)];
      const nothing = new Undefined("", offset);
      const otherwise = node.otherwise ? compileExpression(node.otherwise) : (): unknown => nothing;
      return (context) => (holds(context) ? value(context) : otherwise(context));
    }
    case "function": {
      const call = compileCall("function", node.call);
      return (context) => call(context, node.owner);
    }
    default: {
      const [target, call] = [compileExpression(node.target), compileCall(node.kind, node.call)];
      return (context) => call(context, target(context));
    }
  }
}

export function compileExpression(node: Expression): Evaluate {
  const evaluate = compileNode(node);
  return (context) => {
    charge(context, 1);
    return evaluate(context);
  };
}
