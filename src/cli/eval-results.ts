/** Eval results for a terminal. */
import { plural, printable, printableLine } from "../core/printable.ts";
import {
  describeFailure,
  type EvalReport,
  type EvalResult,
  SKIP_REASONS,
  summarize,
  targetLabel,
} from "../evals/index.ts";
import { colours } from "./style.ts";

const MOST_PROBLEMS = 50;
const MOST_NAMES = 20;
const MOST_TARGETS = 30;

/** Each failure and error, those that differ only in their tenant shown once. `remark` can add words such as "new". */
export function formatProblems<T extends EvalResult>(
  results: readonly T[],
  remark?: (result: T) => string | undefined,
): string {
  const paint = colours("stdout");
  const groups = new Map<string, T[]>();
  for (const result of results) {
    if (result.status !== "failed" && result.status !== "error") continue;
    // An outage is one piece of news, however many cases it stopped.
    const isGeneral =
      result.error && !result.failures && /^(provider|quota|max-calls|not-cached|interrupted)/.test(result.error.code);
    const key = JSON.stringify([isGeneral || result.description, detailsOf(result), remark?.(result)]);
    if (!groups.get(key)?.push(result)) groups.set(key, [result]);
  }
  const blocks = [...groups.values()].slice(0, MOST_PROBLEMS).map((members) => {
    const first = members[0] as T;
    const mark = first.error ? paint.yellow.bold("ERROR") : paint.red.bold("FAIL");
    const others = new Set(members.map(({ description }) => description)).size - 1;
    const title = printableLine(first.description) + (others > 0 ? `, and ${plural(others, "other case")}` : "");
    const aside = [
      first.file && printableLine(first.line ? `${first.file}:${first.line}` : first.file),
      remark?.(first),
    ];
    const labels = [...new Set(members.map(targetLabel))];
    const more = labels.length > MOST_NAMES ? `, and ${labels.length - MOST_NAMES} more` : "";
    const lines = [`for: ${labels.slice(0, MOST_NAMES).join(", ")}${more}`, ...detailsOf(first)];
    // Indented throughout, so that no line of a reply can pass for one of ours or for a CI runner's command.
    const body = lines.map((line) => `  ${printable(line).replaceAll("\n", `\n    ${paint.dim("|")} `)}`);
    return [`${mark} ${paint.bold(title)}  ${paint.dim(aside.filter(Boolean).join("  "))}`, ...body].join("\n");
  });
  if (groups.size > MOST_PROBLEMS)
    blocks.push(`${groups.size - MOST_PROBLEMS} more are not shown; --json has them all.`);
  return blocks.join("\n\n");
}

function detailsOf({ error, runs, failures = [] }: EvalResult): string[] {
  return [
    ...(error ? [`error: ${error.message} [${error.code}]`] : []),
    ...(runs && failures.length > 0 ? [`passed ${runs.passed} of ${runs.total} runs, and needs ${runs.required}`] : []),
    ...failures.flatMap(describeFailure),
  ];
}

/** A line for each effective prompt, where there are few enough to read. */
export function formatTargets(results: readonly EvalResult[]): string {
  const paint = colours("stdout");
  const byTarget = new Map<string, EvalResult[]>();
  for (const result of results) {
    const label = printableLine(targetLabel(result));
    if (!byTarget.get(label)?.push(result)) byTarget.set(label, [result]);
    if (byTarget.size > MOST_TARGETS) return "";
  }
  const width = Math.max(...[...byTarget.keys()].map((label) => label.length));
  const lines = [...byTarget].map(([label, members]) => {
    const { failed, errors, skipped } = summarize(members);
    const mark = failed + errors > 0 ? paint.red("✗") : skipped > 0 ? paint.yellow("-") : paint.green("✓");
    return `${mark} ${label.padEnd(width)}  ${counts(members)
      .filter((count) => !count.startsWith("0 "))
      .join(", ")}`;
  });
  return lines.join("\n");
}

function counts(results: readonly EvalResult[]): string[] {
  const { passed, failed, errors, skipped } = summarize(results);
  return [`${passed} passed`, `${failed} failed`, plural(errors, "error"), `${skipped} skipped`];
}

/** `12 passed, 1 failed, 0 errors, 3 skipped (4 assertions did not run: ...); 5 calls, 2 replies from the cache` */
export function formatSummary({ results, calls, shard }: Pick<EvalReport, "results"> & Partial<EvalReport>): string {
  const skipped = results.flatMap((result) => result.skipped ?? []);
  const assertions = skipped.reduce((sum, each) => sum + each.assertions, 0);
  const reasons = [...new Set(skipped.map(({ reason }) => SKIP_REASONS[reason]))].join("; ");
  const why = assertions > 0 ? ` (${plural(assertions, "assertion")} needing a model did not run: ${reasons})` : "";
  const spent =
    calls && calls.made + calls.cached > 0 ? `; ${plural(calls.made, "call")}, ${calls.cached} from the cache` : "";
  return `${shard ? `Shard ${shard.index}/${shard.total}: ` : ""}${counts(results).join(", ")}${why}${spent}`;
}

/** What a dry run found. A judge is counted for each reply, though equal replies will share its call. */
export function formatDryRun({ results, calls }: Pick<EvalReport, "results" | "calls">): string {
  return `This run needs up to ${plural(calls.made, "call")} for ${plural(results.length, "case")}, with ${calls.cached} more in the cache. None was made.`;
}
