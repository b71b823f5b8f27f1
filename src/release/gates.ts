/** What must hold before a version takes a step. */
import { error } from "../core/diagnostic.ts";
import { InvalidError, PromptpatchError } from "../core/errors.ts";
import { named } from "../core/model.ts";
import { plural, someOf } from "../core/printable.ts";
import type { ReleasedVersion } from "../core/release.ts";
import type { VersionState } from "../core/transitions.ts";
import { type EvalResult, evalTargets, exitStatus, runEvals, type Session, targetLabel } from "../evals/index.ts";
import { rulesFor } from "../load/settings/rollout-rules.ts";
import { bumpBetween } from "./bump.ts";
import { canaryHealth, type Health } from "./health.ts";
import { type Replay, replayInputs } from "./replay.ts";
import { baselineOf, type Ledger, reaches, type Stamp, type StepDetails, sinceOf } from "./state.ts";
import type { InputStore, OutcomeStore } from "./store/store.ts";

export interface GateContext extends Stamp {
  session: Session;
  outcomes: OutcomeStore;
  inputs: InputStore;
  /** Accept evals and a replay that ask no model. The step's record says so. */
  promptOnly?: boolean;
}

export interface GateResult {
  gate: "evals" | "approvals" | "replay" | "health" | "winner";
  /** `error`: it could not be run. */
  status: "passed" | "failed" | "error" | "not_needed";
  summary: string;
  /** The remedy, where it did not pass. */
  hint?: string;
  /** The cases that failed or could not run. */
  results?: EvalResult[];
  replay?: Replay;
}

/** A step that its gates refuse. */
export class GateError extends InvalidError {
  override name = "GateError";
  readonly gates: readonly GateResult[];

  constructor(gates: readonly GateResult[]) {
    const found = gates.filter(blocks).map(({ gate, summary, hint }) => {
      return error(
        "gate-blocked",
        {},
        `The ${gate} gate: ${summary}`,
        `${hint ?? ""} An override with a reason passes it.`.trim(),
      );
    });
    super(found);
    this.gates = gates;
  }
}

function blocks({ status }: GateResult): boolean {
  return status === "failed" || status === "error";
}

/** What to record of the gates. Throws `GateError` if one blocks and there is no override. */
export function passGates(gates: readonly GateResult[], override: string | undefined): StepDetails {
  if (override?.trim() === "") {
    throw new PromptpatchError(
      "reason-required",
      "An override needs a reason.",
      "Say why the step is safe all the same.",
    );
  }
  const blocking = gates.filter(blocks).map(({ gate }) => gate);
  if (blocking.length > 0 && override === undefined) throw new GateError(gates);
  return {
    gates: gates.length > 0 ? gates.map(({ gate, status, summary }) => ({ gate, status, summary })) : undefined,
    override:
      override !== undefined && blocking.length > 0
        ? { reason: override.trim(), gates: [...new Set(blocking)] }
        : undefined,
  };
}

/** Runs the gates of the steps into each of `states`. A check that several of them ask for runs once. */
export async function runGates(
  ledger: Ledger,
  entry: ReleasedVersion,
  states: readonly VersionState[],
  context: GateContext,
): Promise<GateResult[]> {
  const rules = rulesFor(ledger.snapshot, ledger.root.name);
  const wants = (gate: "evals" | "replay" | "health"): boolean => states.some((state) => rules.gate(state)[gate]);
  const results = states.flatMap((state) => approvalsGate(ledger, entry, state, rules.gate(state).approvals) ?? []);
  if (wants("evals")) results.push(await evalsGate(ledger, entry.version, context));
  if (wants("replay")) results.push(await replayGate(ledger, entry.version, context));
  // An experiment's winner has never been a canary; its result stands in for that.
  if (wants("health") && entry.state === "canary") results.push(healthGate(await healthOf(ledger, entry, context)));
  return results;
}

export function approversOf(
  { root }: Ledger,
  { version, approvals = [] }: ReleasedVersion,
  to: VersionState,
): string[] {
  const author = named(root.versions, version)?.file.value?.author;
  const people = approvals.filter((approval) => approval.to === to).map(({ by }) => personOf(by));
  return [...new Set(people)].filter((person) => author === undefined || person !== personOf(author));
}

/** `Name <address>` and a bare address are one person. */
export function personOf(actor: string): string {
  return (/<([^<>]+)>\s*$/.exec(actor)?.[1] ?? actor).trim().toLowerCase();
}

function approvalsGate(
  ledger: Ledger,
  entry: ReleasedVersion,
  to: VersionState,
  needed: number,
): GateResult | undefined {
  if (needed === 0) return undefined;
  const people = approversOf(ledger, entry, to);
  const summary = `${people.length} of ${plural(needed, "approval")} for ${to}${people.length > 0 ? ` (${someOf(people)})` : ""}.`;
  if (people.length >= needed) return { gate: "approvals", status: "passed", summary };
  const hint = `Someone other than its author runs \`prompt rollout approve ${ledger.root.name}@${entry.version} --to ${to}\`.`;
  return { gate: "approvals", status: "failed", summary, hint };
}

async function evalsGate(ledger: Ledger, version: string, { session, promptOnly }: GateContext): Promise<GateResult> {
  const { snapshot, root, only } = ledger;
  const all = evalTargets(snapshot, { prompt: root.name, version, tenants: only === undefined ? undefined : [only] });
  const targets = all.filter(({ tenant }) => tenant === undefined || reaches(ledger, tenant, version));
  const { summary: counts, results } = await runEvals(snapshot, targets, { session, promptOnly });
  const gate = "evals";
  if (results.length === 0) return { gate, status: "not_needed", summary: "There are no cases to run." };
  const summary = `${counts.passed} passed, ${counts.failed} failed, ${plural(counts.errors, "error")}, ${counts.skipped} skipped`;
  const bad = results.filter(({ status }) => status === "failed" || status === "error");
  if (bad.length > 0) {
    const hint = `See \`prompt eval -p ${root.name}@${version}\`: ${someOf([...new Set(bad.map(targetLabel))])}.`;
    return { gate, status: exitStatus(bad) === 2 ? "error" : "failed", summary: `${summary}.`, hint, results: bad };
  }
  if (counts.skipped === 0) return { gate, status: "passed", summary: `${summary}.` };
  if (promptOnly) return { gate, status: "passed", summary: `${summary}, as no model was asked.` };
  return { gate, status: "error", summary: `${summary}, as no provider is configured.`, hint: NO_PROVIDER };
}

const NO_PROVIDER = "Add `providers` to promptpatch.yaml, or accept that with --prompt-only.";

async function replayGate(ledger: Ledger, version: string, context: GateContext): Promise<GateResult> {
  const gate = "replay";
  const baseline = baselineOf(ledger, version)?.version;
  if (baseline === undefined) return { gate, status: "not_needed", summary: "No version is served to compare with." };
  if (bumpBetween(baseline, version) === "patch")
    return { gate, status: "not_needed", summary: "It is a patch release." };
  const replay = await replayInputs(ledger, version, baseline, context);
  const { verdict, summary } = replay;
  if (verdict === "too_little_data") {
    const hint = "Have the library record inputs, or set `rollout.gates.canary.replay: false`.";
    return { gate, status: "failed", summary, hint, replay };
  }
  if (verdict === "worse")
    return { gate, status: "failed", summary, hint: "Mend the draft, and publish again.", replay };
  if (verdict === "error") return { gate, status: "error", summary, hint: "Mend that, and try again.", replay };
  if (replay.asked_model || context.promptOnly) return { gate, status: "passed", summary, replay };
  return { gate, status: "error", summary, hint: NO_PROVIDER, replay };
}

/** Nothing where no version is served to compare the canary with. */
export async function healthOf(
  ledger: Ledger,
  canary: ReleasedVersion,
  { outcomes, now }: Pick<GateContext, "outcomes" | "now">,
): Promise<Health | undefined> {
  const baseline = baselineOf(ledger, canary.version)?.version;
  if (baseline === undefined) return undefined;
  const prompt = ledger.root.name;
  const subject = { prompt, version: canary.version, baseline, since: sinceOf(ledger, canary) };
  return canaryHealth(subject, rulesFor(ledger.snapshot, prompt).canary, outcomes, now);
}

export function healthGate(health: Health | undefined): GateResult {
  const gate = "health";
  if (!health) return { gate, status: "not_needed", summary: "No version is served to compare with." };
  if (health.decision === "advance") return { gate, status: "passed", summary: health.summary };
  const hint = health.decision === "hold" ? "Wait for more outcomes." : "Withdraw it with `prompt rollback`.";
  return { gate, status: "failed", summary: health.summary, hint };
}
