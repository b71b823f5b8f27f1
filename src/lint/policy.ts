/** What settings may do to findings: set severities and waive. Faults that stop a prompt resolving are out of their reach. */
import { type Diagnostic, error, inside, type Place, quote } from "../core/diagnostic.ts";
import { suggest } from "../core/names.ts";
import type { AppliedPatch } from "../core/pieces.ts";
import type { Level, LintPart, Waiver } from "../load/settings/lint.ts";

export interface Finding extends Diagnostic {
  section?: string;
  /** The patch that it is about, where a fix needs that. */
  applied?: AppliedPatch;
  /** Set where a team's pattern found it. Its code is the team's choice, and could spell a structural one. */
  isTeams?: boolean;
}

export const MODEL_RULE = "contradicts-lock";
export const DEFAULT_MAX_ADDED = 20_000;

/** Every built-in rule that settings can adjust, with its default. */
const DEFAULT_LEVELS: ReadonlyMap<string, Level> = new Map([
  ["cancels-base", "error"],
  ["secret", "error"],
  ["invisible-character", "error"],
  ["direction-character", "error"],
  ["forged-heading", "error"],
  ["role-marker", "error"],
  ["too-long", "error"],
  ["undeclared-variable", "error"],
  ["repeated-heading", "warning"],
  ["layer-overwrites", "warning"],
  ["stale-patch", "warning"],
  ["patch-never-applies", "warning"],
  ["budget-near", "warning"],
  ["unknown-tenant-variable", "warning"],
  ["renamed-section", "warning"],
  ["empty-file", "warning"],
  ["line-not-served", "warning"],
  [MODEL_RULE, "off"],
  ["patch-changes-nothing", "warning"],
  ["patch-overwritten", "warning"],
  ["patch-repeated", "warning"],
  ["patch-repeats-base", "warning"],
  ["fork-in-disguise", "warning"],
  ["old-pin", "warning"],
  ["patches-mergeable", "info"],
  ["patch-shared", "info"],
  ["no-evals", "info"],
]);

const STRICTNESS: readonly Level[] = ["off", "info", "warning", "error"];
const WAIVER_SCOPES = ["tenant", "prompt", "file", "section"] as const;

/** The level of a built-in rule or a team's pattern; none for any other code. */
export function levelOf({ lint }: LintPart, code: string): Level | undefined {
  const pattern = lint?.patterns?.find(({ id }) => id === code);
  const standard = DEFAULT_LEVELS.get(code) ?? (pattern && (pattern.severity ?? "error"));
  return standard && lint?.rules && Object.hasOwn(lint.rules, code) ? lint.rules[code] : standard;
}

function covers(waiver: Waiver, code: string, subject: Pick<Waiver, (typeof WAIVER_SCOPES)[number]>): boolean {
  return (
    waiver.rule === code && WAIVER_SCOPES.every((key) => waiver[key] === undefined || waiver[key] === subject[key])
  );
}

/** Whether it comes of a rule, and not of a fault that stops a prompt from resolving or rendering. */
export function isAdjustable({ code, isTeams }: Finding): boolean {
  return isTeams === true || DEFAULT_LEVELS.has(code);
}

/** The findings at the severities that the settings give them, less those that are off or waived. */
export function applyPolicy(findings: readonly Finding[], settings: LintPart): Finding[] {
  const waivers = settings.lint?.waivers ?? [];
  return findings.flatMap((finding) => {
    const { code } = finding;
    const severity = isAdjustable(finding) ? levelOf(settings, code) : undefined;
    if (severity === undefined) return finding;
    if (severity === "off" || waivers.some((waiver) => covers(waiver, code, finding))) return [];
    return { ...finding, severity };
  });
}

/** Rules that the settings name and that do not exist, or are not theirs to adjust. */
export function policyFaults(settings: LintPart, file: Place): Diagnostic[] {
  const { rules = {}, waivers = [], patterns = [] } = settings.lint ?? {};
  const place = inside(file, "lint");
  const known = [...DEFAULT_LEVELS.keys(), ...patterns.map(({ id }) => id)];
  const mentions = [
    ...Object.keys(rules).map((code) => ({ code, at: inside(place, "rules", code) })),
    ...waivers.map(({ rule }, index) => ({ code: rule, at: inside(place, "waivers", index, "rule") })),
  ];
  const unknown = mentions.flatMap(({ code, at }) => {
    if (known.includes(code)) return [];
    const hint = `Locks, references and the files' structure can never be waived. ${suggest(code, known, "rules")}`;
    return error("unknown-rule", at, `${quote(code)} is not a rule that settings can adjust.`, hint);
  });
  const taken = patterns.flatMap(({ id }, index) => {
    if (known.indexOf(id) === DEFAULT_LEVELS.size + index) return [];
    const message = `There is already a rule "${id}".`;
    return error("invalid-pattern", inside(place, "patterns", index, "id"), message, "Choose another id.");
  });
  return [...unknown, ...taken];
}

/** One sentence for each way in which `after` lets through what `before` did not. */
export function loosenedLintRules(before: LintPart, after: LintPart): string[] {
  const [old, next] = [before.lint ?? {}, after.lint ?? {}];
  const changes: string[] = [];
  for (const code of new Set([...DEFAULT_LEVELS.keys(), ...(old.patterns ?? []).map(({ id }) => id)])) {
    const [from = "off", to] = [levelOf(before, code), levelOf(after, code)];
    if (from === "off") continue;
    const [was, is] = [old, next].map(({ patterns }) => patterns?.find(({ id }) => id === code));
    if (to === undefined) changes.push(`Lint rule "${code}" is removed.`);
    else if (STRICTNESS.indexOf(to) < STRICTNESS.indexOf(from)) {
      changes.push(`Lint rule "${code}" goes from ${from} to ${to}.`);
    } else if (was && (was.pattern !== is?.pattern || (is.case_sensitive && !was.case_sensitive))) {
      // Whether one expression matches all that another does cannot be told cheaply, so any edit counts.
      changes.push(`The pattern of lint rule "${code}" is changed.`);
    } else if (was?.secret && !is?.secret) changes.push(`Lint rule "${code}" now shows what it matches.`);
  }
  const [limit, raised] = [old, next].map((each) => each.max_added_characters ?? DEFAULT_MAX_ADDED) as [number, number];
  if (raised > limit) changes.push(`lint.max_added_characters rises from ${limit} to ${raised}.`);
  for (const waiver of next.waivers ?? []) {
    if (old.waivers?.some((earlier) => covers(earlier, waiver.rule, waiver))) continue;
    const scopes = WAIVER_SCOPES.flatMap((key) => (waiver[key] === undefined ? [] : `${key} ${quote(waiver[key])}`));
    changes.push(
      `Lint rule ${quote(waiver.rule)} is waived ${scopes.length ? `for ${scopes.join(", ")}` : "everywhere"}.`,
    );
  }
  return changes;
}
