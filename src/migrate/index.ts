export { smallestPatches } from "./fit/smallest.ts";
export { type Fork, type ForkEdit, type ForkPlan, type ForkRequest, planFork, planForkEdit } from "./fork.ts";
export { planRestore, type RestorePlan, type RestoreRequest } from "./restore.ts";
