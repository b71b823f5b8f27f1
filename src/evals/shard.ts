import { withoutRepeats } from "../core/diagnostic.ts";
import { PromptpatchError } from "../core/errors.ts";
import { compareNames } from "../core/names.ts";
import { isObject } from "../core/plain.ts";
import { type EvalReport, type EvalResult, type ShardInfo, summarize, targetLabel } from "./results.ts";

/** What one shard wrote, and the name (of its file) by which messages call it. */
export interface ShardPart<Report> {
  name: string;
  report: Report;
}

const STATUSES: readonly unknown[] = ["passed", "failed", "error", "skipped"];

/** Throws unless the parts are each shard of one run, once. */
function checkShards(parts: readonly ShardPart<{ shard?: ShardInfo }>[]): void {
  const seen = new Map<number, string>();
  let first: (ShardInfo & { name: string }) | undefined;
  for (const { name, report } of parts) {
    const { shard } = report;
    if (
      !shard ||
      !Number.isInteger(shard.index) ||
      !Number.isInteger(shard.total) ||
      shard.index < 1 ||
      shard.index > shard.total
    ) {
      throw new PromptpatchError(
        "shard-invalid",
        `${name} is not a shard's report.`,
        "Write it with --shard I/N --json.",
      );
    }
    first ??= { ...shard, name };
    if (shard.run !== first.run || shard.total !== first.total) {
      const hint = "Run every shard on the same commit, with the same options.";
      throw new PromptpatchError("shard-mismatch", `${name} and ${first.name} are from different runs.`, hint);
    }
    if (seen.has(shard.index)) {
      const message = `Shard ${shard.index}/${shard.total} is given twice: ${seen.get(shard.index)} and ${name}.`;
      throw new PromptpatchError("shard-repeated", message, "Give each shard's report once.");
    }
    seen.set(shard.index, name);
  }
  const total = first?.total ?? 1;
  const absent: string[] = [];
  for (let index = 1; index <= total && absent.length < 20; index++)
    if (!seen.has(index)) absent.push(`${index}/${total}`);
  if (absent.length > 0) {
    const message = `${total - seen.size} of ${total} shards did not report: ${absent.join(", ")}.`;
    throw new PromptpatchError("shard-missing", message, "Run what is missing, and merge again.");
  }
}

/** One report, as if the run had not been split. The parts come from files, so their shape is checked too. */
export function mergeReports(parts: readonly ShardPart<EvalReport>[]): EvalReport {
  for (const { name, report } of parts) {
    if (!isWhole(report)) {
      const hint = "Run that shard again with --shard I/N --json, and without --dry-run.";
      throw new PromptpatchError("shard-invalid", `${name} is not a whole report of a run.`, hint);
    }
  }
  checkShards(parts);
  const reports = parts.map(({ report }) => report);
  const results = reports.flatMap((report) => report.results);
  results.sort((a, b) => compareNames(targetLabel(a), targetLabel(b)));
  const total = (key: keyof EvalReport["calls"]): number => reports.reduce((sum, { calls }) => sum + calls[key], 0);
  return {
    summary: summarize(results),
    results,
    diagnostics: withoutRepeats(reports.flatMap((report) => report.diagnostics)),
    calls: { made: total("made"), cached: total("cached") },
  };
}

function isWhole(report: EvalReport): boolean {
  if (!isObject(report) || !isObject(report.summary) || !isObject(report.calls)) return false;
  const { results, diagnostics, summary } = report as EvalReport;
  const isResult = (result: EvalResult): boolean =>
    STATUSES.includes(result?.status) && typeof result.description === "string" && result.skipped?.reason !== "dry-run";
  if (!Array.isArray(diagnostics) || !Array.isArray(results) || !results.every(isResult)) return false;
  return Object.entries(summarize(results)).every(([key, count]) => summary[key as keyof typeof summary] === count);
}
