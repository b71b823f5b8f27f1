/** Works out how large a change to a base is, from what it can break. */
import type { CompiledBase } from "../core/compile.ts";
import type { JsonSchema } from "../core/data.ts";
import { canonicalJson } from "../core/hash.ts";
import { findSection } from "../core/layers.ts";
import { named, type Section, type Variable } from "../core/model.ts";
import { requiredVariables } from "../core/render.ts";

export const BUMPS = ["patch", "minor", "major"] as const;
export type Bump = (typeof BUMPS)[number];

export interface Reason {
  bump: Exclude<Bump, "patch">;
  reason: string;
}

const MERGE_POINT = /merge_point\(\s*(["'])(.*?)\1\s*\)/g;
const UNCHECKED_KEYWORDS = new Set(["title", "description", "default", "examples", "required"]);

const major = (reason: string): Reason => ({ bump: "major", reason });
const minor = (reason: string): Reason => ({ bump: "minor", reason });

/**
 * What makes `next` more than a rewording of `old`. Major: a tenant's patch or a caller that worked may now fail.
 * Minor: nothing breaks, but there is more to use, or the model is asked differently.
 */
export function bumpReasons(old: CompiledBase, next: CompiledBase): Reason[] {
  return [...sectionReasons(old, next), ...variableReasons(old, next), ...otherReasons(old, next)];
}

/** The size of the step between two version numbers. */
export function bumpBetween(from: string, to: string): Bump {
  const [a, b] = [from.split("."), to.split(".")];
  if (a[0] !== b[0]) return "major";
  return a[1] === b[1] ? "patch" : "minor";
}

function* sectionReasons({ base: old }: CompiledBase, { base: next }: CompiledBase): Generator<Reason> {
  const kept: Section[] = [];
  for (const before of old.sections) {
    const after = findSection(next.sections, before.id);
    if (after) kept.push(after);
    yield* after ? compareSection(before, after) : [major(`section "${before.id}" is removed`)];
    for (const id of after ? before.renamedFrom : []) {
      if (!findSection(next.sections, id)) yield major(`the earlier section id "${id}" no longer works`);
    }
  }
  for (const section of next.sections) {
    if (kept.includes(section)) continue;
    const needsText = section.required && section.text === "" && !section.messagesFrom;
    yield needsText ? major(`new section "${section.id}" must be filled`) : minor(`section "${section.id}" is new`);
  }
  const order = next.sections.filter((section) => kept.includes(section));
  if (order.some((section, index) => section !== kept[index])) yield minor("sections are in another order");
}

function* compareSection(before: Section, after: Section): Generator<Reason> {
  const name = `section "${after.id}"`;
  const lost = before.ops.filter((op) => !after.ops.includes(op));
  if (lost.length > 0)
    yield major(after.ops.length ? `${name} no longer allows ${lost.join(", ")}` : `${name} is locked`);
  if (after.ops.some((op) => !before.ops.includes(op))) yield minor(`${name} allows more operations`);
  if (after.required && !before.required && after.ops.length > 0) yield major(`${name} may no longer be empty`);
  if (before.messagesFrom !== after.messagesFrom) yield major(`${name} takes its messages from elsewhere`);
  if (before.id !== after.id) yield minor(`section "${before.id}" is now called "${after.id}"`);
  if (before.role !== after.role) yield minor(`${name} has another role`);

  const [had, has] = [mergePoints(before), mergePoints(after)];
  for (const point of had) if (!has.includes(point)) yield major(`${name} has lost the merge point "${point}"`);
  for (const point of has) if (!had.includes(point)) yield minor(`${name} has a new merge point "${point}"`);
}

function mergePoints({ ops, text }: Section): string[] {
  return ops.includes("inject") ? [...text.matchAll(MERGE_POINT)].map((match) => match[2] ?? "") : [];
}

function* variableReasons(old: CompiledBase, next: CompiledBase): Generator<Reason> {
  const needed = requiredVariables(old.base, old.sections);
  for (const name of requiredVariables(next.base, next.sections)) {
    if (!needed.includes(name)) yield major(`variable "${name}" is now required`);
  }
  yield* compareDeclared(old.base.variables, next.base.variables, "");
  yield* compareDeclared(old.base.tenantVariables, next.base.tenantVariables, "tenant.");
  for (const before of old.base.tenantVariables) {
    if (!named(next.base.tenantVariables, before.name)) yield major(`variable "tenant.${before.name}" is removed`);
  }
  for (const after of next.base.tenantVariables) {
    const before = named(old.base.tenantVariables, after.name);
    if (tenantMustGive(next, after) && !(before && tenantMustGive(old, before))) {
      yield major(`variable "tenant.${after.name}" is now required`);
    }
  }
}

function tenantMustGive({ base }: CompiledBase, { name, schema, defaultJson }: Variable): boolean {
  const isUsed = base.sections.some(({ text, heading }) => `${heading} ${text}`.includes(`tenant.${name}`));
  return defaultJson === undefined && schema.required !== false && (schema.required === true || isUsed);
}

function* compareDeclared(old: readonly Variable[], next: readonly Variable[], prefix: string): Generator<Reason> {
  for (const after of next) {
    const before = named(old, after.name);
    const name = `variable "${prefix}${after.name}"`;
    if (!before) yield minor(`${name} is new`);
    else if (narrows(before.schema, after.schema)) yield major(`${name} has a schema that may refuse earlier values`);
    else if (narrows(after.schema, before.schema)) yield minor(`${name} accepts more values`);
  }
}

/** Errs towards yes: any check that is new or changed narrows, except a list of choices that only grew. */
function narrows(before: JsonSchema, after: JsonSchema): boolean {
  return Object.entries(after).some(([keyword, value]) => {
    if (UNCHECKED_KEYWORDS.has(keyword) && !(keyword === "required" && Array.isArray(value))) return false;
    if (keyword !== "enum" || !before.enum) return canonicalJson(value) !== canonicalJson(before[keyword]);
    const choices = new Set(after.enum?.map(canonicalJson));
    return before.enum.some((choice) => !choices.has(canonicalJson(choice)));
  });
}

function* otherReasons(old: CompiledBase, next: CompiledBase): Generator<Reason> {
  if (canonicalJson(old.outputSchema) !== canonicalJson(next.outputSchema)) yield major("the output schema differs");
  if (old.base.template !== next.base.template) yield major("`template` differs, so braces mean something else");
  for (const { name } of old.features) if (!named(next.features, name)) yield major(`feature "${name}" is removed`);
  for (const { name } of next.features) if (!named(old.features, name)) yield minor(`feature "${name}" is new`);
  if (canonicalJson(old.model) !== canonicalJson(next.model)) yield minor("the model or its settings differ");
  if (old.base.toolsJson !== next.base.toolsJson) yield minor("the tools differ");
  if (old.base.budget !== next.base.budget) yield minor("the budget differs");
}
