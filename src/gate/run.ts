/** The gate itself: two registries in, a report out. It needs no git. */
import { type Diagnostic, isError } from "../core/diagnostic.ts";
import { sha256Hex } from "../core/hash.ts";
import { diagnosticJson } from "../core/json.ts";
import type { LeftBehind } from "../diff/left-behind.ts";
import { type Scope, scopeOf } from "../diff/scope.ts";
import { type RunOptions, type Sample, sampleTargets } from "../evals/index.ts";
import { locate } from "../load/locate.ts";
import type { Settings } from "../load/settings.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { evaluate } from "./evaluate.ts";
import { lintChange } from "./lint.ts";
import { policyWatch } from "./policy/index.ts";
import { trustedSettings } from "./policy/settings.ts";
import { type Chosen, reachOf } from "./reach.ts";
import { type Findings, type GateReport, judged } from "./report.ts";
import { withoutSecrets } from "./secrets.ts";

/** Make `session` from `trustedSettings`, never from the change's own. */
export interface GateOptions extends Omit<RunOptions, "tests" | "filter"> {
  /** Every path that may differ, where the caller knows. Without it, all files are compared. */
  paths?: readonly string[];
  /** The commit that `before` stands for, if its source does not say. */
  base?: string;
  /** The rules that judge the change; by default, `trustedSettings` of the two registries. */
  settings?: Settings;
  /** The changed files that an `exec` provider runs or reads. */
  providerFiles?: readonly string[];
  /** The session calls the change's own providers, so every case that needs one runs. */
  newProviders?: boolean;
  /** Leave out the lint rule that asks a model; by default, `promptOnly`. */
  skipModelRule?: boolean;
  acceptPolicyChanges?: boolean;
  allowExistingFailures?: boolean;
  sample?: Sample;
}

export async function runGate(before: Snapshot, after: Snapshot, options: GateOptions): Promise<GateReport> {
  const scope = scopeOf(before, after, options.paths);
  const policy = policyWatch(scope, after, options.providerFiles);
  const { targets: all, faults, ...reach } = reachOf(scope, after, policy.visit, options.newProviders);
  const { targets, sample } = sampled(scope, after, all, options.sample);
  const settings = options.settings ?? trustedSettings(before, after, options.acceptPolicyChanges);
  const { calls } = options.session;
  const spent = { ...calls };
  const lint = await lintChange(scope, after, targets, settings, options);
  const evals = await evaluate(scope.before, after, targets, options);
  const found = [...lint.diagnostics, ...unreported(after, lint.diagnostics, [...evals.diagnostics, ...faults])];

  const findings: Findings = {
    base: options.base ?? before.source.commit ?? null,
    allowed: {
      policy_changes: options.acceptPolicyChanges === true,
      existing_failures: options.allowExistingFailures === true,
      prompt_only: options.promptOnly === true,
    },
    dry_run: options.session.options.dryRun || undefined,
    sample,
    shard: undefined,
    diagnostics: found.map(diagnosticJson),
    policy_changes: policy.changes(),
    summary: evals.summary,
    calls: { made: calls.made - spent.made, cached: calls.cached - spent.cached },
    not_run: lint.notRun,
    skipped: lint.skipped,
    ...reach,
    masked: reach.masked.map((each) => withoutQuotation(after, each)),
    results: evals.results,
  };
  if (evals.shard) {
    const run = JSON.stringify([evals.shard.run, findings.base, findings.affected, findings.policy_changes]);
    findings.shard = { ...evals.shard, run: sha256Hex(run) };
  }
  return judged(await withoutSecrets(findings, settings));
}

/** Lint should have met every fault that resolving or a case did. One in a file that it passed must block all the same. */
function unreported(after: Snapshot, linted: readonly Diagnostic[], faults: readonly Diagnostic[]): Diagnostic[] {
  const files = new Set(linted.filter(isError).map(({ file }) => file));
  const missed = faults.filter((each) => isError(each) && !files.has(each.file));
  return locate(after.source, missed).map((each) => ({ ...each, excerpt: undefined }));
}

/** A tenant whose own files changed is never left out. */
function sampled(
  { edited }: Scope,
  after: Snapshot,
  all: Chosen[],
  sample: Sample | undefined,
): { targets: Chosen[]; sample?: Findings["sample"] } {
  if (!sample) return { targets: all };
  const slice = new Set(sampleTargets(after, all, sample));
  const targets = all.filter((target) => slice.has(target) || edited.has(target.tenant ?? ""));
  const count = (list: readonly Chosen[]): number => new Set(list.flatMap(({ tenant }) => tenant ?? [])).size;
  return { targets, sample: { tenants: count(targets), of: count(all), seed: sample.seed } };
}

function withoutQuotation(after: Snapshot, masked: LeftBehind): LeftBehind {
  const isQuoted = masked.reason === "redact";
  const isSensitive = isQuoted && after.prompt(masked.prompt)?.lines.some(({ file }) => file.value?.sensitive);
  return isSensitive ? { ...masked, detail: "redacts a passage from the new text" } : masked;
}
