/** Two texts compared by line, and then by word. The work is bounded: past the bound, the result is coarser but still true. */
import { diffArrays } from "diff/lib/diff/array.js";

/** A run of a line's text. */
interface DiffPart {
  text: string;
  changed: boolean;
}

export interface DiffLine {
  /** `skipped` stands for unchanged lines that were left out, and has no text. */
  kind: "same" | "removed" | "added" | "skipped";
  text: string;
  /** The same text in runs, where only some of its words changed. */
  parts?: readonly DiffPart[];
}

interface Run {
  kind: "same" | "removed" | "added";
  items: readonly string[];
}

const MAX_EDITS = 1000;
/** The search takes up to items times edits. */
const MAX_STEPS = 20_000_000;
/** Changed words are looked for in this many characters of one text. */
const WORD_BUDGET = 40_000;
/** Scripts that are written without spaces are compared by character. */
const WORD = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]|[\p{L}\p{N}\p{M}_]+|[^\S\n]+|./gsu;

function runsOf(before: readonly string[], after: readonly string[]): Run[] {
  const shorter = Math.min(before.length, after.length);
  let head = 0;
  let tail = 0;
  while (head < shorter && before[head] === after[head]) head++;
  while (head + tail < shorter && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
  const removed = before.slice(head, before.length - tail);
  const added = after.slice(head, after.length - tail);
  const maxEditLength = Math.min(MAX_EDITS, Math.ceil(MAX_STEPS / (removed.length + added.length)));
  const isWorthIt = removed.length * added.length > 1;
  const middle = (isWorthIt ? diffArrays(removed, added, { maxEditLength }) : undefined)?.map(
    (change): Run => ({ kind: change.added ? "added" : change.removed ? "removed" : "same", items: change.value }),
  );
  const runs: Run[] = [
    { kind: "same", items: before.slice(0, head) },
    ...(middle ?? [{ kind: "removed", items: removed } as const, { kind: "added", items: added } as const]),
    { kind: "same", items: before.slice(before.length - tail) },
  ];
  return runs.filter(({ items }) => items.length > 0);
}

/** Every line of both texts, in order. An empty text has no lines. */
export function diffText(before: string, after: string): DiffLine[] {
  const runs = runsOf(before ? before.split("\n") : [], after ? after.split("\n") : []);
  let budget = WORD_BUDGET;
  return runs.flatMap(({ kind, items }, index) => {
    if (kind === "added" && runs[index - 1]?.kind === "removed") return [];
    const next = runs[index + 1];
    if (kind !== "removed" || next?.kind !== "added") return plainLines(kind, items);
    const [old, now] = [items.join("\n"), next.items.join("\n")];
    const isAffordable = old.length + now.length <= budget;
    if (isAffordable) budget -= old.length + now.length;
    return (isAffordable && reworded(old, now)) || [...plainLines(kind, items), ...plainLines("added", next.items)];
  });
}

function plainLines(kind: Run["kind"], items: readonly string[]): DiffLine[] {
  return items.map((text) => ({ kind, text }));
}

/** One edit to a base shows in each tenant's text, so the latest results are kept. */
const recent = new Map<string, DiffLine[] | undefined>();

function reworded(before: string, after: string): DiffLine[] | undefined {
  const key = `${before.length} ${before}${after}`;
  if (recent.has(key)) return recent.get(key);
  if (recent.size >= 100) recent.clear();
  const runs = runsOf(before.match(WORD) ?? [], after.match(WORD) ?? []);
  const shared = runs.reduce((sum, { kind, items }) => sum + (kind === "same" ? items.join("").length : 0), 0);
  // Texts that share only spaces and small words read better with no marks.
  const isRelated = shared > 0.4 * Math.min(before.length, after.length);
  recent.set(key, isRelated ? [...markedLines("removed", runs), ...markedLines("added", runs)] : undefined);
  return recent.get(key);
}

function markedLines(side: "removed" | "added", runs: readonly Run[]): DiffLine[] {
  const own = runs.filter(({ kind }) => kind === "same" || kind === side);
  const lines: DiffPart[][] = [[]];
  for (const [index, { kind, items }] of own.entries()) {
    // A lone space between two changed words joins them.
    const isBridge = items.join("") === " " && own[index - 1]?.kind === side && own[index + 1]?.kind === side;
    const changed = kind === side || isBridge;
    for (const text of items) {
      const parts = lines.at(-1) as DiffPart[];
      const last = parts.at(-1);
      if (text === "\n") lines.push([]);
      else if (last?.changed === changed) last.text += text;
      else parts.push({ text, changed });
    }
  }
  return lines.map((parts) => ({ kind: side, text: parts.map(({ text }) => text).join(""), parts }));
}

export function isChange({ kind }: DiffLine): boolean {
  return kind === "added" || kind === "removed";
}

/** The changed lines, with `context` unchanged ones on each side. */
export function withContext(lines: readonly DiffLine[], context: number): DiffLine[] {
  const distances = lines.map(() => Number.POSITIVE_INFINITY);
  for (const order of [[...lines.keys()], [...lines.keys()].reverse()]) {
    let distance = Number.POSITIVE_INFINITY;
    for (const index of order) {
      distance = isChange(lines[index] as DiffLine) ? 0 : distance + 1;
      distances[index] = Math.min(distances[index] as number, distance);
    }
  }
  return keepLines(lines, (_, index) => (distances[index] as number) <= context);
}

/** The lines that `keep` accepts, with one `skipped` line for each gap between them. */
export function keepLines(lines: readonly DiffLine[], keep: (line: DiffLine, index: number) => boolean): DiffLine[] {
  const kept: DiffLine[] = [];
  let hasGap = false;
  for (const [index, line] of lines.entries()) {
    const isKept = line.kind !== "skipped" && keep(line, index);
    if (isKept && hasGap && kept.length > 0) kept.push({ kind: "skipped", text: "" });
    if (isKept) kept.push(line);
    hasGap = !isKept;
  }
  return kept;
}

type Pair = [left: DiffLine | undefined, right: DiffLine | undefined];

/** Each added line stands beside the first removed one that has no partner yet. */
export function pairLines(lines: readonly DiffLine[]): Pair[] {
  const pairs: Pair[] = [];
  let open = 0;
  for (const line of lines) {
    if (line.kind === "removed") pairs.push([line, undefined]);
    else if (line.kind !== "added") open = pairs.push([line, line]);
    else if (open < pairs.length) (pairs[open++] as Pair)[1] = line;
    else open = pairs.push([undefined, line]);
  }
  return pairs;
}
