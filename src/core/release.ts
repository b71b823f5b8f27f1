/** What `release.yaml` holds, under the file's own keys. */
import type { ExperimentState, VersionState } from "./transitions.ts";

/** One recorded change of state, or of a canary's share. Its texts may name any tenant. */
export interface Step {
  to: VersionState | ExperimentState;
  at: string;
  by: string;
  percent?: number;
  tenants?: readonly string[];
  reason?: string;
  gates?: readonly { gate: string; status: string; summary: string }[];
  /** The gates that would have blocked the step. */
  override?: { reason: string; gates: readonly string[] };
}

export interface Approval {
  to: VersionState;
  by: string;
  at: string;
}

export interface ReleasedVersion {
  version: string;
  state: VersionState;
  /** A canary's share of keys, from 0 to 100. */
  percent?: number;
  /** Tenants whose every request goes to the canary. */
  tenants?: readonly string[];
  last_known_good?: boolean;
  approvals?: readonly Approval[];
  history?: readonly Step[];
}

export interface Arm {
  name: string;
  /** Percent of keys. */
  weight: number;
  version?: string;
  feature?: string;
}

export interface Experiment {
  id: string;
  state: ExperimentState;
  tenant?: string;
  description?: string;
  metric?: string;
  better?: "higher" | "lower";
  arms: readonly Arm[];
  /** The arm that was promoted. */
  promoted?: string;
  /** The feature that won and was promoted. It is now on for every request in the experiment's scope. */
  shipped?: string;
  history?: readonly Step[];
}

export interface Release {
  versions: readonly ReleasedVersion[];
  experiments: readonly Experiment[];
}

/** Why these arms cannot split traffic, if they cannot. */
export function armsFault(arms: readonly Arm[]): string | undefined {
  const total = Number(arms.reduce((sum, { weight }) => sum + weight, 0).toFixed(6));
  if (total !== 100) return `The arms' weights add up to ${total}, not 100.`;
  const twin = arms.find((arm, index) => arms.findIndex(({ name }) => name === arm.name) < index);
  return twin && `Two arms are called "${twin.name}".`;
}
