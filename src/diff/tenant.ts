/** A tenant's prompt beside the base that it is made from. */
import { effectiveJson, sha256Hex } from "../core/hash.ts";
import type { Catalog } from "../core/model.ts";
import { accepted, type Effective, type Request, resolveRoute, subjectOf } from "../core/resolve.ts";
import { type DiffOptions, diffPrompts, type PromptDiff, pairSections } from "./prompts.ts";

/** The same version, variant and features, with nothing of the tenant's own. */
export function baseUnder(catalog: Catalog, request: Request, { version, features }: Effective): Effective {
  const { prompt, lineage } = subjectOf(catalog, request);
  return accepted(resolveRoute({ prompt, lineage, diagnostics: [] }, { version }, { features }));
}

/** The effective SHA by which history knows the base that a fork was made from. */
export function forkedBaseSha(baseSha: string): string {
  return sha256Hex(effectiveJson(baseSha, [], "{}"));
}

export interface ForkDiff {
  /** What the tenant itself has changed, apart from what the base has done since. */
  own: PromptDiff;
  base_since: PromptDiff;
  /** The sections of `base_since` that the fork has its own copy of, and so does not get. */
  missed: string[];
  /** The body of each section that the fork has a copy of, in all three. */
  sections: { id: string; fork: string; base_then: string | null; base_now: string }[];
}

export function diffFork(fork: Effective, then: Effective, now: Effective, options?: DiffOptions): ForkDiff {
  const copied = new Set(
    fork.patches.flatMap(({ section, patch }) => (patch.op === "replace" && patch.find === undefined ? section : [])),
  );
  const [fromThen, fromNow] = [diffPrompts(then, fork, options), diffPrompts(now, fork, options)];
  const own = fork.resolved.flatMap(
    ({ section: { id } }) => (copied.has(id) ? fromThen : fromNow).sections.find((each) => each.id === id) ?? [],
  );
  const since = diffPrompts(then, now, options);
  const textOf = new Map(fork.resolved.map(({ section, text }) => [section.id, text]));
  return {
    own: { sections: own, fields: fromNow.fields },
    base_since: since,
    missed: since.sections.flatMap(({ id }) => (copied.has(id) ? id : [])),
    sections: pairSections(then.resolved, now.resolved).flatMap(({ id, old, now: current }) =>
      copied.has(id)
        ? { id, fork: textOf.get(id) ?? "", base_then: old?.text ?? null, base_now: current?.text ?? "" }
        : [],
    ),
  };
}
