export { diffRegistries, type RegistryDiff } from "./across.ts";
export { type DiffGroup, newGrouper } from "./groups.ts";
export { type LeftBehind, leftBehind } from "./left-behind.ts";
export {
  type DiffOptions,
  diffPrompts,
  type FieldDiff,
  isEmptyDiff,
  type PromptDiff,
  type SectionDiff,
} from "./prompts.ts";
export type { Compared } from "./registries.ts";
export { type Scope, scopeOf } from "./scope.ts";
export { type RemovedStructure, removedStructure } from "./structure.ts";
export { baseUnder, diffFork, type ForkDiff, forkedBaseSha } from "./tenant.ts";
export { type DiffLine, type DiffPart, diffText, withContext } from "./text.ts";
