/** Every effective prompt that differs between two registries, with equal changes put together. */
import { type Diagnostic, withoutRepeats } from "../core/diagnostic.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { type DiffGroup, newGrouper } from "./groups.ts";
import { type LeftBehind, leftBehindFinder } from "./left-behind.ts";
import { type DiffOptions, diffPrompts, isEmptyDiff } from "./prompts.ts";
import { type Compared, comparedOf, compareWays, shownSides } from "./registries.ts";
import { audiencesOf, waysOf } from "./routes.ts";
import type { Scope } from "./scope.ts";

export interface RegistryDiff {
  groups: DiffGroup<Compared>[];
  masked: LeftBehind[];
  /** Why some of the later registry's prompts do not resolve. Those are in no group. */
  faults: Diagnostic[];
}

export function diffRegistries(
  scope: Scope,
  after: Snapshot,
  only: DiffOptions & { tenant?: string; prompt?: string } = {},
): RegistryDiff {
  const { before } = scope;
  const tenants = only.tenant === undefined ? scope.tenants : [only.tenant];
  const grouper = newGrouper<Compared>();
  const leftBehind = leftBehindFinder(before, after);
  const [masked, faults]: [LeftBehind[], Diagnostic[]] = [[], []];
  // A tenant can be asked about a prompt that it has no files for.
  const audiences =
    only.tenant !== undefined && only.prompt !== undefined
      ? [{ tenant: only.tenant, prompt: only.prompt }]
      : audiencesOf([before, after], tenants);

  for (const audience of audiences) {
    if ((tenants && audience.tenant === undefined) || audience.prompt !== (only.prompt ?? audience.prompt)) continue;
    const [earlier, later] = [waysOf(before, audience), waysOf(after, audience)];
    if (scope.editsRegistry) masked.push(...leftBehind(audience, earlier, later));
    for (const comparison of compareWays({ catalog: before, ways: earlier }, { catalog: after, ways: later })) {
      faults.push(...(comparison.after?.faults ?? []));
      if (comparison.after?.faults.length) continue;
      const [from, to] = shownSides(comparison, before, after);
      const diff = from?.sha === to?.sha ? undefined : diffPrompts(from, to, only);
      if (diff && !isEmptyDiff(diff)) grouper.add(audience.prompt, diff, comparedOf(comparison));
    }
  }
  return { groups: grouper.groups(), masked, faults: withoutRepeats(faults) };
}
