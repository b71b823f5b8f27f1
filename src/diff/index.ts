export type { DiffGroup } from "./groups.ts";
export type { LeftBehind } from "./left-behind.ts";
export { diffPrompts } from "./prompts.ts";
export type { Compared } from "./registries.ts";
export type { RemovedStructure } from "./structure.ts";
