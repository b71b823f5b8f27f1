/** One pass over all that a change can reach: whose prompt or cases differ, and how. */
import type { CompiledBase } from "../core/compile.ts";
import type { Diagnostic } from "../core/diagnostic.ts";
import type { Effective } from "../core/resolve.ts";
import { newGrouper } from "../diff/groups.ts";
import { leftBehindFinder } from "../diff/left-behind.ts";
import { diffPrompts, type PromptDiff } from "../diff/prompts.ts";
import { type Comparison, comparedOf, compareWays, shownSides } from "../diff/registries.ts";
import { type Audience, audiencesOf, type Way, waysOf } from "../diff/routes.ts";
import type { Scope } from "../diff/scope.ts";
import { type EvalTarget, type Suite, suiteFor } from "../load/fixtures/suite.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { everyCase } from "./policy/cases.ts";
import { structureWatch } from "./removals.ts";
import type { Change, Findings } from "./report.ts";

/** An effective prompt whose cases must run. */
export interface Chosen extends EvalTarget {
  /** Its version, as results name it. */
  resolvedVersion?: string;
  /** What the same traffic got before the change. */
  earlier?: EvalTarget;
}

export interface Reach extends Pick<Findings, "affected" | "masked" | "untested" | "removed_structure" | "diffs"> {
  targets: Chosen[];
  /** Why some of the affected prompts do not resolve. */
  faults: Diagnostic[];
}

export type Visitor = (audience: Audience, earlier: readonly Way[], later: readonly Way[]) => void;

const CONTEXT_LINES = 2;

/** `visit` sees each audience, changed or not. No effective prompt is kept, as 10,000 of them would not fit. */
export function reachOf(scope: Scope, after: Snapshot, visit: Visitor, newProviders = false): Reach {
  const { before, tenants } = scope;
  const reach: Omit<Reach, "diffs" | "removed_structure"> = {
    affected: [],
    masked: [],
    untested: [],
    targets: [],
    faults: [],
  };
  const grouper = newGrouper<number>();
  const structure = structureWatch(scope);
  const leftBehind = leftBehindFinder(before, after);

  for (const audience of audiencesOf([before, after], tenants)) {
    const { tenant, prompt } = audience;
    if (tenants && tenant === undefined) continue;
    const [earlier, later] = [waysOf(before, audience), waysOf(after, audience)];
    visit(audience, earlier, later);
    if (scope.editsRegistry) reach.masked.push(...leftBehind(audience, earlier, later));

    const chosen = new Set<string>();
    for (const comparison of compareWays({ catalog: before, ways: earlier }, { catalog: after, ways: later })) {
      const { before: old, after: now } = comparison;
      const changes = changesIn(comparison, before, after);
      if (newProviders && now?.effective && needsModel(suiteFor(after, now.request))) changes.push("provider");
      if (changes.length === 0) continue;
      const compared = comparedOf(comparison);
      // A draft that equals the served version needs no run of its own.
      const identity = `${now?.effective?.sha} ${limitsOf(now?.effective)} ${compared.features} ${compared.agent}`;
      if (now && !chosen.has(identity)) {
        chosen.add(identity);
        reach.targets.push(
          Object.assign({ resolvedVersion: now.effective?.version, earlier: old?.request }, now.request),
        );
      }
      reach.faults.push(...(now?.faults ?? []));

      const [from, to] = shownSides(comparison, before, after);
      if (to && from?.sha !== to.sha) {
        const diff = diffPrompts(from, to, { context: CONTEXT_LINES });
        if (diff.note && changes[0] === "prompt") changes[0] = "hash";
        const isSensitive = from?.compiled.base.sensitive || to.compiled.base.sensitive;
        if (!diff.note) grouper.add(prompt, isSensitive ? withoutText(diff) : diff, reach.affected.length);
        if (from && now && changes[0] !== "repaired") structure.compare(from, to);
      }
      reach.affected.push(Object.assign(compared, { changes }));
    }
    if (tenant !== undefined && chosen.size > 0 && !hasOwnCases(after, audience))
      reach.untested.push({ tenant, prompt });
  }
  return { ...reach, diffs: grouper.groups(), removed_structure: structure.warnings() };
}

function changesIn({ before: old, after: now }: Comparison, before: Snapshot, after: Snapshot): Change[] {
  if (!now) return ["removed"];
  if (!now.effective) return ["broken"];
  if (!old) return ["added"];
  if (!old.effective) return ["repaired"];
  const changes: Change[] = [];
  if (old.effective.sha !== now.effective.sha) changes.push("prompt");
  if (limitsOf(old.effective) !== limitsOf(now.effective)) changes.push("limits");
  if (changes.length > 0) return changes;
  const [was, is] = [suiteFor(before, old.request), suiteFor(after, now.request)];
  return was.hash === is.hash && was.diagnostics.length === is.diagnostics.length ? [] : ["cases"];
}

function needsModel({ cases }: Suite): boolean {
  return cases.some(({ assertions }) =>
    assertions.some(({ target, type }) => target === "reply" || type === "llm-rubric"),
  );
}

const limits = new WeakMap<CompiledBase, string>();

/** What is in no hash and still decides whether, and how, a prompt renders. */
function limitsOf(effective: Effective | undefined): string | undefined {
  if (!effective) return undefined;
  const { compiled } = effective;
  const known = limits.get(compiled);
  if (known) return known;
  const { budget, variables } = compiled.base;
  const json = JSON.stringify([budget, variables.map(({ name, schema }) => [name, schema])], (key, value) =>
    key === "description" && typeof value === "string" ? undefined : value,
  );
  limits.set(compiled, json);
  return json;
}

function hasOwnCases(snapshot: Snapshot, audience: Audience): boolean {
  const hasOwn = ({ cases }: Pick<Suite, "cases">): boolean => cases.some(({ owner }) => owner === "tenant");
  // The first is quicker, and leaves out only the cases of features and agents.
  return hasOwn(suiteFor(snapshot, audience)) || hasOwn(everyCase(snapshot, audience));
}

function withoutText({ sections, fields }: PromptDiff): PromptDiff {
  return {
    sections: sections.map((section) => ({ ...section, lines: [] })),
    fields: fields.map(({ field }) => ({ field, old: null, new: null, lines: [] })),
    note: "The prompt is sensitive, so its text is left out. `prompt diff` shows it.",
  };
}
