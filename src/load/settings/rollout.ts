import type { JsonSchema } from "../../core/data.ts";

export type RolloutPart = Record<never, never>;

export const rolloutPart: Record<string, JsonSchema> = {};
