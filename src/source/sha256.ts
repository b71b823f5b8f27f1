import { createHash } from "node:crypto";

/** Stands in for `core/sha256.ts` on Node, where it is quicker to load and to run. */
export function sha256Hex(text: string): string {
  return createHash("sha256").update(text).digest("hex");
}
