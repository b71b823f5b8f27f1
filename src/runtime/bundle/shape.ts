/** The format's types, checked. A checksum catches damage, but not a tool that wrote something else and sealed it. */
import { isName, MAJOR_PATTERN, parseRef, VERSION_PATTERN } from "../../core/names.ts";
import { isObject } from "../../core/plain.ts";
import { templateFault } from "../../core/template-guard.ts";
import { EXPERIMENT_STATES, VERSION_STATES } from "../../core/transitions.ts";
import type { Bundle, BundledBase } from "./format.ts";

type Test = (value: unknown) => boolean;
type Fields = Readonly<Record<string, Test>>;

const text = (value: unknown): value is string => typeof value === "string";
const flag: Test = (value) => typeof value === "boolean";
const name: Test = (value) => text(value) && isName(value);
const ref: Test = (value) => text(value) && parseRef(value) !== undefined;

function list(item: Test): Test {
  return (value) => Array.isArray(value) && value.every(item);
}

function oneOf(choices: readonly unknown[]): Test {
  return (value) => choices.includes(value);
}

function upTo(most: number): Test {
  return (value) => typeof value === "number" && value >= 0 && value <= most;
}

function matching(pattern: string): Test {
  const whole = new RegExp(`^${pattern}$`);
  return (value) => text(value) && whole.test(value);
}

/** Throws where the text is not JSON. */
function json(test: Test): Test {
  return (value) => text(value) && test(JSON.parse(value));
}

/** Other keys pass, so that a later release may add those that this one can safely ignore. */
function record(required: Fields, optional: Fields = {}): Test {
  const [needed, allowed] = [Object.entries(required), Object.entries(optional)];
  return (value) =>
    isObject(value) &&
    needed.every(([key, test]) => test(value[key])) &&
    allowed.every(([key, test]) => value[key] === undefined || test(value[key]));
}

const version = matching(VERSION_PATTERN);
const errors = list(record({ code: text }, { file: text }));
const op = oneOf(["append", "prepend", "replace", "redact", "inject"]);

const scalar = record({ typed: text, value: (value) => value === null || flag(value) || typeof value === "number" });
const values: Test = list((pair) => Array.isArray(pair) && text(pair[0]) && data(pair[1]));
const data: Test = (value) => {
  if (Array.isArray(value)) return value.every(data);
  return isObject(value) && "entries" in value ? values(value.entries) : text(value) || scalar(value);
};

const patch = record({ section: text, op, value: text }, { find: text, at: text, lock: flag, versions: text });
// An empty passage is found everywhere, without end.
const patches = list((each) => patch(each) && isObject(each) && (each.op !== "redact" || each.value !== ""));
const layers = list(record({ name }, { errors, patches, variables: values }));
const variables = list(record({ name: text, schema: isObject }, { default_json: json(() => true) }));

const section = record(
  { id: text },
  {
    text,
    heading: text,
    closing: text,
    gap: upTo(1000),
    role: oneOf(["user", "assistant"]),
    ops: list(op),
    required: flag,
    renamed_from: list(text),
    messages_from: text,
  },
);

const base: Fields = {
  errors,
  unreadable: flag,
  status: oneOf(["draft", "archived"]),
  sensitive: flag,
  template: flag,
  model: isObject,
  budget: upTo(Number.MAX_VALUE),
  sections: list(section),
  variables,
  tenant_variables: variables,
  tools_json: json(list(isObject)),
  output_schema_json: json(isObject),
  extends: ref,
  patches,
  features: layers,
};

/** Patching takes it for granted that a base's own text parses. */
function baseOf(version: Test): Test {
  const hasShape = record({ version }, base);
  const parses = ({ template, sections = [] }: BundledBase): boolean =>
    template === false || sections.every((each) => !templateFault(each.text ?? "", {}));
  return (value) => hasShape(value) && parses(value as BundledBase);
}

const released = record(
  { version, state: oneOf(VERSION_STATES) },
  { percent: upTo(100), tenants: list(name), last_known_good: flag },
);
const experiment = record(
  {
    id: name,
    state: oneOf(EXPERIMENT_STATES),
    arms: list(record({ name, weight: upTo(100) }, { version, feature: name })),
  },
  { tenant: name, shipped: name },
);

const prompt = record(
  { name: text },
  {
    errors,
    lines: list(baseOf(matching(MAJOR_PATTERN))),
    versions: list(baseOf(version)),
    features: layers,
    release: record({}, { errors, versions: list(released), experiments: list(experiment) }),
  },
);

const binding = record({ base_prompt: ref }, { errors, patches, agents: layers });
const tenant = record(
  { name: text },
  {
    errors,
    variables: values,
    prompts: list(binding),
    unplaced: errors,
    left_out: list(text),
    only_listed_prompts: flag,
  },
);

const bundle = record(
  { prompts: list(prompt), tenants: list(tenant) },
  { commit: text, only_listed_tenants: flag, only_listed_prompts: flag },
);

/** May also throw where the answer is no. */
export function hasBundleShape(value: unknown): value is Bundle {
  return bundle(value);
}
