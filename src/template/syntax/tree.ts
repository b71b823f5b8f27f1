export interface Arguments {
  positional: Expression[];
  named: [string, Expression][];
}

/** A filter, test, method or function with its arguments. The parser has checked that the name exists. */
export interface Call extends Arguments {
  name: string;
  offset: number;
}

export type Expression = { offset: number } & (
  | { kind: "literal"; value: unknown }
  | { kind: "name"; name: string; owner: number }
  | { kind: "list" | "tuple" | "concat"; items: Expression[] }
  | { kind: "dict"; entries: [Expression, Expression][] }
  | { kind: "member"; target: Expression; key: Expression }
  | { kind: "slice"; target: Expression; bounds: Expression[] }
  | { kind: "filter" | "test" | "method"; target: Expression; call: Call }
  | { kind: "function"; call: Call; owner: number }
  | { kind: "not" | "negative" | "positive"; target: Expression }
  | { kind: "and" | "or"; left: Expression; right: Expression }
  | { kind: "arithmetic"; operator: string; left: Expression; right: Expression }
  | { kind: "compare"; first: Expression; rest: [string, Expression][] }
  | { kind: "conditional"; test: Expression; value: Expression; otherwise: Expression | undefined }
);

/** What `set`, `for` and `with` assign to. */
export type Target =
  | { kind: "name"; name: string }
  | { kind: "unpack"; targets: Target[] }
  | { kind: "attribute"; namespace: Expression; name: string };

export interface Branch {
  test: Expression;
  body: Statement[];
}

export interface ForStatement {
  kind: "for";
  target: Target;
  items: Expression;
  test: Expression | undefined;
  body: Statement[];
  otherwise: Statement[];
}

export type Statement = { offset: number; owner: number } & (
  | { kind: "text"; text: string }
  | { kind: "output"; value: Expression }
  | { kind: "if"; branches: Branch[]; otherwise: Statement[] }
  | ForStatement
  | { kind: "set"; target: Target; value: Expression }
  | { kind: "with"; bindings: [Target, Expression][]; body: Statement[] }
  // A block `set` when it has a target, and a `filter` block when it has none.
  | { kind: "capture"; target: Target | undefined; filters: Call[]; body: Statement[] }
);

/** The key under which an owner's assignment is stored, so that no other owner reads it. The base's are everyone's. */
export function bindingKey(name: string, owner: number): string {
  return owner === 0 ? name : `${owner}:${name}`;
}
