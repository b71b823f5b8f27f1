import { createHash } from "node:crypto";
import { type Diagnostic, isError } from "../core/diagnostic.ts";
import { type Effective, tryResolve } from "../core/resolve.ts";
import { type EvalTarget, type Suite, suiteFor } from "../load/fixtures/suite.ts";
import type { EvalCase, Fixtures } from "../load/fixtures/types.ts";
import { locate } from "../load/locate.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { inParallel, newAllowance } from "./pacing.ts";
import { type EvalReport, type EvalResult, INVALID_FILE, summarize } from "./results.ts";
import { type Bench, type CaseOptions, type Outcome, runCase } from "./run-case.ts";

export interface RunOptions extends CaseOptions {
  /** Run these in place of the registry's cases. */
  tests?: Fixtures;
  /** Run only the cases that this accepts. */
  filter?: (evalCase: EvalCase, target: EvalTarget) => boolean;
  /** Run only this share of the targets. Every shard must be given all of them, in one order. */
  shard?: { index: number; total: number };
  onProgress?: (done: number, total: number) => void;
}

interface Job {
  target: EvalTarget;
  suite: Suite;
}

/**
 * Runs each target's cases. A fault in a file, a provider or a case becomes a result, and stops no other
 * target. An unknown name, or a cache that must not be used, is thrown.
 */
export async function runEvals(
  snapshot: Snapshot,
  targets: readonly EvalTarget[],
  options: RunOptions,
): Promise<EvalReport> {
  const { session, filter, shard, onProgress } = options;
  const all = targets.map((target): Job => {
    const suite = suiteFor(snapshot, target, options.tests);
    return { target, suite: filter ? { ...suite, cases: suite.cases.filter((each) => filter(each, target)) } : suite };
  });
  const jobs = shard ? all.filter((_, index) => index % shard.total === shard.index - 1) : all;
  const total = jobs.reduce((sum, { suite }) => sum + suite.cases.length, 0);
  const before = { ...session.calls };
  const diagnostics = new Set<Diagnostic>();
  let done = 0;

  function* tasks(): Generator<() => Promise<EvalResult>> {
    for (const { target, suite } of jobs) {
      const { effective, diagnostics: found } = tryResolve(snapshot, target);
      const faults = found.filter(isError);
      const usable = faults.length === 0 ? effective : undefined;
      const fileFaults = [...faults, ...suite.diagnostics.filter(isError)];
      for (const diagnostic of [...faults, ...suite.diagnostics]) diagnostics.add(diagnostic);
      if (fileFaults.length > 0) {
        const description = usable ? "the cases can be read" : "the prompt resolves";
        yield async () => ({
          ...identify(target, usable),
          description,
          ...invalid(fileFaults),
          file: fileFaults[0]?.file,
        });
      }
      if (!usable) {
        done += suite.cases.length;
        continue;
      }
      const identity = identify(target, usable);
      const bench: Bench = { effective: usable, vars: suite.vars, allowance: newAllowance() };
      for (const evalCase of suite.cases) {
        const { description, hash, file, problems } = evalCase;
        for (const problem of problems) diagnostics.add(problem);
        yield async () => {
          const outcome = problems.length > 0 ? invalid(problems) : await runCase(evalCase, bench, options);
          const line = outcome.failures || outcome.error ? evalCase.line() : undefined;
          onProgress?.(++done, total);
          return { ...identity, description, case: hash, file, line, ...outcome };
        };
      }
    }
  }

  const results = await inParallel(tasks(), session.concurrency);
  return {
    summary: summarize(results),
    results,
    diagnostics: locate(snapshot.source, [...diagnostics]),
    calls: { made: session.calls.made - before.made, cached: session.calls.cached - before.cached },
    shard: shard && { ...shard, run: fingerprint(snapshot, all, options) },
  };
}

function identify(target: EvalTarget, effective: Effective | undefined): Omit<EvalResult, "description" | "status"> {
  const { tenant = null, prompt, features, agent } = target;
  const layers = { features: features?.length ? features : undefined, agent };
  return { tenant, prompt, ...layers, version: effective?.version ?? target.version, effective_sha: effective?.sha };
}

function invalid(faults: readonly Diagnostic[]): Outcome {
  const messages = [...new Set(faults.map(({ message }) => message))].slice(0, 5);
  return { status: "error", error: { code: INVALID_FILE, message: messages.join(" ") } };
}

/** What makes two shards parts of one run: the same prompts, cases, providers and rules for passing. */
function fingerprint(
  snapshot: Snapshot,
  jobs: readonly Job[],
  { session, promptOnly, repeat, passRate }: RunOptions,
): string {
  const { providers, settings } = session.options;
  const rules = [providers, settings?.repeat, settings?.pass_rate, Boolean(promptOnly), repeat, passRate];
  const hash = createHash("sha256").update(JSON.stringify(rules));
  for (const { target, suite } of jobs) {
    const { effective, diagnostics } = tryResolve(snapshot, target);
    const faults = [...diagnostics, ...suite.diagnostics].filter(isError).length;
    hash.update(JSON.stringify([identify(target, effective), suite.hash, suite.cases.length, faults]));
  }
  return hash.digest("hex");
}
