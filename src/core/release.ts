/** What `release.yaml` holds, under the file's own keys. */
import type { ExperimentState, VersionState } from "./transitions.ts";

export interface ReleasedVersion {
  version: string;
  state: VersionState;
  /** A canary's share of keys, from 0 to 100. */
  percent?: number;
  /** Tenants whose every request goes to the canary. */
  tenants?: readonly string[];
  last_known_good?: boolean;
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
  arms: readonly Arm[];
  /** The feature that won and was promoted. It is now on for every request in the experiment's scope. */
  shipped?: string;
}

export interface Release {
  versions: readonly ReleasedVersion[];
  experiments: readonly Experiment[];
}
