import type { JsonSchema } from "../../core/data.ts";

export type ServerPart = Record<never, never>;

export const serverPart: Record<string, JsonSchema> = {};
