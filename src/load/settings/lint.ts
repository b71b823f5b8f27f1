import type { JsonSchema } from "../../core/data.ts";

export type LintPart = Record<never, never>;

export const lintPart: Record<string, JsonSchema> = {};
