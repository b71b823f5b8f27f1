export { BUMPS, type Bump } from "./bump.ts";
export { type CheckPlan, lastWindowEnd, planCheck } from "./check.ts";
export { planCorrection } from "./correct.ts";
export type { ArmRequest } from "./experiment-arms.ts";
export { type ExperimentStatus, experimentStatus } from "./experiment-status.ts";
export {
  findExperiment,
  listExperiments,
  planCreateExperiment,
  planEditExperiment,
  planPauseExperiment,
  planPromoteExperiment,
  planStartExperiment,
  planStopExperiment,
} from "./experiments.ts";
export { type GateContext, GateError, type GateResult } from "./gates.ts";
export { formatValue, type Health } from "./health.ts";
export { planPublish } from "./publish.ts";
export { describeState, planAdvance, planApprove, shadowReplay } from "./rollout.ts";
export type { ReleasePlan, Stamp } from "./state.ts";
export { type RolloutStatus, rolloutStatus, versionDetail, versionStatuses } from "./status.ts";
export { fileInputStore, fileOutcomeStore } from "./store/file.ts";
export type { RecordStore, Skipped } from "./store/store.ts";
export { planPromptRollback } from "./undo.ts";
export { planPrune, planRetire } from "./withdraw.ts";
