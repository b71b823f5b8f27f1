import { randomBytes } from "node:crypto";
import { renameSync, rmSync, writeFileSync } from "node:fs";

interface ReplaceOptions {
  mode?: number;
  /** Runs once the content is safely written, under the name that it is given. */
  beforeSwap?: (staged: string) => void;
}

/** Writes by a rename, so that no reader ever finds half a file. */
export function replaceFile(path: string, content: string | Uint8Array, options: ReplaceOptions = {}): void {
  // Containers that share a folder may share a process id too.
  const staged = `${path}.${randomBytes(6).toString("hex")}.tmp`;
  try {
    writeFileSync(staged, content, { mode: options.mode });
    options.beforeSwap?.(staged);
    renameSync(staged, path);
  } finally {
    rmSync(staged, { force: true });
  }
}
