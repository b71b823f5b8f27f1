/** Holds what layers and tenants' values add to a prompt against the content rules. */
import type { ResolvedSection } from "../../core/body.ts";
import type { CompiledBase } from "../../core/compile.ts";
import { type Data, isMapping } from "../../core/data.ts";
import { error, inside, type Place } from "../../core/diagnostic.ts";
import type { AppliedPatch } from "../../core/pieces.ts";
import { plural } from "../../core/printable.ts";
import type { Effective } from "../../core/resolve.ts";
import type { GivenValue } from "../../core/variables.ts";
import type { Finding } from "../policy.ts";
import { previewOf, usesOf, withoutTags } from "../preview.ts";
import { headingRules } from "./headings.ts";
import { beyond, keyOf, type Match, type Reader, readerOf } from "./matches.ts";
import type { ContentRule } from "./rules.ts";
import { type Author, authorOf, nearEdits, type Span, spansOf } from "./spans.ts";

/** One base, with the rules that what is added to it must keep. */
export interface Standard {
  base: CompiledBase;
  rules: readonly ContentRule[];
  /** A rule's matches in the base itself. */
  inBase: Reader;
}

/** One patch can match a rule thousands of times. */
const MAX_FINDINGS_A_VALUE = 5;

export function standardFor(base: CompiledBase, rules: readonly ContentRule[]): Standard {
  const known = new Map<ContentRule, Match[]>();
  const read = readerOf(spansOf(base.sections, []));
  return {
    base,
    rules: [...rules, ...headingRules(base)],
    inBase(rule) {
      if (!known.has(rule)) known.set(rule, read(rule));
      return known.get(rule) ?? [];
    },
  };
}

function findingsOf(rule: ContentRule, matches: readonly Match[]): Finding[] {
  const counts = new Map<string, number>();
  return matches.flatMap(({ author, place, found }) => {
    if (!author || !place) return [];
    counts.set(author.label, (counts.get(author.label) ?? 0) + 1);
    if ((counts.get(author.label) ?? 0) > MAX_FINDINGS_A_VALUE) return [];
    const finding = error(rule.code, place, `${author.label} ${rule.message(found)}`, rule.hint);
    return { ...finding, section: author.section, isTeams: rule.isTeams };
  });
}

/** What `patches` bring into the result, by what they write or by what they cut. */
export function judgeResult(
  { rules, inBase }: Standard,
  sections: readonly ResolvedSection[],
  patches: readonly AppliedPatch[],
): Finding[] {
  if (patches.length === 0) return [];
  const spans = spansOf(sections, patches);
  const near = readerOf(nearEdits(spans));
  const suspected = rules.filter((rule) => near(rule).some(({ author }) => author));
  if (suspected.length === 0) return [];
  const whole = readerOf(spans);
  return suspected.flatMap((rule) => findingsOf(rule, beyond(whole(rule), inBase(rule))));
}

/** Patches whose text is not in the result: they failed, were overwritten, or are for another version. */
export function judgeAlone({ rules, inBase }: Standard, patches: readonly AppliedPatch[]): Finding[] {
  return patches.flatMap((applied) => {
    const read = readerOf([{ text: applied.patch.value, author: authorOf(applied), offset: 0 }]);
    return rules.flatMap((rule) => findingsOf(rule, beyond(read(rule), inBase(rule))));
  });
}

function variableAuthor({ name, place }: GivenValue): Author {
  return { label: `The value of tenant.${name}`, place: inside(place, "variables", name), rank: 0 };
}

function textsOf(data: Data, place: Place): { text: string; place: Place; offset?: number }[] {
  if (typeof data === "string") return [{ text: data, place, offset: 0 }];
  if (Array.isArray(data)) return data.flatMap((item, index) => textsOf(item, inside(place, index)));
  if (!isMapping(data)) return [];
  return data.entries.flatMap(([key, value]) => [{ text: key, place }, ...textsOf(value, inside(place, key))]);
}

/** A tenant's values, each by itself. They can land anywhere, in a locked section too. */
export function judgeValues({ base, rules }: Standard, given: readonly GivenValue[]): Finding[] {
  return given.flatMap((value) => {
    // No template prints a value that the base does not declare, but a secret is in git all the same.
    const isDeclared = base.base.tenantVariables.some(({ name }) => name === value.name);
    const author = variableAuthor(value);
    const spans = textsOf(value.data, author.place).flatMap(({ text, place, offset }): Span[] => [
      { text, offset, author: { ...author, place } },
      { text: "\n" },
    ]);
    const read = readerOf(spans);
    return rules.flatMap((rule) => (isDeclared || rule.isSecret ? findingsOf(rule, read(rule)) : []));
  });
}

/**
 * What appears only once the template runs: a phrase split by a comment, built from literals, or finished by a
 * tenant's value. Branches and loops move the base's words about, so any like match in the base excuses one here.
 */
export function judgeRendered(
  { base, rules, inBase }: Standard,
  effective: Effective,
  patches: readonly AppliedPatch[],
  given: readonly GivenValue[],
  found: readonly Finding[],
): Finding[] {
  if (!base.base.template) return [];
  return effective.resolved.flatMap((resolved, index) => {
    if (!resolved.text.includes("{")) return [];
    const { id } = resolved.section;
    const last = patches.findLast(({ section, layer }) => section === id && layer !== "feature");
    const patch = last ?? patches.findLast(({ section }) => section === id);
    const reads = (name: string): boolean =>
      usesOf(resolved).some((use) => use.name === "tenant" && (use.attribute ?? name) === name);
    const values = given.filter(({ name }) => reads(name)).map(variableAuthor);
    const author = patch && (last || values.length === 0) ? authorOf(patch) : values.at(-1);
    if (!author) return [];

    const texts = new Set([previewOf(effective, resolved).text, previewOf(effective, resolved, true).text]);
    if (patch) texts.add(withoutTags(resolved.text));
    const label = `${author.label}, once the template is rendered,`;
    const read = readerOf([{ text: [...texts].join("\n.\n"), author: { ...author, label, section: id } }]);
    return rules.flatMap((rule) => {
      const matches = read(rule);
      if (matches.length === 0) return [];
      const isKnown = ({ code, section, file, at }: Finding): boolean =>
        code === rule.code &&
        (section === id || values.some(({ place }) => place.file === file && place.at?.[1] === at?.[1]));
      if (found.some(isKnown)) return [];
      const original = base.sections[index] ?? resolved;
      const plain = { ...effective, variablesJson: "{}" };
      const own = [withoutTags(original.text), previewOf(plain, original).text, previewOf(plain, original, true).text];
      const excuses = [...inBase(rule), ...readerOf([{ text: own.join("\n.\n") }])(rule)];
      const keys = new Set(excuses.filter(({ isFrame }) => !isFrame).map((match) => keyOf(match.found)));
      return findingsOf(rule, matches.filter((match) => !keys.has(keyOf(match.found))).slice(0, 1));
    });
  });
}

/** Lines that the base has too are not new, so a fork is as long as its own changes. */
export function judgeLength({ base }: Standard, patches: readonly AppliedPatch[], limit: number): Finding[] {
  const adding = patches.filter(({ patch }) => patch.op !== "redact");
  if (adding.reduce((sum, { patch }) => sum + patch.value.length, 0) <= limit) return [];
  const spare = new Map<string, number>();
  for (const line of base.sections.flatMap(({ text }) => text.split("\n"))) spare.set(line, (spare.get(line) ?? 0) + 1);
  let added = 0;
  let over: AppliedPatch | undefined;
  for (const applied of adding) {
    for (const line of applied.patch.value.split("\n")) {
      const left = spare.get(line) ?? 0;
      if (left > 0) spare.set(line, left - 1);
      else added += line.length || 1;
    }
    if (added > limit) over ??= applied;
  }
  if (!over) return [];
  const message = `The patches of ${over.layer} "${over.name}" add ${plural(added, "character")}, over the limit of ${limit}.`;
  const hint = "Shorten them, or raise `lint.max_added_characters` in promptpatch.yaml.";
  return [{ ...error("too-long", inside(over.place, "value"), message, hint), section: over.section }];
}
