/** Cases that a change removes or alters. A case is known by its content, so moving or renaming one is neither. */
import { isError, quote } from "../../core/diagnostic.ts";
import { subjectOf } from "../../core/resolve.ts";
import { type Audience, attempt } from "../../diff/routes.ts";
import type { Scope } from "../../diff/scope.ts";
import { type Suite, suiteFor } from "../../load/fixtures/suite.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import type { Loosening } from "./changes.ts";

/** The audience's cases under every feature and agent; some come more than once. None if it does not exist. */
export function everyCase(snapshot: Snapshot, audience: Audience): Omit<Suite, "hash"> {
  const subject = attempt(() => subjectOf(snapshot, audience));
  const features = subject?.lineage.root.features.map(({ name }) => name);
  const agents = subject?.binding?.agents.map(({ name }) => name) ?? [];
  const suites = [undefined, ...agents].flatMap(
    (agent) => attempt(() => suiteFor(snapshot, { ...audience, features, agent })) ?? [],
  );
  return {
    cases: suites.flatMap(({ cases }) => cases),
    vars: suites[0]?.vars ?? [],
    diagnostics: suites[0]?.diagnostics ?? [],
  };
}

export function lostCases(scope: Scope, after: Snapshot, audience: Audience): Loosening[] {
  const { tenant, prompt } = audience;
  const was = everyCase(scope.before, audience);
  // A tenant that is removed gets the base from then on.
  const isGone = tenant !== undefined && !after.tenant(tenant);
  const is = everyCase(after, isGone ? { prompt } : audience);
  // Cases that cannot be read block the change as a lint error.
  if (is.diagnostics.some(isError)) return [];
  const kept = new Set(is.cases.map(({ hash }) => hash));
  const keptByBase = new Set(is.cases.flatMap(({ hash, owner }) => (owner === "base" ? hash : [])));

  const found = was.cases.flatMap(({ hash, owner, description, file, problems }): Loosening[] => {
    const isBase = owner === "base";
    if (problems.length > 0 || (isBase ? isGone || keptByBase.has(hash) : kept.has(hash) || !scope.editsRegistry))
      return [];
    const isAltered = is.cases.some((other) => other.description === description && other.file === file);
    const what = `${quote(description)} ${isAltered ? "is altered" : "no longer runs"}`;
    return isBase
      ? [{ code: "base-case-changed", message: `The base's case ${what}.`, file, prompt }]
      : [{ code: "tenant-case-changed", message: `The case ${what}, in a change that edits registry/.`, file, prompt }];
  });

  // The base's defaults are part of every tenant's case, though of no case's hash.
  const values = new Map(is.vars);
  const file = (after.prompt(prompt) ?? scope.before.prompt(prompt))?.evalsPath;
  for (const [name, value] of isGone ? [] : new Map(was.vars)) {
    if (JSON.stringify(value) === JSON.stringify(values.get(name))) continue;
    const message = `The value of ${quote(name)} that all cases start from is altered.`;
    found.push({ code: "base-case-changed", message, file, prompt });
  }
  return found;
}
