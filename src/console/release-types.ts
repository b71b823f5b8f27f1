/** What the routes for releases, rollouts, experiments and outcomes take and give. Paths are under /api/v1. */
import type { ExperimentState, VersionState } from "../core/transitions.ts";
import type { Bump, Reason } from "../release/bump.ts";
import type { ArmRequest } from "../release/experiment-arms.ts";
import type { GateResult } from "../release/gates.ts";
import type { Health } from "../release/health.ts";
import type { Problem, WriteResult } from "./api-types.ts";

/** `GET /experiments/{id}`. */
export type { ExperimentStatus } from "../release/experiment-status.ts";
export type { MetricHealth, WindowReport } from "../release/health.ts";
export type { ArmResult } from "../release/results.ts";
/** `GET /prompts/{prompt}/rollout`. `GET /prompts/{prompt}/versions` gives its `{ versions }`. */
export type { NextStep, RolloutStatus, VersionStatus } from "../release/status.ts";
export type { GateResult, Health };

/** The answer to every write here. Each takes `comment` and `?dry_run=true`. */
export interface ReleaseResult extends WriteResult {
  /** What was done, in a line. */
  message: string;
  notes: string[];
  gates?: GateResult[];
}

/** A step that a gate blocks gets 422 with the code `gate-blocked`. Send it again with `override` to pass. */
export interface GateProblem extends Problem {
  gates: GateResult[];
}

export interface GateRequest {
  /** The reason for going on though a gate blocks. */
  override?: string;
  /** Accept evals and a replay that ask no model. */
  prompt_only?: boolean;
}

/** `POST /prompts/{prompt}/versions`. A dry run with no `bump` gives the least that is honest. */
export interface PublishRequest {
  line?: string;
  bump?: Bump;
  version?: string;
  changelog?: string;
}

export interface PublishResult extends ReleaseResult {
  version: string;
  state: VersionState;
  parent: string | null;
  bump: Bump | null;
  reasons: Reason[];
}

/**
 * `POST /prompts/{prompt}/rollout/advance`. Beside it, `approve` takes `version` and `to`, `retire` takes `version`,
 * and `prune` takes `keep`. A `next.action` of `rollback` is `POST /prompts/{prompt}/rollback`.
 */
export interface AdvanceRequest extends GateRequest {
  version?: string;
  /** A canary needs `percent` or `tenants` too. */
  to: VersionState;
  percent?: number;
  tenants?: string[];
}

/** `GET /experiments` and `GET /prompts/{prompt}/experiments` give `{ experiments }`. */
export interface ExperimentSummary {
  id: string;
  prompt: string;
  tenant: string | null;
  state: ExperimentState;
  description: string | null;
  arms: readonly ArmRequest[];
}

/**
 * `POST /prompts/{prompt}/experiments`. Use the answer's `id`: a token that is bound to a tenant gets
 * `<tenant>.<id>`. `PUT /experiments/{id}` takes the keys after `tenant`, until it starts.
 */
export interface ExperimentRequest {
  id: string;
  tenant?: string;
  description?: string;
  metric?: string;
  better?: "higher" | "lower";
  arms: ArmRequest[];
}

/** `POST /experiments/{id}/promote`. `/start` takes a `GateRequest`; `/pause` and `/stop` only `comment`. */
export interface PromoteRequest extends GateRequest {
  arm?: string;
}

/** `POST /outcomes` takes `{ outcomes }`, and `POST /inputs` takes `{ inputs }`. */
export interface BatchResult {
  accepted: number;
  rejected: { index: number; problem: string }[];
}

/** `POST /tenants/{tenant}/corrections`. */
export interface CorrectionRequest {
  effective_sha: string;
  prompt?: string;
  features?: string[];
  agent?: string;
  input: string;
  variables?: Record<string, unknown>;
  correction?: string;
  contains?: string[];
  not_contains?: string[];
  description?: string;
}
