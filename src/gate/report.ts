/** What the gate finds, as the JSON that the command prints and the server returns. */
import type { DiagnosticJson } from "../core/json.ts";
import { plural } from "../core/printable.ts";
import type { Compared, DiffGroup, LeftBehind, RemovedStructure } from "../diff/index.ts";
import { type CallCounts, type EvalResult, type EvalSummary, INVALID_FILE, type ShardInfo } from "../evals/results.ts";

/**
 * `prompt`: the model gets something else. `hash`: it gets the same, under another hash. `limits`: the budget or a
 * variable's schema changed. `broken`: it does not resolve. `repaired`: it did not before.
 */
export type Change = "prompt" | "hash" | "cases" | "limits" | "provider" | "added" | "removed" | "broken" | "repaired";

/** One effective prompt that the change reaches. */
export interface Affected extends Compared {
  changes: Change[];
}

export interface GateResult extends EvalResult {
  /** For a failure: whether it failed in the same way before the change. `unknown` if that could not be tried. */
  since?: "new" | "existing" | "unknown";
}

export interface PolicyChange {
  code: string;
  message: string;
  file: string | null;
  line: number | null;
  prompt?: string;
  /** Set where it holds for these tenants alone. */
  tenants?: string[];
}

export interface StructureWarning extends RemovedStructure {
  prompt: string;
  file: string | null;
  /** Empty where the base itself loses it. */
  tenants: string[];
}

/** What the caller's flags let through. */
export interface Allowances {
  policy_changes: boolean;
  existing_failures: boolean;
  prompt_only: boolean;
}

export interface Findings {
  /** The commit that the change was compared with. */
  base: string | null;
  allowed: Allowances;
  dry_run?: boolean;
  sample?: { tenants: number; of: number; seed: string };
  shard?: ShardInfo;
  diagnostics: DiagnosticJson[];
  policy_changes: PolicyChange[];
  summary: EvalSummary;
  calls: CallCounts;
  /** Checks other than cases that could not run, and why. */
  not_run: string[];
  /** Lint rules that are on, and that the caller asked to skip. */
  skipped: string[];
  masked: LeftBehind[];
  removed_structure: StructureWarning[];
  /** Affected tenants with no cases of their own. */
  untested: { tenant: string; prompt: string }[];
  affected: Affected[];
  /** Each member is an index into `affected`. A sensitive prompt's diff has no lines. */
  diffs: DiffGroup<number>[];
  results: GateResult[];
}

export interface GateReport extends Findings {
  ok: boolean;
  /** `incomplete`: something that should have run did not, so nothing can be vouched for. */
  verdict: "passed" | "blocked" | "incomplete";
  /** Why it did not pass, a short phrase each. */
  reasons: string[];
}

export function judged(findings: Findings): GateReport {
  const [unrun, blocking] = [unrunIn(findings), blockingIn(findings)];
  if (findings.dry_run) unrun.push("a dry run makes no calls");
  const verdict = unrun.length > 0 ? "incomplete" : blocking.length > 0 ? "blocked" : "passed";
  return { ok: verdict === "passed", verdict, reasons: [...unrun, ...blocking], ...findings };
}

/** 2 for what did not run unasked, else 1 for a block. */
export function exitCodeOf(findings: Findings): 0 | 1 | 2 {
  return unrunIn(findings).length > 0 ? 2 : blockingIn(findings).length > 0 ? 1 : 0;
}

export function couldNotRun({ error, skipped }: EvalResult): boolean {
  return (error !== undefined && error.code !== INVALID_FILE) || skipped?.reason === "no-provider";
}

function unrunIn({ results, not_run }: Findings): string[] {
  const cases = results.filter(couldNotRun).length;
  return [
    ...(cases > 0 ? [`${plural(cases, "case")} did not run`] : []),
    ...(not_run.length > 0 ? [`${plural(not_run.length, "check")} did not run`] : []),
  ];
}

function blockingIn({ results, diagnostics, policy_changes, allowed }: Findings): string[] {
  const errors = diagnostics.filter(({ severity }) => severity === "error").length;
  const failed = results.filter(({ status }) => status === "failed");
  const existing = failed.filter(({ since }) => since === "existing").length;
  const unknown = failed.filter(({ since }) => since === "unknown").length;
  const unreadable = errors > 0 ? 0 : results.filter(({ error }) => error?.code === INVALID_FILE).length;
  const counts: [number, string][] = [
    [errors, "lint error"],
    [unreadable, "unreadable case"],
    [failed.length - existing - unknown, "new failure"],
    [unknown, "failure"],
    [allowed.existing_failures ? 0 : existing, "existing failure"],
    [allowed.policy_changes ? 0 : policy_changes.length, "policy change"],
  ];
  return counts.flatMap(([count, noun]) => (count > 0 ? plural(count, noun) : []));
}
