/** Runs the chosen prompts' cases, and then the failing ones against the earlier registry. */
import { type EvalReport, type EvalResult, type RunOptions, runEvals, targetLabel } from "../evals/index.ts";
import { inParallel } from "../evals/pacing.ts";
import type { Snapshot } from "../load/snapshot.ts";
import type { Chosen } from "./reach.ts";
import type { GateResult } from "./report.ts";

export async function evaluate(
  before: Snapshot,
  after: Snapshot,
  targets: readonly Chosen[],
  options: RunOptions & { newProviders?: boolean },
): Promise<Omit<EvalReport, "calls"> & { results: GateResult[] }> {
  const report = await runEvals(after, targets, options);
  const failures = new Map<string, GateResult[]>();
  for (const result of report.results) {
    const key = result.status === "failed" ? `${targetLabel(result)} ${result.version}` : undefined;
    if (key && !failures.get(key)?.push(result)) failures.set(key, [result]);
  }
  if (failures.size === 0) return report;

  const failing = targets.flatMap(({ earlier, resolvedVersion, ...target }) => {
    const results = failures.get(`${targetLabel(target)} ${resolvedVersion}`);
    return results ? [{ earlier, results }] : [];
  });
  const mark = async ({ earlier, results }: (typeof failing)[number]): Promise<void> => {
    const hashes = new Set(results.map((result) => result.case));
    const again: RunOptions = { ...options, shard: undefined, onProgress: undefined };
    const old = earlier && (await runEvals(before, [earlier], { ...again, filter: ({ hash }) => hashes.has(hash) }));
    const byCase = new Map(old?.results.map((result) => [result.case, result]));
    for (const result of results) {
      const since = sinceOf(result, byCase.get(result.case));
      // The earlier prompt was tried with the new providers, which may be the very cause.
      result.since = since === "existing" && options.newProviders ? "unknown" : since;
    }
  };
  await inParallel(
    (function* () {
      for (const each of failing) yield () => mark(each);
    })(),
    options.session.concurrency,
  );
  return report;
}

/** A case that failed before is still a new failure if an assertion that held then fails now. */
function sinceOf({ failures = [] }: EvalResult, earlier: EvalResult | undefined): GateResult["since"] {
  const failedThen = new Set(earlier?.failures?.map(({ assertion }) => assertion));
  if (failures.every(({ assertion }) => failedThen.has(assertion))) return "existing";
  return earlier?.error || earlier?.skipped?.reason === "dry-run" ? "unknown" : "new";
}
