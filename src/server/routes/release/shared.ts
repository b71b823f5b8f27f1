/** What the routes that take a release step have in common. */
import type { GateProblem, GateRequest, ReleaseResult } from "../../../console/release-types.ts";
import type { JsonSchema } from "../../../core/data.ts";
import { flag, list, text } from "../../../load/schema.ts";
import type { Snapshot } from "../../../load/snapshot.ts";
import { type GateContext, GateError, type GateResult, type ReleasePlan } from "../../../release/index.ts";
import { anyObject, texts, WRITE_RESULT } from "../../api/answers.ts";
import { HttpError } from "../../problem.ts";
import type { Call } from "../../work/call.ts";
import { shownResult } from "../../work/check.ts";
import { withGates } from "../../work/release.ts";
import type { WriteOptions } from "../../work/write.ts";

export interface Commented {
  comment?: string;
}

export const GATE_KEYS = {
  override: { ...text("Why the step is taken though a gate blocks it. It is recorded."), maxLength: 500 },
  prompt_only: flag("Accept evals and a replay that ask no model."),
};

/** A step's answer, with the keys that its route adds. */
export function stepResult(keys: Record<string, JsonSchema> = {}): JsonSchema {
  const own = { message: text("What was done, in a line."), notes: texts("What else to know."), ...keys };
  const gates = list("The gates that were run.", anyObject("One, with its `gate`, `status` and `summary`."));
  const required = [...(WRITE_RESULT.required as string[]), ...Object.keys(own)];
  return { ...WRITE_RESULT, properties: { ...WRITE_RESULT.properties, gates, ...own }, required };
}

type Step = ReleasePlan & { gates?: GateResult[] };

/** A step has its own gates, so the write is only linted. The plan's other keys go into the answer. */
export async function takeStep<P extends Step>(
  call: Call,
  planner: (snapshot: Snapshot) => P | Promise<P>,
  options?: WriteOptions,
): Promise<ReleaseResult & Omit<P, "writes">> {
  let plan!: P;
  const remember = async (snapshot: Snapshot): Promise<P> => {
    plan = await planner(snapshot);
    return plan;
  };
  const result = await call.write(remember, { lintOnly: true, ...options });
  const { writes: _writes, ...rest } = plan;
  // Lint has read the whole release file, and even a warning with its details withheld could tell of another tenant.
  const diagnostics = result.diagnostics.filter(
    ({ file, severity }) => call.principal.tenant === undefined || file || severity === "error",
  );
  const gates = plan.gates && shownGates(call, plan.gates);
  return { ...rest, ...result, diagnostics, gates, message: plan.message.split("\n")[0] as string };
}

export async function takeGatedStep<P extends Step>(
  call: Call<GateRequest>,
  planner: (snapshot: Snapshot, context: GateContext) => Promise<P>,
  options?: WriteOptions,
): Promise<ReleaseResult & Omit<P, "writes">> {
  try {
    return await withGates(call.site, call.principal, call.body.prompt_only, (context) =>
      takeStep(call, (snapshot) => planner(snapshot, context), options),
    );
  } catch (thrown) {
    if (!(thrown instanceof GateError)) throw thrown;
    const members: Partial<GateProblem> = { gates: shownGates(call, thrown.gates) };
    const hint = "Mend what `gates` names, or send it again with `override` and your reason.";
    throw new HttpError(422, thrown.code, thrown.message, hint, members);
  }
}

function shownGates({ principal, snapshot }: Call, gates: readonly GateResult[]): GateResult[] {
  return gates.map((gate) => ({
    ...gate,
    results: gate.results?.map((result) => shownResult(principal, snapshot, result)),
  }));
}
