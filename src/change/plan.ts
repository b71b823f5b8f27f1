/** A write is first a plan: plain data that can be shown, checked against an overlay, and then applied or committed. */
import { openSnapshot, type Snapshot } from "../load/snapshot.ts";
import { decodeText, encodeLike } from "../source/decode.ts";
import { overlaySource } from "../source/memory.ts";
import { type Source, sameBytes } from "../source/source.ts";

export interface Write {
  /** Relative to the registry's root. */
  path: string;
  /** The whole new text, or `null` to remove the file. */
  text: string | null;
}

export interface Plan {
  /** A commit's subject, and after a blank line its body. */
  message: string;
  writes: readonly Write[];
}

export interface FileChange {
  path: string;
  before?: Uint8Array;
  after?: Uint8Array;
}

/** A file's text, or `undefined` if there is no such file. Throws `InvalidError` if it is not text. */
export function readText(source: Source, path: string): string | undefined {
  const bytes = source.read(path);
  return bytes && decodeText(bytes, path);
}

/** What a plan really changes, as bytes in each file's own encoding and line ends. The last write to a path wins. */
export function fileChanges(source: Source, plan: Pick<Plan, "writes">): FileChange[] {
  return [...new Map(plan.writes.map(({ path, text }) => [path, text]))].flatMap(([path, text]) => {
    const before = source.read(path);
    const after = text === null ? undefined : encodeLike(text, before);
    return sameBytes(before, after) ? [] : [{ path, before, after }];
  });
}

/** The registry as it would be after the plan. */
export function afterPlan(snapshot: Snapshot, plan: Pick<Plan, "writes">): Snapshot {
  const writes = plan.writes.map(({ path, text }) => [path, text] as const);
  return openSnapshot(overlaySource(snapshot.source, writes), snapshot.cache);
}
