export { baseFromText, type Draft, readTemplate, type TextOptions } from "./draft.ts";
export { normalizeText, PATCHABLE, type Patchable } from "./split.ts";
export { baseYaml } from "./write.ts";
