import crypto from "node:crypto";

/** Stands in for `core/sha256.ts` on Node, where it is quicker to load and to run. */
export function sha256Hex(text: string): string {
  // The one-shot form is several times quicker, and came with Node 20.12.
  return crypto.hash ? crypto.hash("sha256", text) : crypto.createHash("sha256").update(text).digest("hex");
}
