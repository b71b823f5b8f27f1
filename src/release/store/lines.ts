import { closeSync, createReadStream, fstatSync, openSync, readSync, writeSync } from "node:fs";
import { PromptpatchError } from "../../core/errors.ts";

/** Longer lines are neither written nor held in memory. */
export const MAX_LINE = 2 * 1024 * 1024;

/**
 * Appends whole lines in one write to a file opened for appending, which a local file system keeps in one piece
 * however many processes write.
 */
export function appendLines(path: string, lines: readonly string[]): void {
  const file = openSync(path, "a+", 0o600);
  try {
    if (encodingOf(bytesAt(file, 0, 2)) !== "utf-8") {
      throw new PromptpatchError(
        "records-unwritable",
        `${path} is in UTF-16, so nothing can be added to it.`,
        "Save it as UTF-8.",
      );
    }
    const { size } = fstatSync(file);
    const afterCutLine = size > 0 && bytesAt(file, size - 1, 1)[0] !== 0x0a;
    const bytes = Buffer.from(`${afterCutLine ? "\n" : ""}${lines.join("\n")}\n`);
    if (writeSync(file, bytes) < bytes.length) {
      throw new PromptpatchError(
        "records-unwritable",
        `${path} took only part of a write.`,
        "Free some room on the disk.",
      );
    }
  } finally {
    closeSync(file);
  }
}

/** Visits each line of a file, or `null` for one past `MAX_LINE`. A file that does not exist has no lines. */
export async function readLines(path: string, visit: (line: string | null) => void): Promise<void> {
  let decoder: TextDecoder | undefined;
  let pending: string | null = "";
  let afterReturn = false;
  try {
    for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) {
      decoder ??= new TextDecoder(encodingOf(chunk));
      const text = decoder.decode(chunk, { stream: true });
      // A CRLF that two chunks share is still one line end.
      const pieces = (afterReturn ? text.replace(/^\n/, "") : text).split(/\r\n?|\n/);
      afterReturn = text.endsWith("\r");
      for (const [index, piece] of pieces.entries()) {
        if (index > 0) {
          visit(pending);
          pending = "";
        }
        pending = pending === null || pending.length + piece.length > MAX_LINE ? null : pending + piece;
      }
    }
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ENOENT") throw error;
  }
  if (pending !== "") visit(pending);
}

function bytesAt(file: number, position: number, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  readSync(file, bytes, 0, length, position);
  return bytes;
}

function encodingOf(start: Uint8Array): string {
  if (start[0] === 0xff && start[1] === 0xfe) return "utf-16le";
  return start[0] === 0xfe && start[1] === 0xff ? "utf-16be" : "utf-8";
}
