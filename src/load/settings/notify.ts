import type { JsonSchema } from "../../core/data.ts";

export type NotifyPart = Record<never, never>;

export const notifyPart: Record<string, JsonSchema> = {};
