/** One try at writing a set of copies. A copy that fails is left out of the next, so it widens nothing. */
import { patchFilePath, writeLayer } from "../../change/patch-file.ts";
import { afterPlan, type Write } from "../../change/plan.ts";
import { type Diagnostic, error, isError } from "../../core/diagnostic.ts";
import { formatRef } from "../../core/names.ts";
import { tryResolve } from "../../core/resolve.ts";
import { checkPlan } from "../../lint/index.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import { tenantOfPath } from "../../source/source.ts";
import type { Copy } from "./copies.ts";
import { withDifference } from "./difference.ts";
import { outlineOf } from "./outline.ts";
import { type Alignment, align, type Fit, fitter } from "./patches.ts";
import { compiledAt, type Target } from "./target.ts";
import { allow, unframe, type Widening } from "./widen.ts";

type Outcome = Fit & Pick<Alignment, "copy" | "shared">;

export interface Attempt {
  outcomes: Outcome[];
  /** Set unless a copy failed. */
  done?: { writes: Write[]; widened: Widening; diagnostics: Diagnostic[] };
}

export const hasFailed = ({ diagnostics }: Pick<Fit, "diagnostics">): boolean => diagnostics.some(isError);

function fitAll(target: Target, copies: readonly Copy[], widens: boolean) {
  let { snapshot, compiled } = target;
  let outline = outlineOf(compiled);
  let alignments = copies.map((copy) => align(outline, copy));
  const layouts = alignments.map(({ natural }) => natural ?? []);
  const unframing = widens ? unframe(snapshot, compiled, layouts) : undefined;
  if (unframing) {
    snapshot = afterPlan(snapshot, { writes: [unframing.write] });
    compiled = compiledAt(snapshot, target.ref);
    outline = outlineOf(compiled);
    alignments = copies.map((copy) => align(outline, copy));
  }
  const fit = fitter(outline, widens);
  const outcomes = alignments.map((each): Outcome => ({ copy: each.copy, shared: each.shared, ...fit(each) }));
  return { snapshot, compiled, outcomes, unframed: unframing?.unframed ?? [] };
}

/** `registry` is as it stands, with no inferred base. */
export async function attemptAdoption(
  registry: Snapshot,
  target: Target,
  copies: readonly Copy[],
  widens: boolean,
): Promise<Attempt> {
  const { snapshot, compiled, outcomes, unframed } = fitAll(target, copies, widens);
  if (outcomes.some(hasFailed)) return { outcomes };

  const [patches, uses] = [outcomes.flatMap((each) => each.patches), copies.flatMap((copy) => copy.uses)];
  const allowed = widens ? allow(snapshot, compiled, patches, uses, target.inferred?.locked ?? []) : undefined;
  const writes = outcomes.map(({ copy: { tenant }, patches }) => {
    const path = patchFilePath(snapshot, tenant, compiled.prompt);
    const content = { tenant_id: tenant, base_prompt: formatRef(target.ref), forked_from: undefined, patches };
    return writeLayer(snapshot, path, content);
  });
  if (allowed) writes.unshift(allowed.write);

  const diagnostics = await checkPlan(registry, { writes });
  const byTenant = new Map(outcomes.map((outcome) => [outcome.copy.tenant, outcome]));
  for (const fault of diagnostics.filter(isError)) {
    const outcome = byTenant.get(fault.tenant ?? tenantOfPath(fault.file ?? "") ?? "");
    outcome?.diagnostics.push(aboutCopy(fault, outcome.copy));
  }
  const after = afterPlan(registry, { writes });
  for (const outcome of outcomes) {
    if (!hasFailed(outcome)) outcome.diagnostics.push(...inexact(after, target, outcome.copy));
  }
  if (outcomes.some(hasFailed)) return { outcomes };
  const widened = { ops: allowed?.ops ?? [], unframed, variables: allowed?.variables ?? [] };
  return { outcomes, done: { writes, widened, diagnostics } };
}

/** The patch file will not be written, so its lines are no place to point at. */
function aboutCopy({ code, message, hint }: Diagnostic, { original: { file } }: Copy): Diagnostic {
  return error(code, { file }, `As patches, the copy would be at fault: ${message}`, hint);
}

/** The proof: the written files, read as every other command reads them, give the copy's text. */
function inexact(after: Snapshot, { compiled: { prompt, version } }: Target, copy: Copy): Diagnostic[] {
  const { tenant, original, text } = copy;
  const { effective, diagnostics } = tryResolve(after, { tenant, prompt, version });
  if (!effective || diagnostics.some(isError)) return diagnostics.filter(isError).map((each) => aboutCopy(each, copy));
  if (effective.text === text) return [];
  const hint = "A feature that a promoted experiment left on can cause this. Otherwise, please report it.";
  const fault = error("text-would-change", {}, "The patches would not resolve to the copy's text.", hint);
  return [withDifference(fault, { before: effective.text, after: text, original, from: 0 })];
}
