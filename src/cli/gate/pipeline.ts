/** The report for a pipeline's own displays: GitHub's annotations, and JUnit. */
import type { Diagnostic } from "../../core/diagnostic.ts";
import { plural } from "../../core/printable.ts";
import { listed } from "../../diff/names.ts";
import { formatJUnit } from "../../evals/junit.ts";
import { type EvalResult, shorten } from "../../evals/results.ts";
import type { GateReport } from "../../gate/report.ts";
import { githubAnnotations } from "../../lint/formats/github.ts";
import { type Item, topicsOf, verdictOf } from "./news.ts";

/** GitHub shows this many of each level from one step, and drops the rest in silence. */
const MOST_ANNOTATIONS = 10;

function detailsOf({ names, details }: Item, mostNames: number): string {
  return [...(names.length > 0 ? [`for: ${listed(names, mostNames)}`] : []), ...details].join("\n");
}

/** `prefix` is the registry's folder below the repository's top. */
export function gateAnnotations(report: GateReport, prefix: string): string[] {
  const topics = topicsOf(report);
  const shown = (["error", "warning", "info"] as const).flatMap((severity) => {
    const all = topics.flatMap(({ heading, level, items }) =>
      (level === severity ? items : []).map(
        (item): Diagnostic => ({
          code: heading,
          severity,
          message: shorten(item.title, 500),
          hint: shorten(detailsOf(item, 20), 2000),
          file: item.file ?? undefined,
          line: item.line ?? undefined,
        }),
      ),
    );
    if (all.length <= MOST_ANNOTATIONS) return all;
    const message = `And ${plural(all.length - MOST_ANNOTATIONS + 1, "more finding")}.`;
    const rest: Diagnostic = { code: "Prompt gate", severity, message, hint: "See the job's summary." };
    return [...all.slice(0, MOST_ANNOTATIONS - 1), rest];
  });
  return githubAnnotations(shown, prefix);
}

/** The verdict, and what blocks without being a case, are cases here too: a blocked change never shows as all green. */
export function gateJUnit(report: GateReport): string {
  const check = (description: string, problem?: { code: string; message: string }, file?: string): EvalResult => ({
    tenant: "prompt",
    prompt: "gate",
    description,
    file,
    status: problem ? "error" : "passed",
    error: problem,
  });
  const blockers = topicsOf(report).flatMap(({ level, items }) =>
    items.flatMap((item) => {
      if (level !== "error" || item.results) return [];
      const message = [item.title, detailsOf(item, Number.POSITIVE_INFINITY)].filter(Boolean).join("\n");
      return check(shorten(item.title, 200), { code: item.code, message }, item.file ?? undefined);
    }),
  );
  const verdict = check(
    "the change may merge",
    report.ok ? undefined : { code: report.verdict, message: verdictOf(report) },
  );
  return formatJUnit([verdict, ...blockers, ...report.results]);
}
