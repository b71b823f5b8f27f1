/** Holds an edited `release.yaml` to the steps that the commands take. */
import { isError } from "../../core/diagnostic.ts";
import { canonicalJson } from "../../core/hash.ts";
import { named, type Prompt } from "../../core/model.ts";
import type { Experiment, Release, ReleasedVersion, Step } from "../../core/release.ts";
import { isReleased } from "../../core/routing.ts";
import {
  areArmsFrozen,
  type ExperimentState,
  isLegalExperimentTransition,
  isLegalTransition,
  type VersionState,
} from "../../core/transitions.ts";
import { type GateRules, rulesFor } from "../../load/settings/rollout-rules.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import type { Loosening } from "./changes.ts";
import { soundSettings } from "./settings.ts";

const NO_RELEASE: Release = { versions: [], experiments: [] };

export function skippedSteps(before: Snapshot, after: Snapshot): Loosening[] {
  return [...new Set([...before.promptNames(), ...after.promptNames()])].flatMap((prompt): Loosening[] => {
    const [old, now] = [before.prompt(prompt), after.prompt(prompt)];
    if (!now?.release) {
      const message = `The release.yaml of ${prompt} is deleted, so no step guards what is served.`;
      return old?.release ? [{ code: "release-deleted", message, file: old.release.path, prompt }] : [];
    }
    // A file that cannot be read blocks the change as a lint error.
    if (!now.release.value || now.release.diagnostics.some(isError)) return [];
    const [was, is] = [old?.release?.value ?? NO_RELEASE, now.release.value];
    const rules = soundSettings(before) && rulesFor(before, prompt);
    const context: Context = { old, now, was, is, gate: (state) => rules?.gate(state) };
    const versions = new Set([...was.versions, ...is.versions].map(({ version }) => version));
    const ids = new Set([...was.experiments, ...is.experiments].map(({ id }) => id));
    const messages = [
      ...[...versions].flatMap((version) => versionFault(version, context) ?? []),
      ...[...ids].flatMap((id) => experimentFault(id, context) ?? []),
    ];
    return messages.map((message) => ({ code: "release-step-skipped", message, file: now.release?.path, prompt }));
  });
}

interface Context {
  old?: Prompt;
  now: Prompt;
  was: Release;
  is: Release;
  gate(state: VersionState): GateRules | undefined;
}

type Recorded = { history?: readonly Step[] } | undefined;

/** The steps that the change adds; nothing if it rewrites earlier ones. */
function newSteps(before: Recorded, after: Recorded): readonly Step[] | undefined {
  const [old, now] = [before?.history ?? [], after?.history ?? []];
  return canonicalJson(now.slice(0, old.length)) === canonicalJson(old) ? now.slice(old.length) : undefined;
}

function versionFault(version: string, { old, now, was, is, gate }: Context): string | undefined {
  const [from, to] = [was, is].map(({ versions }) => versions.find((each) => each.version === version));
  if (!to) {
    const wasSpare = isLegalTransition(from?.state, undefined) && !isOnlyWayBack(from, is);
    return wasSpare ? undefined : `${version} is taken out of release.yaml while it is still needed.`;
  }
  if (named(old?.versions ?? [], version) && !named(now.versions, version)) return `The file of ${version} is deleted.`;
  const steps = newSteps(from, to);
  if (!steps) return `The recorded steps of ${version} are rewritten.`;

  const wonExperiment = is.experiments.some(
    ({ id, promoted, arms }) =>
      arms.some((arm) => arm.name === promoted && arm.version === version) &&
      !was.experiments.find((each) => each.id === id)?.promoted,
  );
  let state = from?.state;
  let hasServed = state === "default" || from?.last_known_good || from?.history?.some((step) => step.to === "default");
  const unrecorded = to.state === (steps.at(-1)?.to ?? state) ? [] : [{ to: to.state }];
  for (const step of [...steps, ...unrecorded] as Partial<Step>[]) {
    const next = step.to as VersionState;
    const optingIn = !old || !isReleased(old);
    if (!isLegalTransition(state, next, { lastKnownGood: hasServed, optingIn, wonExperiment })) {
      return `${version} goes from ${state ?? "unpublished"} to ${next}, which skips a step.`;
    }
    const isGated = state !== undefined && state !== "retired" && state !== next;
    const missed = isGated && missedGate(step, gate(next), state);
    if (missed) return `${version} goes to ${next} with no record of passing its ${missed} gate.`;
    state = next;
    hasServed ||= next === "default";
  }
  if (to.last_known_good && !hasServed) return `${version} becomes the last known good, and was never the default.`;
  const share = steps.at(-1) ?? from;
  const isWider =
    (to.percent ?? 0) > (share?.percent ?? 0) || to.tenants?.some((tenant) => !share?.tenants?.includes(tenant));
  return to.state === "canary" && isWider ? `The canary ${version} is widened with no recorded step.` : undefined;
}

function isOnlyWayBack(entry: ReleasedVersion | undefined, { versions }: Release): boolean {
  return entry?.last_known_good === true && !versions.some((each) => each.last_known_good);
}

/** A gate that the settings ask for, and that the step records neither as passed nor as overridden. */
function missedGate(step: Partial<Step>, rules: GateRules | undefined, from?: VersionState): string | undefined {
  const wanted = { ...rules, health: rules?.health && from === "canary" };
  const isSettled = (name: string): boolean =>
    step.override?.gates.includes(name) === true ||
    (step.gates ?? []).some(({ gate, status }) => gate === name && (status === "passed" || status === "not_needed"));
  return Object.entries(wanted).find(([name, isWanted]) => isWanted && !isSettled(name))?.[0];
}

function experimentFault(id: string, { was, is }: Context): string | undefined {
  const [from, to] = [was, is].map(({ experiments }) => experiments.find((each) => each.id === id));
  const isFrozen = from !== undefined && areArmsFrozen(from.state);
  if (!to) return isFrozen ? `Experiment ${id} is removed before it is completed.` : undefined;
  const design = ({ arms, tenant, metric, better }: Experiment): string =>
    canonicalJson({ arms, tenant, metric, better });
  if (from && from.state !== "draft" && design(from) !== design(to)) {
    return `Experiment ${id} is edited after it was started.`;
  }
  const steps = newSteps(from, to);
  if (!steps) return `The recorded steps of experiment ${id} are rewritten.`;
  let state = from?.state ?? "draft";
  for (const next of [...steps.map((step) => step.to as ExperimentState), to.state]) {
    if (!isLegalExperimentTransition(state, next)) return `Experiment ${id} cannot go from ${state} to ${next}.`;
    state = next;
  }
  if (to.state === "running" && from?.state !== "running" && steps.at(-1)?.to !== "running") {
    return `Experiment ${id} is started with no recorded step.`;
  }
  const ships = (["promoted", "shipped"] as const).some((key) => to[key] !== undefined && to[key] !== from?.[key]);
  const wasJudged = steps.some(({ gates }) => gates?.some(({ gate }) => gate === "winner"));
  return ships && !wasJudged ? `Experiment ${id} ships an arm with no recorded verdict.` : undefined;
}
