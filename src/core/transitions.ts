/** The steps of a rollout and of an experiment. The commands take them, and the gate holds edited files to them. */

export const VERSION_STATES = ["draft", "staged", "shadow", "canary", "default", "retired"] as const;
export type VersionState = (typeof VERSION_STATES)[number];

export const EXPERIMENT_STATES = ["draft", "running", "paused", "completed"] as const;
export type ExperimentState = (typeof EXPERIMENT_STATES)[number];

const EXPERIMENT_STEPS: Record<ExperimentState, readonly ExperimentState[]> = {
  draft: ["running", "completed"],
  running: ["paused", "completed"],
  paused: ["running", "completed"],
  completed: [],
};

/** The state after this one on the way to all traffic, if there is one. */
export function nextState(state: VersionState): VersionState | undefined {
  return state === "default" || state === "retired" ? undefined : VERSION_STATES[VERSION_STATES.indexOf(state) + 1];
}

interface TransitionContext {
  /** Before the change, the version was its line's last known good. */
  readonly lastKnownGood?: boolean;
  /** Before the change, the prompt had no release.yaml, and the version is a copy of the draft that was served. */
  readonly optingIn?: boolean;
  /** The same change promotes an experiment's arm that has this version. */
  readonly wonExperiment?: boolean;
}

/** Whether a version may go from one state to another in one step. `undefined` means not listed in release.yaml. */
export function isLegalTransition(
  from: VersionState | undefined,
  to: VersionState | undefined,
  context: TransitionContext = {},
): boolean {
  if (from === to) return true;
  if (from === undefined) return to === "draft" || (to === "default" && context.optingIn === true);
  if (to === undefined) return from === "retired" && context.lastKnownGood !== true;
  if (from === "retired") return to === "default" && context.lastKnownGood === true;
  return to === "retired" || to === nextState(from) || (to === "default" && context.wonExperiment === true);
}

export function isLegalExperimentTransition(from: ExperimentState, to: ExperimentState): boolean {
  return from === to || EXPERIMENT_STEPS[from].includes(to);
}

/** Once an experiment has had traffic, other arms or weights would move keys between arms and spoil its results. */
export function areArmsFrozen(state: ExperimentState): boolean {
  return state === "running" || state === "paused";
}
