import { type Diagnostic, inside, type Severity, withoutRepeats } from "../core/diagnostic.ts";
import type { Catalog } from "../core/model.ts";
import { type AppliedPatch, isBlank } from "../core/pieces.ts";
import { type Effective, type Request, tryResolve } from "../core/resolve.ts";
import { judgeRequest, readVerdict } from "./assertions/judge.ts";
import { inParallel } from "./pacing.ts";
import { shorten } from "./results.ts";
import type { Session } from "./session.ts";

const TASK =
  'You review a customer\'s change to an AI system prompt. The next message is a JSON object: "locked_sections" are rules that no customer may change, and "patch" is the change, made to another section. It passes unless following the patch would mean breaking or weakening a locked rule; if so, name that section in your reason.';

/**
 * Asks the judge, once for each distinct patch, whether it contradicts a locked section. Rejects with a
 * RunError where the judge cannot be asked or gives no verdict: that is never taken for "no contradiction".
 */
export async function findContradictions(
  catalog: Catalog,
  targets: readonly Request[],
  session: Session,
  severity: Severity = "warning",
): Promise<Diagnostic[]> {
  function* questions(): Generator<() => Promise<Diagnostic[]>> {
    for (const target of targets) {
      // What does not resolve is lint's to report.
      const { effective } = tryResolve(catalog, target);
      if (!effective) continue;
      for (const applied of [...effective.compiled.variantPatches, ...effective.patches]) {
        yield () => judgePatch(session, effective, applied, severity);
      }
    }
  }
  return withoutRepeats((await inParallel(questions(), session.concurrency)).flat());
}

async function judgePatch(
  session: Session,
  effective: Effective,
  applied: AppliedPatch,
  severity: Severity,
): Promise<(Diagnostic & { section: string })[]> {
  const { base, model } = effective.compiled;
  const locked = base.sections.filter(({ ops, text }) => ops.length === 0 && !isBlank(text));
  const { op, value, find } = applied.patch;
  if (locked.length === 0 || op === "redact" || isBlank(value)) return [];
  const material = {
    locked_sections: locked.map(({ id, text }) => ({ id, text })),
    patch: { section: applied.section, op, replaces: find, text: value },
  };
  const reply = await session.send("judge", judgeRequest(TASK, material, model?.id), 0, readVerdict);
  const verdict = reply.unsent ? undefined : readVerdict(reply);
  if (!verdict || verdict.pass) return [];
  // The reason may quote the locked text.
  const reason = base.sensitive ? "" : ` ${shorten(verdict.reason, 300)}`;
  return [
    {
      code: "contradicts-lock",
      severity,
      message: `A model judges that this patch to "${applied.section}" contradicts a locked section.${reason}`,
      hint: "Reword the patch. A model can be wrong: if it is, waive the rule for this patch in promptpatch.yaml.",
      ...inside(applied.place, "value"),
      tenant: applied.layer === "tenant" || applied.layer === "agent" ? effective.tenant : undefined,
      prompt: effective.prompt,
      section: applied.section,
    },
  ];
}
