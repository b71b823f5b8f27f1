/** Two effective prompts compared: their sections, and all else that reaches the model. */
import { frame } from "../core/assemble.ts";
import type { ResolvedSection } from "../core/body.ts";
import type { CompiledBase } from "../core/compile.ts";
import { canonicalJson } from "../core/hash.ts";
import type { Section } from "../core/model.ts";
import { isBlank } from "../core/pieces.ts";
import type { Effective } from "../core/resolve.ts";
import { type DiffLine, diffText, withContext } from "./text.ts";

interface SectionDiff {
  id: string;
  /** A blank section is not in the prompt, so filling one adds it and emptying one removes it. */
  change: "added" | "removed" | "changed";
  /** Of its heading, body and closing. */
  lines: readonly DiffLine[];
}

/** A change outside the text, such as `model.temperature`, `tools`, `tenant.company` or `sections.tone.role`. */
interface FieldDiff {
  field: string;
  /** As JSON; `null` where it is not set. */
  old: string | null;
  new: string | null;
  lines: readonly DiffLine[];
}

export interface PromptDiff {
  sections: readonly SectionDiff[];
  fields: readonly FieldDiff[];
  /** Why the hashes differ, where the model gets the same from both. */
  note?: string;
}

export interface DiffOptions {
  /** Unchanged lines to keep on each side of a change; all of its section's by default. */
  context?: number;
}

/** A missing side counts as an empty prompt. The result is empty only if the hashes are equal. */
export function diffPrompts(
  before: Effective | undefined,
  after: Effective | undefined,
  { context }: DiffOptions = {},
): PromptDiff {
  const { pairs, fields: shared, sections: known } = sharedPart(before, after, context);
  const sections: SectionDiff[] = [];
  for (const [index, { id, old, now }] of pairs.entries()) {
    const [was, is] = [before?.resolved[old?.index ?? -1], after?.resolved[now?.index ?? -1]];
    let latest = known[index];
    if (!latest || latest.from !== was?.text || latest.to !== is?.text) {
      latest = { from: was?.text, to: is?.text, diff: diffSection(id, was, is, context) };
      known[index] = latest;
    }
    if (latest.diff) sections.push(latest.diff);
  }
  const hasValues = [before, after].some((each) => each && each.variablesJson !== "{}");
  const fields = hasValues ? [...diffFields(settingValues(before, after), context), ...shared.layout] : shared.all;
  if (sections.length + fields.length > 0 || before?.sha === after?.sha) return { sections, fields };
  const cause =
    before?.compiled.sha === after?.compiled.sha
      ? "other patches or values come to the same text"
      : "the base differs only in what is replaced, overridden or left out here";
  return { sections, fields, note: `The model gets the same, but the hash differs: ${cause}.` };
}

interface SharedPart {
  context: number | undefined;
  pairs: SectionPair<{ section: Section; index: number }>[];
  /** For each pair, the bodies that were last compared. */
  sections: ({ from?: string; to?: string; diff?: SectionDiff } | undefined)[];
  /** `all` holds for tenants that give no values. */
  fields: { layout: FieldDiff[]; all: FieldDiff[] };
}

const sharedParts = new WeakMap<CompiledBase, WeakMap<CompiledBase, SharedPart>>();

/** What depends on the two bases alone, and so is worked out once for all of their tenants. */
function sharedPart(before: Effective | undefined, after: Effective | undefined, context?: number): SharedPart {
  // A preview of faulty patches can lack a section.
  const isWhole =
    before && after && [before, after].every((each) => each.resolved.length === each.compiled.sections.length);
  const known = isWhole && sharedParts.get(after.compiled)?.get(before.compiled);
  if (known && known.context === context) return known;
  const [old = [], now = []] = [before, after].map((each) =>
    each?.resolved.map(({ section }, index) => ({ section, index })),
  );
  const pairs = pairSections(old, now);
  const layout = diffFields(layoutValues(pairs, old), context);
  const [from, to] = [before, after].map((each) => each && { compiled: each.compiled, variablesJson: "{}" });
  const part = {
    context,
    pairs,
    sections: [],
    fields: { layout, all: [...diffFields(settingValues(from, to), context), ...layout] },
  };
  if (isWhole) {
    sharedParts.set(after.compiled, (sharedParts.get(after.compiled) ?? new WeakMap()).set(before.compiled, part));
  }
  return part;
}

function linesOf(old: string, now: string, context: number | undefined): DiffLine[] {
  return context === undefined ? diffText(old, now) : withContext(diffText(old, now), context);
}

function diffSection(
  id: string,
  old: ResolvedSection | undefined,
  now: ResolvedSection | undefined,
  context?: number,
): SectionDiff | undefined {
  const [from, to] = [shownText(old), shownText(now)];
  if (from === to) return undefined;
  return { id, change: from ? (to ? "changed" : "removed") : "added", lines: linesOf(from, to, context) };
}

function diffFields(values: readonly Values[], context?: number): FieldDiff[] {
  return values.flatMap(([field, old, now]) =>
    old === now ? [] : { field, old: old ?? null, new: now ?? null, lines: linesOf(spread(old), spread(now), context) },
  );
}

export function isEmptyDiff({ sections, fields, note }: PromptDiff): boolean {
  return sections.length === 0 && fields.length === 0 && note === undefined;
}

interface SectionPair<T> {
  /** The later id. */
  id: string;
  old?: T;
  now?: T;
}

/** Sections matched by id or by `renamed_from`, in the later order; those that are gone come last. */
export function pairSections<T extends { section: Section }>(
  before: readonly T[],
  after: readonly T[],
): SectionPair<T>[] {
  const unmatched = new Map(before.map((each) => [each.section.id, each]));
  const take = (id: string | undefined): T | undefined => {
    const found = unmatched.get(id ?? "");
    unmatched.delete(id ?? "");
    return found;
  };
  const pairs = after.map((now): SectionPair<T> => ({ id: now.section.id, old: take(now.section.id), now }));
  for (const pair of pairs) pair.old ??= take(pair.now?.section.renamedFrom.find((id) => unmatched.has(id)));
  return [...pairs, ...[...unmatched].map(([id, old]) => ({ id, old }))];
}

function shownText(part: ResolvedSection | undefined): string {
  return part && !isBlank(part.text) ? frame(part) : "";
}

type Values = [field: string, old: string | undefined, now: string | undefined];

type Setup = Pick<Effective, "compiled" | "variablesJson">;

function settingValues(before: Setup | undefined, after: Setup | undefined): Values[] {
  const [old, now] = [settingsOf(before), settingsOf(after)];
  return [...new Set([...old.keys(), ...now.keys()])].map((field) => [field, old.get(field), now.get(field)]);
}

function settingsOf(effective: Setup | undefined): Map<string, string | undefined> {
  const settings = new Map<string, string | undefined>();
  if (!effective) return settings;
  const { model = {}, template, toolsJson, outputSchemaJson, variables, tenantVariables } = effective.compiled.base;
  for (const [key, value] of Object.entries(model)) settings.set(`model.${key}`, canonicalJson(value));
  settings.set("template", template ? undefined : "false");
  settings.set("tools", toolsJson).set("output_schema", outputSchemaJson);
  for (const { name, defaultJson } of variables) settings.set(`variables.${name}.default`, defaultJson);
  for (const { name, defaultJson } of tenantVariables) settings.set(`tenant.${name}`, defaultJson);
  for (const [name, value] of Object.entries(JSON.parse(effective.variablesJson))) {
    settings.set(`tenant.${name}`, JSON.stringify(value));
  }
  return settings;
}

function layoutValues<T extends { section: Section }>(
  pairs: readonly SectionPair<T>[],
  before: readonly T[],
): Values[] {
  const values: Values[] = [];
  const newIds = new Map<T, string>();
  for (const { id, old, now } of pairs) {
    const compare = (key: string, read: (section: Section) => unknown): void => {
      const [from, to] = [old && read(old.section), now && read(now.section)];
      if (from !== to) values.push([`sections.${id}.${key}`, JSON.stringify(from), JSON.stringify(to)]);
    };
    compare("messages_from", (section) => section.messagesFrom);
    if (!old || !now) continue;
    newIds.set(old, id);
    for (const key of ["id", "role", "gap"] as const) compare(key, (section) => section[key]);
  }
  const oldOrder = before.flatMap((each) => newIds.get(each) ?? []);
  return [...values, ["order of sections", JSON.stringify(oldOrder), JSON.stringify([...newIds.values()])]];
}

/** Long JSON over several lines, so that one changed key shows as one changed line. */
function spread(json = ""): string {
  return json.length > 100 ? JSON.stringify(JSON.parse(json), null, 2) : json;
}
