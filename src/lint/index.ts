export { inheritedShare } from "./inherited.ts";
export { checkPlan } from "./plan.ts";
export { levelOf, loosenedLintRules, MODEL_RULE } from "./policy.ts";
export { type LintOptions, lintRegistry } from "./registry.ts";
