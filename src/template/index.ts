export { TemplateError } from "./errors.ts";
export { type Meter, newMeter } from "./meter.ts";
export { parseTemplate, renderTemplate, type Template } from "./render.ts";
export { slotOffsets } from "./slots.ts";
export { scanTags, type Tag } from "./syntax/lexer.ts";
export type { Segment } from "./syntax/pieces.ts";
export { type VariableUse, variableUses } from "./variables.ts";
export { skipSpace, skipSpaceBack } from "./whitespace.ts";
