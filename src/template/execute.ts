import { type Context, compileCall, compileCondition, compileExpression, type Scope } from "./evaluate.ts";
import { charge, chargeText, checkLength, fail } from "./meter.ts";
import { bindingKey, type ForStatement, type Statement, type Target } from "./syntax/tree.ts";
import { toText } from "./values/print.ts";
import { itemsOf, Loop, Namespace, wrongType } from "./values/types.ts";

export type Execute = (context: Context) => string;
type Assign = (context: Context, value: unknown) => void;
type Node<Kind extends Statement["kind"]> = Statement & { kind: Kind };

/** Runs `body` in a scope of its own. An error ends the whole render, so nothing needs restoring after one. */
export function scoped<Result>(context: Context, body: (context: Context) => Result): Result {
  const parent = context.scope;
  context.scope = { values: new Map(), parent };
  const result = body(context);
  context.scope = parent;
  return result;
}

function compileTarget(target: Target, owner: number, offset: number): Assign {
  if (target.kind === "name") {
    const key = bindingKey(target.name, owner);
    return (context, value) => (context.scope as Scope).values.set(key, value);
  }
  if (target.kind === "attribute") {
    const holder = compileExpression(target.namespace);
    return (context, value) => {
      const namespace = holder(context);
      context.at = offset;
      if (!(namespace instanceof Namespace)) wrongType(context, namespace, "a namespace() to assign into");
      if (namespace.owner !== owner) {
        fail(context, "a patch cannot assign into a namespace that it did not make", "Make one with namespace().");
      }
      namespace.values.set(target.name, value);
    };
  }
  const parts = target.targets.map((part) => compileTarget(part, owner, offset));
  return (context, value) => {
    context.at = offset;
    const items = itemsOf(context, value);
    if (items.length !== parts.length) fail(context, `cannot unpack ${items.length} values into ${parts.length} names`);
    for (const [index, assign] of parts.entries()) assign(context, items[index]);
  };
}

function compileFor(node: Statement & ForStatement): Execute {
  const source = compileExpression(node.items);
  const assign = compileTarget(node.target, node.owner, node.offset);
  const holds = node.test && compileCondition(node.test);
  const [body, otherwise] = [compileBody(node.body), compileBody(node.otherwise)];
  const loopKey = bindingKey("loop", node.owner);
  return (context) => {
    const value = source(context);
    context.at = node.items.offset;
    const isKept = (item: unknown): boolean =>
      !holds ||
      scoped(context, () => {
        assign(context, item);
        return holds(context);
      });
    const loop = new Loop(itemsOf(context, value).filter(isKept));
    if (loop.items.length === 0) return scoped(context, otherwise);
    const iterate = (): string => {
      assign(context, loop.items[loop.index]);
      (context.scope as Scope).values.set(loopKey, loop);
      return body(context);
    };
    let output = "";
    for (; loop.index < loop.items.length; loop.index++) {
      output += scoped(context, iterate);
      checkLength(context, output.length);
    }
    return output;
  };
}

function compileCapture(node: Node<"capture">): Execute {
  const body = compileBody(node.body);
  const filters = node.filters.map((call) => compileCall("filter", call));
  const assign = node.target && compileTarget(node.target, node.owner, node.offset);
  return (context) => {
    const text = scoped(context, body);
    chargeText(context, text.length);
    const value = filters.reduce((current: unknown, filter) => filter(context, current), text);
    if (!assign) return toText(context, value);
    assign(context, value);
    return "";
  };
}

function compileWith({ bindings, body, owner, offset }: Node<"with">): Execute {
  const assigns = bindings.map(([target]) => compileTarget(target, owner, offset));
  const sources = bindings.map(([, value]) => compileExpression(value));
  const execute = compileBody(body);
  return (context) => {
    const values = sources.map((source) => source(context));
    return scoped(context, () => {
      for (const [index, assign] of assigns.entries()) assign(context, values[index]);
      return execute(context);
    });
  };
}

function compileStatement(node: Statement): Execute {
  switch (node.kind) {
    case "text":
      return () => node.text;
    case "output": {
      const evaluate = compileExpression(node.value);
      return (context) => {
        const value = evaluate(context);
        return typeof value === "string" ? value : toText(context, value);
      };
    }
    case "if": {
      const branches = node.branches.map(({ test, body }) => ({
        holds: compileCondition(test),
        run: compileBody(body),
      }));
      const otherwise = compileBody(node.otherwise);
      return (context) => (branches.find(({ holds }) => holds(context))?.run ?? otherwise)(context);
    }
    case "set": {
      const [assign, evaluate] = [compileTarget(node.target, node.owner, node.offset), compileExpression(node.value)];
      return (context) => {
        assign(context, evaluate(context));
        return "";
      };
    }
    case "for":
      return compileFor(node);
    case "with":
      return compileWith(node);
    case "capture":
      return compileCapture(node);
  }
}

export function compileBody(body: readonly Statement[]): Execute {
  const steps = body.map((node) => ({ offset: node.offset, execute: compileStatement(node) }));
  return (context) => {
    let output = "";
    for (const { offset, execute } of steps) {
      context.at = offset;
      charge(context, 1);
      const text = execute(context);
      checkLength(context, output.length + text.length);
      output += text;
    }
    return output;
  };
}
