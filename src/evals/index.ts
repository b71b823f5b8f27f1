export { type EvalTarget, suiteFor } from "../load/fixtures/suite.ts";
export type { EvalCase } from "../load/fixtures/types.ts";
export { defaultCacheDir } from "./cache.ts";
export { findContradictions } from "./contradictions.ts";
export { RunError } from "./error.ts";
export { formatJUnit } from "./junit.ts";
export { sendMessage } from "./request.ts";
export {
  describeFailure,
  type EvalReport,
  type EvalResult,
  exitStatus,
  SKIP_REASONS,
  summarize,
  targetLabel,
} from "./results.ts";
export { type RunOptions, runEvals } from "./run.ts";
export { type Sample, sampleTargets } from "./sample.ts";
export { createSession, type Session } from "./session.ts";
export { mergeReports } from "./shard.ts";
export { evalTargets } from "./targets.ts";
