/** Lints a change by the rules that held before it, and by any that it adds. */
import { type Diagnostic, isError, withoutRepeats } from "../core/diagnostic.ts";
import { canonicalJson } from "../core/hash.ts";
import type { Scope } from "../diff/scope.ts";
import { findContradictions } from "../evals/contradictions.ts";
import { RunError } from "../evals/error.ts";
import type { RunOptions } from "../evals/run.ts";
import { MODEL_RULE } from "../lint/policy.ts";
import { lintRegistry } from "../lint/registry.ts";
import type { Settings } from "../load/settings.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { soundSettings } from "./policy/settings.ts";
import type { Chosen } from "./reach.ts";

export interface Linted {
  diagnostics: Diagnostic[];
  notRun: string[];
  skipped: string[];
}

/** A model is asked only about the patches of `targets`, and in a split run only about this shard's. */
export async function lintChange(
  { before, tenants }: Scope,
  after: Snapshot,
  targets: readonly Chosen[],
  settings: Settings,
  { session, promptOnly, skipModelRule = promptOnly, shard }: RunOptions & { skipModelRule?: boolean },
): Promise<Linted> {
  const notRun = new Set<string>();
  const skipped = new Set<string>();
  const share = shard ? targets.filter((_, index) => index % shard.total === shard.index - 1) : targets;
  const askModel = async (): Promise<Diagnostic[]> => {
    if (skipModelRule) skipped.add(MODEL_RULE);
    try {
      return skipModelRule ? [] : await findContradictions(after, share, session);
    } catch (thrown) {
      if (!(thrown instanceof RunError)) throw thrown;
      notRun.add(`Lint rule "${MODEL_RULE}": ${thrown.message}`);
      return [];
    }
  };
  const options = { tenants, askModel, earlier: async () => before };
  const found = await lintRegistry(after, { ...options, settings });
  // Or a stricter rule would merge, and leave the main branch failing it.
  const own = soundSettings(after);
  const isSame = !own || canonicalJson(own.lint ?? {}) === canonicalJson(settings.lint ?? {});
  const stricter = isSame ? [] : (await lintRegistry(after, { ...options, settings: own })).filter(isError);
  const placeOf = ({ code, file, line, column }: Diagnostic): string => `${code} ${file} ${line} ${column}`;
  const raised = new Set(stricter.map(placeOf));
  const kept = found.filter((each) => isError(each) || !raised.has(placeOf(each)));
  return {
    diagnostics: isSame ? found : withoutRepeats([...kept, ...stricter]),
    notRun: [...notRun],
    skipped: [...skipped],
  };
}
