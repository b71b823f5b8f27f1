export { pipelineFiles } from "./pipelines.ts";
export { proposedProviders, trustedSettings } from "./policy/settings.ts";
export { type Affected, exitCodeOf, type GateReport, type GateResult, type PolicyChange } from "./report.ts";
export { type GateOptions, runGate } from "./run.ts";
