export { inheritedShare } from "./inherited.ts";
export { checkPlan } from "./plan.ts";
export { lintRegistry } from "./registry.ts";
