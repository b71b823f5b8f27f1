import type { Diagnostic } from "../core/diagnostic.ts";
import type { ToolCall } from "./providers/types.ts";

export type EvalStatus = "passed" | "failed" | "error" | "skipped";

/** Why a case's assertions on a model's reply did not run. */
export type SkipReason = "no-provider" | "prompt-only" | "dry-run";

/** An assertion that ran and did not hold. */
export interface Failure {
  /** Its place among the case's assertions, from 0. */
  assertion: number;
  /** The assertion in one line: `not-icontains "sadly"`. */
  expected: string;
  target: "prompt" | "reply";
  /** A measurement or a judge's reason, where the text alone does not show the fault. */
  found?: string;
  /** The reply, or the part of the prompt, that was checked. A long one is cut. */
  text: string;
  tool_calls?: ToolCall[];
}

/** One case, run against one effective prompt. */
export interface EvalResult {
  tenant: string | null;
  prompt: string;
  features?: readonly string[];
  agent?: string;
  version?: string;
  effective_sha?: string;
  description: string;
  status: EvalStatus;
  /** The case's hash. Absent where a broken file kept the cases from being read. */
  case?: string;
  file?: string;
  /** Given for a failure or an error. */
  line?: number;
  failures?: Failure[];
  error?: { code: string; message: string };
  skipped?: { reason: SkipReason; assertions: number };
  /** For a repeated case. */
  runs?: { passed: number; total: number; required: number };
  usage?: { input_tokens: number; output_tokens: number };
}

export interface EvalSummary {
  passed: number;
  failed: number;
  errors: number;
  skipped: number;
}

export interface CallCounts {
  /** Distinct requests sent, or in a dry run those that would be. Retries are not counted. */
  made: number;
  /** Distinct requests answered from the cache. */
  cached: number;
}

export interface ShardInfo {
  /** From 1. */
  index: number;
  total: number;
  /** A hash of the whole run's prompts, cases and options: the same in each of its shards. */
  run: string;
}

export interface EvalReport {
  summary: EvalSummary;
  results: EvalResult[];
  /** What is wrong with the files behind each `invalid-file` error. */
  diagnostics: Diagnostic[];
  calls: CallCounts;
  shard?: ShardInfo;
}

export function summarize(results: readonly EvalResult[]): EvalSummary {
  const counts = { passed: 0, failed: 0, error: 0, skipped: 0 };
  for (const { status } of results) counts[status]++;
  return { passed: counts.passed, failed: counts.failed, errors: counts.error, skipped: counts.skipped };
}

/** `acme support_agent +vip agent:billing`: the effective prompt that a result belongs to. */
export function targetLabel({
  tenant,
  prompt,
  features = [],
  agent,
}: {
  tenant?: string | null;
  prompt: string;
  features?: readonly string[];
  agent?: string;
}): string {
  const layers = [...features.map((name) => `+${name}`), ...(agent ? [`agent:${agent}`] : [])];
  return [tenant ?? "(base)", prompt, ...layers].join(" ");
}

/** A failure as a person reads it: the expectation, then what was there. */
export function describeFailure({ expected, found, target, text, tool_calls: calls = [] }: Failure): string[] {
  return [
    `expected: ${expected}`,
    ...(found ? [`found: ${found}`] : []),
    ...(text || calls.length === 0 ? [`${target}: ${text || "(empty)"}`] : []),
    ...calls.map((call) => `called: ${call.name}(${shorten(JSON.stringify(call.arguments ?? {}), 500)})`),
  ];
}

export function shorten(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length).replace(/[\ud800-\udbff]$/, "")}…` : text;
}

export const SKIP_REASONS: Record<SkipReason, string> = {
  "no-provider": "no provider is configured in promptpatch.yaml",
  "prompt-only": "--prompt-only was given",
  "dry-run": "this is a dry run",
};

/** The error of a result whose prompt or case is at fault in the files. It is a finding, not a failure to run. */
export const INVALID_FILE = "invalid-file";

/** 2 if a case could not run, else 1 if one failed or a file is at fault, else 0. */
export function exitStatus(results: readonly EvalResult[]): 0 | 1 | 2 {
  if (results.some(({ error }) => error && error.code !== INVALID_FILE)) return 2;
  return results.some(({ status }) => status === "failed" || status === "error") ? 1 : 0;
}
