/** Joins the reports of a gate's shards. */
import type { Diagnostic } from "../core/diagnostic.ts";
import { PromptpatchError } from "../core/errors.ts";
import { mergeReports, type ShardPart } from "../evals/shard.ts";
import { type Allowances, type GateReport, judged } from "./report.ts";

const LISTS = [
  "diagnostics",
  "policy_changes",
  "not_run",
  "skipped",
  "masked",
  "removed_structure",
  "untested",
  "affected",
  "diffs",
] as const;

/** Throws unless every shard of one run is there, once. A finding is let through if `allowed`, or each shard, says so. */
export function mergeGateReports(parts: readonly ShardPart<GateReport>[], allowed: Partial<Allowances>): GateReport {
  for (const { name, report } of parts) {
    if (isWhole(report)) continue;
    const hint = "Write it with `prompt gate --shard I/N --json`, and without --dry-run.";
    throw new PromptpatchError("shard-invalid", `${name} is not a whole report of a gate.`, hint);
  }
  const { summary, results, calls, diagnostics } = mergeReports(
    parts.map(({ name, report }) => ({ name, report: { ...report, diagnostics: report.diagnostics as Diagnostic[] } })),
  );
  const reports = parts.map(({ report }) => report);
  const { ok: _ok, verdict: _verdict, reasons: _reasons, ...shared } = reports[0] as GateReport;
  const allows = (key: keyof Allowances): boolean =>
    allowed[key] === true || reports.every((report) => report.allowed[key] === true);
  return judged({
    ...shared,
    allowed: {
      ...shared.allowed,
      policy_changes: allows("policy_changes"),
      existing_failures: allows("existing_failures"),
    },
    shard: undefined,
    diagnostics: diagnostics as GateReport["diagnostics"],
    not_run: [...new Set(reports.flatMap((report) => report.not_run))],
    summary,
    calls,
    results,
  });
}

function isWhole(report: GateReport): boolean {
  if (!report.allowed || report.dry_run || !LISTS.every((key) => Array.isArray(report[key]))) return false;
  const findings = [...report.diagnostics, ...report.policy_changes, ...report.removed_structure];
  return findings.every((each) => typeof each?.message === "string");
}
