/** Who will not get a change to a base, and why. */
import type { CompiledBase } from "../core/compile.ts";
import { inside, type Place, quote } from "../core/diagnostic.ts";
import { appliesTo, findSection } from "../core/layers.ts";
import type { Layer, Patch, Section } from "../core/model.ts";
import { compareVersions, isLine, majorOf } from "../core/names.ts";
import { textOf } from "../core/pieces.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { pairSections } from "./prompts.ts";
import { type Audience, audiencesOf, earlierWay, orBase, type Way, waysOf } from "./routes.ts";
import { diffText } from "./text.ts";

export interface LeftBehind extends Place {
  /** `null` for a feature or a variant by itself, which masks the change for whoever uses it. */
  tenant: string | null;
  prompt: string;
  /** The changed section. */
  section: string;
  reason: "replace" | "fork" | "variant" | "pin" | "redact";
  /** Set where only requests for this agent or feature miss the change. */
  agent?: string;
  feature?: string;
  /** The reason in words that follow the tenant's name: "replaces the section". */
  detail: string;
}

interface ChangedSection {
  id: string;
  old: string;
  now: string;
  /** False where only a variant's patches changed. */
  isRoot: boolean;
  /** The body is as it was: its heading or closing changed, or the section is gone. Only a pin misses that. */
  isFrame?: boolean;
}

type Finding = Omit<LeftBehind, "tenant" | "prompt">;

/**
 * One entry for each tenant and changed section that it will not get as written, in order of tenant. Drafts count
 * as well as what is served. `file` and `at` are those of the patch or pin, in `after`.
 */
export function leftBehind(
  before: Snapshot,
  after: Snapshot,
  only: { tenants?: readonly string[] } = {},
): LeftBehind[] {
  const find = leftBehindFinder(before, after);
  return audiencesOf([after], only.tenants).flatMap((audience) =>
    find(audience, waysOf(before, audience), waysOf(after, audience)),
  );
}

/** The same for one audience at a time, for a caller that has its ways already. */
export function leftBehindFinder(
  before: Snapshot,
  after: Snapshot,
): (audience: Audience, earlier: readonly Way[], later: readonly Way[]) => LeftBehind[] {
  const baseEdits = new Map<string, [CompiledBase, ChangedSection[]][]>();
  const editsOf = (prompt: string): [CompiledBase, ChangedSection[]][] => {
    const edits =
      baseEdits.get(prompt) ??
      edited(waysOf(before, { prompt }), waysOf(after, { prompt })).map(([way, changed]) => [way.compiled, changed]);
    baseEdits.set(prompt, edits);
    return edits;
  };
  return (audience, earlier, later) => {
    const pairs = edited(orBase(before, audience, earlier), later);
    const found = pairs.flatMap(([way, changed]) => changed.flatMap((section) => masks(way, section)));
    const ways = pairs.map(([way]) => way);
    if (audience.tenant !== undefined) found.push(...pinned(ways, editsOf(audience.prompt)));
    const distinct = new Map(found.map((each) => [`${each.section} ${each.agent} ${each.feature}`, each]));
    return [...distinct.values()].map((each) => ({
      tenant: audience.tenant ?? null,
      prompt: audience.prompt,
      ...each,
    }));
  };
}

type SoundWay = Way & Required<Pick<Way, "compiled" | "subject">>;

function edited(earlier: readonly Way[], later: readonly Way[]): [SoundWay, ChangedSection[]][] {
  return later.flatMap((way): [SoundWay, ChangedSection[]][] => {
    const old = earlierWay(earlier, way)?.compiled;
    if (!way.compiled || !way.subject) return [];
    // Moving to an older version, or onto a variant, is the tenant's own change and no fix of the base's.
    const isFix = old && !isOlder(way.compiled.version, old.version);
    return [[way as SoundWay, isFix ? changedSections(old, way.compiled) : []]];
  });
}

const known = new WeakMap<CompiledBase, WeakMap<CompiledBase, ChangedSection[]>>();

function changedSections(before: CompiledBase, after: CompiledBase): ChangedSection[] {
  const byBefore = known.get(after) ?? new WeakMap<CompiledBase, ChangedSection[]>();
  const chain = ({ variants }: CompiledBase): string => variants.map(({ name }) => name).join();
  const changed =
    byBefore.get(before) ??
    pairSections(before.bodies, after.bodies).flatMap(({ id, old, now }): ChangedSection[] => {
      if (!now) return [{ id, old: "", now: frameOf(undefined), isRoot: true, isFrame: true }];
      const [from, to] = [old?.section.text ?? "", now.section.text];
      if (from !== to) return [{ id, old: from, now: to, isRoot: true }];
      const frame = frameOf(now.section);
      const framed =
        old && frameOf(old.section) !== frame ? [{ id, old: "", now: frame, isRoot: true, isFrame: true }] : [];
      const patched = { id, old: textOf(old?.pieces ?? []), now: textOf(now.pieces), isRoot: false };
      return patched.old !== patched.now && chain(before) === chain(after) ? [patched, ...framed] : framed;
    });
  known.set(after, byBefore.set(before, changed));
  return changed;
}

function frameOf(section: Section | undefined): string {
  return section ? JSON.stringify([section.heading, section.closing]) : "";
}

function masks({ compiled, subject }: SoundWay, changed: ChangedSection): Finding[] {
  if (changed.isFrame) return [];
  const judge = (patch: Patch, place: Place, reason: LeftBehind["reason"], detail: string): Finding[] => {
    const finding = { section: changed.id, ...place };
    if (patch.op === "replace" && patch.find === undefined) return [{ ...finding, reason, detail }];
    if (patch.op !== "redact" || !cutsNewText(changed, patch.value)) return [];
    return [{ ...finding, reason: "redact", detail: `redacts ${quote(patch.value)} from the new text` }];
  };
  const inLayer = (layer: Layer | undefined, reason: LeftBehind["reason"], detail: string): Finding[] =>
    (layer?.patches ?? []).flatMap((patch) =>
      findSection(compiled.base.sections, patch.section)?.id === changed.id && appliesTo(patch, compiled.version)
        ? judge(patch, inside((layer as Layer).place, "patches", patch.index), reason, detail)
        : [],
    );

  const own = subject.binding?.patches?.value;
  const plain = [
    ...compiled.variantPatches.flatMap(({ section, patch, place, name }) =>
      changed.isRoot && section === changed.id
        ? judge(patch, place, "variant", `gets the section from variant "${name}", which replaces it`)
        : [],
    ),
    ...(own?.forkedFrom ? inLayer(own, "fork", "has its own fork") : inLayer(own, "replace", "replaces the section")),
  ];
  const whole = plain.findLast(({ reason }) => reason !== "redact");
  if (whole) return [whole];
  const isBase = !subject.tenant && compiled.variants.length === 0;
  const layers = isBase ? compiled.features : (subject.binding?.agents ?? []);
  const layered = layers.flatMap(({ name, file }) =>
    inLayer(file.value, "replace", "replaces the section").map((each) => ({
      ...each,
      [isBase ? "feature" : "agent"]: name,
    })),
  );
  return [...plain, ...layered];
}

/** Whether the passage occurs more often than it did, or now in or next to changed words. */
function cutsNewText({ old, now }: ChangedSection, passage: string): boolean {
  if (now.split(passage).length > old.split(passage).length) return true;
  return diffText(old, now).some(({ kind, text, parts = [{ text, changed: true }] }) => {
    if (kind !== "added" || !text.includes(passage)) return false;
    const marks = parts.map((part) => (part.changed ? "x" : " ").repeat(part.text.length)).join("");
    for (let at = text.indexOf(passage); at !== -1; at = text.indexOf(passage, at + passage.length)) {
      if (marks.slice(Math.max(0, at - 2), at + passage.length + 2).includes("x")) return true;
    }
    return false;
  });
}

/** A draft is newer than every published version of its line. */
export function isOlder(version: string, other: string): boolean {
  if (majorOf(version) !== majorOf(other)) return majorOf(version) < majorOf(other);
  return !isLine(version) && (isLine(other) || compareVersions(version, other) < 0);
}

function pinned(ways: readonly SoundWay[], edits: readonly [CompiledBase, ChangedSection[]][]): Finding[] {
  const { pin, place } = ways[0]?.subject.lineage ?? {};
  if (pin === undefined) return [];
  const lacks = ({ id, now, isFrame }: ChangedSection): boolean =>
    ways.every(({ compiled }) => {
      const section = findSection(compiled.base.sections, id);
      return (isFrame ? frameOf(section) : section?.text) !== now;
    });
  return edits.flatMap(([{ version }, changed]) => {
    const isBehind = isLine(pin) ? majorOf(pin) < majorOf(version) : isOlder(pin, version);
    const missed = isBehind ? changed.filter(lacks) : [];
    return missed.map(({ id }): Finding => ({ section: id, ...place, reason: "pin", detail: `is pinned to ${pin}` }));
  });
}
