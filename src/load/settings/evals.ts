import type { JsonSchema } from "../../core/data.ts";

export type EvalsPart = Record<never, never>;

export const evalsPart: Record<string, JsonSchema> = {};
