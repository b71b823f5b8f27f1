import { arithmetic } from "../values/arithmetic.ts";
import { compare, equals } from "../values/compare.ts";
import { toText } from "../values/print.ts";
import { Float, numberOf, typeName, Undefined } from "../values/types.ts";
import { type Builtin, type Library, takes } from "./builtin.ts";
import { hasOnlyCase } from "./strings.ts";

function isOneOf(...types: string[]): Builtin {
  return takes("", (_, value) => types.includes(typeName(value)));
}

function comparison(operator: string): Builtin {
  return takes("other", (run, value, other) => compare(run, operator, value, other));
}

const SEQUENCES = ["str", "list", "tuple", "range", "dict", "undefined"];

export const TESTS: Library = {
  defined: takes("", (_, value) => !(value instanceof Undefined)),
  undefined: isOneOf("undefined"),
  none: isOneOf("None"),
  boolean: isOneOf("bool"),
  true: takes("", (_, value) => value === true),
  false: takes("", (_, value) => value === false),
  integer: isOneOf("int"),
  float: isOneOf("float"),
  number: takes("", (_, value) => numberOf(value) !== undefined),
  string: isOneOf("str"),
  mapping: isOneOf("dict"),
  sequence: isOneOf(...SEQUENCES),
  iterable: isOneOf(...SEQUENCES, "dict_keys", "dict_values", "dict_items", "loop"),
  lower: takes("", (run, value) => hasOnlyCase(toText(run, value), "lower")),
  upper: takes("", (run, value) => hasOnlyCase(toText(run, value), "upper")),
  odd: takes("", (run, value) => equals(run, arithmetic(run, "%", value, 2), 1)),
  even: takes("", (run, value) => equals(run, arithmetic(run, "%", value, 2), 0)),
  divisibleby: takes("num", (run, value, divisor) => equals(run, arithmetic(run, "%", value, divisor), 0)),
  sameas: takes("other", (run, value, other) =>
    typeof value === "string" || value instanceof Float
      ? typeName(value) === typeName(other) && equals(run, value, other)
      : value === other,
  ),
  in: takes("seq", (run, value, container) => compare(run, "in", value, container)),
  ...Object.fromEntries(
    ["== eq equalto", "!= ne", "< lt lessthan", "<= le", "> gt greaterthan", ">= ge"].flatMap((line) => {
      const names = line.split(" ");
      return names.map((name) => [name, comparison(names[0] as string)]);
    }),
  ),
};
