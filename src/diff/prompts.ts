/** Two effective prompts compared: their sections, and all else that reaches the model. */
import { frame } from "../core/assemble.ts";
import type { ResolvedSection } from "../core/body.ts";
import { canonicalJson } from "../core/hash.ts";
import type { Section } from "../core/model.ts";
import { isBlank } from "../core/pieces.ts";
import type { Effective } from "../core/resolve.ts";
import { type DiffLine, diffText, withContext } from "./text.ts";

export interface SectionDiff {
  id: string;
  /** A blank section is not in the prompt, so filling one adds it and emptying one removes it. */
  change: "added" | "removed" | "changed";
  /** Of its heading, body and closing. */
  lines: readonly DiffLine[];
}

/** A change outside the text, such as `model.temperature`, `tools`, `tenant.company` or `sections.tone.role`. */
export interface FieldDiff {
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
  const linesOf = (old: string, now: string): DiffLine[] =>
    context === undefined ? diffText(old, now) : withContext(diffText(old, now), context);
  const pairs = pairSections(before?.resolved ?? [], after?.resolved ?? []);
  const sections = pairs.flatMap(({ id, old, now }): SectionDiff[] => {
    const [from, to] = [shownText(old), shownText(now)];
    return from === to ? [] : [{ id, change: from ? (to ? "changed" : "removed") : "added", lines: linesOf(from, to) }];
  });
  const values = [...settingValues(before, after), ...layoutValues(pairs, before?.resolved ?? [])];
  const fields = values.flatMap(([field, old, now]): FieldDiff[] =>
    old === now ? [] : [{ field, old: old ?? null, new: now ?? null, lines: linesOf(spread(old), spread(now)) }],
  );
  if (sections.length + fields.length > 0 || before?.sha === after?.sha) return { sections, fields };
  const cause =
    before?.compiled.sha === after?.compiled.sha
      ? "other patches or values come to the same text"
      : "the base differs only in what is replaced, overridden or left out here";
  return { sections, fields, note: `The model gets the same, but the hash differs: ${cause}.` };
}

export function isEmptyDiff({ sections, fields, note }: PromptDiff): boolean {
  return sections.length === 0 && fields.length === 0 && note === undefined;
}

export interface SectionPair<T> {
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

function settingValues(before: Effective | undefined, after: Effective | undefined): Values[] {
  const [old, now] = [settingsOf(before), settingsOf(after)];
  return [...new Set([...old.keys(), ...now.keys()])].map((field) => [field, old.get(field), now.get(field)]);
}

function settingsOf(effective: Effective | undefined): Map<string, string | undefined> {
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

function layoutValues(pairs: readonly SectionPair<ResolvedSection>[], before: readonly ResolvedSection[]): Values[] {
  const values: Values[] = [];
  const newIds = new Map<ResolvedSection, string>();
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
