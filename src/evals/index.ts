export { type EvalTarget, type Suite, suiteFor } from "../load/fixtures/suite.ts";
export type { EvalCase } from "../load/fixtures/types.ts";
export { defaultCacheDir } from "./cache.ts";
export { findContradictions } from "./contradictions.ts";
export { RunError } from "./error.ts";
export { formatJUnit } from "./junit.ts";
export type { Reply } from "./providers/types.ts";
export { type SampleMessage, sendMessage } from "./request.ts";
export {
  describeFailure,
  type EvalReport,
  type EvalResult,
  type EvalSummary,
  exitStatus,
  INVALID_FILE,
  type ShardInfo,
  SKIP_REASONS,
  summarize,
  targetLabel,
} from "./results.ts";
export { type RunOptions, runEvals } from "./run.ts";
export { type Sample, sampleTargets } from "./sample.ts";
export { createSession, type Session, type SessionOptions } from "./session.ts";
export { checkShards, mergeReports } from "./shard.ts";
export { evalTargets } from "./targets.ts";
