/** A report arranged for people: the worst first, and what many tenants share said once. Every format shows this. */

import { groupBy } from "../../core/groups.ts";
import { shortSha } from "../../core/hash.ts";
import type { DiagnosticJson } from "../../core/json.ts";
import { plural } from "../../core/printable.ts";
import { countOf, listed, maskedGroups, namesOf } from "../../diff/names.ts";
import type { PromptDiff } from "../../diff/prompts.ts";
import { describeFailure, INVALID_FILE, SKIP_REASONS } from "../../evals/results.ts";
import { type Change, couldNotRun, type GateReport, type GateResult } from "../../gate/report.ts";
import { tenantOfPath } from "../../source/source.ts";
import { formatDryRun, formatSummary } from "../eval-results.ts";

/** `error` blocks the change. */
export type Level = "error" | "warning" | "info";

/** All of its text may be a tenant's or a model's. */
export interface Item {
  title: string;
  code: string;
  file?: string | null;
  line?: number | null;
  /** Whom it concerns. */
  names: readonly string[];
  details: readonly string[];
  /** The results that it stands for. */
  results?: readonly GateResult[];
}

export interface Topic {
  heading: string;
  level: Level;
  advice?: string;
  items: Item[];
}

const MOST_PLACES = 3;

export function topicsOf(report: GateReport): Topic[] {
  const { results, allowed } = report;
  const lint = (isError: boolean): Item[] =>
    lintItems(report.diagnostics.filter(({ severity }) => (severity === "error") === isError));
  const failures = (since: GateResult["since"]): Item[] =>
    failureItems(results.filter((result) => result.status === "failed" && result.since === since));
  const errors = lint(true);
  const topics: Topic[] = [
    { heading: "Did not run", level: "error", items: unrunItems(report) },
    { heading: "Lint errors", level: "error", items: errors.length > 0 ? errors : unreadableItems(results) },
    { heading: "New failures", level: "error", items: failures("new") },
    { heading: "Failures that could not be tried on the base", level: "error", items: failures("unknown") },
    {
      heading: allowed.policy_changes ? "Policy changes, accepted" : "Policy changes",
      level: allowed.policy_changes ? "warning" : "error",
      advice: allowed.policy_changes ? undefined : "A reviewer lets these through with `--accept-policy-changes`.",
      items: report.policy_changes.map(({ code, message, file, line, tenants = [] }) => ({
        title: message,
        code,
        file,
        line,
        names: tenants,
        details: [],
      })),
    },
    {
      heading: allowed.existing_failures ? "Failing before too, allowed" : "Failing before too",
      level: allowed.existing_failures ? "warning" : "error",
      advice: allowed.existing_failures ? undefined : "`--allow-existing-failures` lets these through.",
      items: failures("existing"),
    },
    { heading: "Masked fixes", level: "warning", items: maskedItems(report) },
    {
      heading: "Removed structure",
      level: "warning",
      items: report.removed_structure.map(({ message, file, tenants }) => ({
        title: message,
        code: "structure-removed",
        file,
        names: tenants,
        details: [],
      })),
    },
    { heading: "Lint warnings", level: "warning", items: lint(false) },
    {
      heading: "No cases of their own",
      level: "info",
      items: groupBy(report.untested, ({ prompt }) => prompt).map((members) => ({
        title: `Only the base's cases, if any, check ${members[0].prompt} for ${countOf(members)}.`,
        code: "untested",
        names: namesOf(members),
        details: [],
      })),
    },
  ];
  const levels: readonly Level[] = ["error", "warning", "info"];
  return levels.flatMap((level) => topics.filter((topic) => topic.level === level && topic.items.length > 0));
}

function lintItems(diagnostics: readonly DiagnosticJson[]): Item[] {
  const tenantOf = ({ tenant, file }: DiagnosticJson): string | undefined => tenant ?? tenantOfPath(file ?? "");
  const general = (each: DiagnosticJson): string =>
    each.message
      .replace(`tenant "${tenantOf(each)}"`, "the tenant")
      .replace(`Tenant "${tenantOf(each)}"`, "The tenant");
  const keyOf = (each: DiagnosticJson): string =>
    JSON.stringify([each.code, general(each), tenantOf(each) === undefined && [each.file, each.line]]);
  return largestFirst(groupBy(diagnostics, keyOf)).map((members) => {
    const [{ code, message, file, line, hint }] = members;
    const names = [...new Set(members.flatMap((each) => tenantOf(each) ?? []))];
    const places = members.length > 1 ? [`also in: ${listed(members.slice(1).map(placeOf), MOST_PLACES)}`] : [];
    const title = names.length > 1 ? general(members[0]) : message;
    return { title, code, file, line, names, details: [...places, hint] };
  });
}

/** Replies differ from tenant to tenant, so the first stands for all that fail a case in the same way. */
function failureItems(failed: readonly GateResult[]): Item[] {
  const keyOf = ({ prompt, description, failures = [] }: GateResult): string =>
    JSON.stringify([prompt, description, failures.map(({ expected }) => expected)]);
  return largestFirst(groupBy(failed, keyOf)).map((results) => {
    const [{ description, file, line, runs, failures = [] }] = results;
    const repeats = runs ? [`passed ${runs.passed} of ${runs.total} runs, and needs ${runs.required}`] : [];
    const details = [...repeats, ...failures.flatMap(describeFailure)];
    const names = namesOf(results, { everyLayer: true });
    return { title: description, code: "case-failed", file, line, names, details, results };
  });
}

function unrunItems({ results, not_run: checks }: GateReport): Item[] {
  const cause = ({ error }: GateResult): string => error?.message ?? SKIP_REASONS["no-provider"];
  const cases = largestFirst(groupBy(results.filter(couldNotRun), cause)).map((members): Item => {
    const [first] = members;
    const isOneCase = members.every(({ description }) => description === first.description);
    return {
      title: `${isOneCase ? first.description : plural(members.length, "case")}: ${cause(first)}`,
      code: first.error?.code ?? "no-provider",
      ...(isOneCase && { file: first.file, line: first.line }),
      names: namesOf(members),
      details: first.error ? [] : ["Add one on the base branch, or pass `--prompt-only`."],
      results: members,
    };
  });
  return [...cases, ...checks.map((title) => ({ title, code: "check-not-run", names: [], details: [] }))];
}

/** A fault that only running a case shows has no diagnostic to speak for it. */
function unreadableItems(results: readonly GateResult[]): Item[] {
  const unreadable = results.filter(({ error }) => error?.code === INVALID_FILE);
  return groupBy(unreadable, ({ description, error }) => `${description} ${error?.message}`).map((members) => {
    const [{ description, error, file, line }] = members;
    const title = `${description}: ${error?.message}`;
    return { title, code: INVALID_FILE, file, line, names: namesOf(members), details: [], results: members };
  });
}

function maskedItems({ masked }: GateReport): Item[] {
  return maskedGroups(masked).map(({ sentence, members }) => ({
    title: sentence,
    code: "masked-fix",
    file: members.length === 1 ? members[0]?.file : undefined,
    names: namesOf(members),
    details: [],
  }));
}

function largestFirst<T extends readonly unknown[]>(groups: T[]): T[] {
  return groups.sort((a, b) => b.length - a.length);
}

export function placeOf({ file, line }: Pick<Item, "file" | "line">): string {
  return file ? `${file}${line ? `:${line}` : ""}` : "";
}

/** One way in which prompts change, and who gets it. */
export interface Reached {
  title: string;
  names: string[];
  diff?: PromptDiff;
}

const WITHOUT_DIFF: Partial<Record<Change, string>> = {
  hash: "gives the model the same as before",
  cases: "has other cases",
  limits: "has another budget or schema",
  provider: "goes to another provider",
  added: "is new",
  removed: "is removed",
  repaired: "resolves again",
  broken: "does not resolve",
};

export function reachedBy({ diffs, affected }: GateReport): Reached[] {
  const shown = new Set(diffs.flatMap(({ members }) => members));
  const changed = diffs.map(({ prompt, members, ...diff }) => {
    const who = members.flatMap((index) => affected[index] ?? []);
    return { title: `${prompt} changes for ${countOf(who)}`, names: namesOf(who), diff };
  });
  const rest = affected.filter((_, index) => !shown.has(index));
  const others = groupBy(rest, ({ prompt, changes }) => `${prompt} ${changes[0]}`).map((who) => {
    const [{ prompt, changes }] = who;
    return { title: `${prompt} ${WITHOUT_DIFF[changes[0] as Change]} for ${countOf(who)}`, names: namesOf(who) };
  });
  return [...changed, ...others];
}

/** `Blocked: 1 new failure`. It holds no text of a user's. */
export function verdictOf({ verdict, reasons, shard }: GateReport): string {
  const word = { passed: "Passed", blocked: "Blocked", incomplete: "Incomplete" }[verdict];
  const part = shard ? ` (shard ${shard.index}/${shard.total} only)` : "";
  return `${word}${part}${reasons.length > 0 ? `: ${reasons.join(", ")}` : ""}`;
}

/** What was compared and what ran, a sentence each. */
export function factsOf(report: GateReport): string[] {
  const { base, affected, sample, results } = report;
  const since = base ? `Against ${shortSha(base)}` : "With no base";
  const skipped = report.skipped.map((rule) => `Lint rule "${rule}" was skipped: --prompt-only was given.`);
  if (affected.length === 0) return [`${since}, the change reaches no prompt.`, ...skipped];
  const cases =
    results.length === 0
      ? "No case ran."
      : `Cases: ${formatSummary({ ...report, shard: undefined, diagnostics: [] })}.`;
  return [
    `${since}, the change reaches ${countOf(affected)}, in ${plural(affected.length, "effective prompt")}.`,
    ...(sample ? [`Only a sample ran: ${sample.tenants} of ${plural(sample.of, "tenant")}, seed ${sample.seed}.`] : []),
    report.dry_run ? formatDryRun(report) : cases,
    ...skipped,
  ];
}
