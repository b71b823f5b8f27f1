/** The result goes to stdout, and all else to stderr. */
import { fstatSync, writeSync } from "node:fs";

const closed = new Set<number>();

/** Writes directly, because setting up `process.stdout` costs more than resolving a prompt does. */
function write(descriptor: 1 | 2, text: string): void {
  if (process.platform === "win32") {
    (descriptor === 1 ? process.stdout : process.stderr).write(text);
    return;
  }
  const bytes = Buffer.from(text);
  for (let offset = 0; offset < bytes.length && !closed.has(descriptor); ) {
    try {
      offset += writeSync(descriptor, bytes, offset);
    } catch (thrown) {
      const { code } = thrown as NodeJS.ErrnoException;
      // A reader such as `head` has had enough. The command still ends with its true exit code.
      if (code === "EPIPE" || code === "ECONNRESET") closed.add(descriptor);
      else if (code === "EAGAIN") Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
      else throw thrown;
    }
  }
}

/** A line of the result. Pass users' text through `printable` first. */
export function print(text: string): void {
  write(1, `${text}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2));
}

/** A line for the person, not for a pipe. */
export function note(text: string): void {
  write(2, `${text}\n`);
}

export function isTerminal(stream: "stdout" | "stderr"): boolean {
  return fstatSync(stream === "stdout" ? 1 : 2).isCharacterDevice() && process[stream].isTTY === true;
}

/** Exit 1: the command ran, and found something. */
export function reportFindings(): void {
  process.exitCode ||= 1;
}
