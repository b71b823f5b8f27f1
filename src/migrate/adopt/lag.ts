/** Tells what a tenant changed from what it merely never got. */
import { afterPlan } from "../../change/plan.ts";
import { assemble } from "../../core/assemble.ts";
import { type CompiledBase, compileBase } from "../../core/compile.ts";
import { shortSha } from "../../core/hash.ts";
import { lineageOf } from "../../core/lineage.ts";
import { compareVersions, isLine, majorOf, type PromptRef } from "../../core/names.ts";
import { isBlank } from "../../core/pieces.ts";
import { attempt } from "../../diff/routes.ts";
import { diffText } from "../../diff/text.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import { tryDecode } from "../../source/decode.ts";
import { isGitMissing, type Repo, readBlobs, tryGit } from "../../source/git.ts";
import { areAlike } from "../fit/align.ts";

interface OlderBase {
  /** A commit, a published version or a lower line. */
  version: string;
  text: string;
}

export interface Lag {
  version: string;
  /** The copy with the base's later changes made to it. */
  text: string;
}

/** `lines` takes the place of the older text's lines from `start` up to `end`. */
interface Hunk {
  start: number;
  end: number;
  lines: string[];
}

const MAX_COMMITS = 200;
const MAX_COMPARISONS = 10_000;

/** The base's earlier texts, newest first: its file's commits or its published versions, and then lower lines. */
export async function olderBases(
  snapshot: Snapshot,
  repo: Repo | undefined,
  ref: PromptRef,
  { version, base }: CompiledBase,
): Promise<OlderBase[]> {
  const read = (from: Snapshot, at: string, name = at): OlderBase[] => {
    const compiled = attempt(() => compileBase(lineageOf(from, ref), at));
    return compiled ? [{ version: name, text: assemble(compiled.sections).text }] : [];
  };
  const path = base.place.file as string;
  const { versions, lines } = lineageOf(snapshot, ref).root;
  const committed = repo && isLine(version) ? await committedTexts(repo, path) : [];
  const published = isLine(version) ? [] : versions.filter(({ name }) => compareVersions(name, version) < 0);
  const lower = lines.filter(({ name }) => majorOf(name) < majorOf(version));
  return [
    ...committed.flatMap(([commit, text]) =>
      read(afterPlan(snapshot, { writes: [{ path, text }] }), version, shortSha(commit)),
    ),
    ...[...lower, ...published].reverse().flatMap(({ name }) => read(snapshot, name)),
  ];
}

async function committedTexts(repo: Repo, path: string): Promise<[commit: string, text: string][]> {
  const format = ["--format=%H", "--raw", "--no-abbrev", "--no-renames", "--no-show-signature", "--diff-filter=AM"];
  const args = ["log", `-${MAX_COMMITS}`, ...format, "--", `:(literal)${repo.prefix}${path}`];
  // With no git, or no commit yet, there is no history to lag behind.
  const log = await tryGit(repo, args).catch((thrown: unknown) => {
    if (!isGitMissing(thrown)) throw thrown;
  });
  const found = [...String(log?.stdout ?? "").matchAll(/^(\w+)\n+:\d+ \d+ \w+ (\w+)/gm)];
  const oids = found.map((match) => match[2] as string);
  const blobs = await readBlobs(repo, oids);
  return found.flatMap(([, commit = "", oid = ""]): [string, string][] => {
    const text = tryDecode(blobs.get(oid) as Uint8Array, path);
    return typeof text === "string" ? [[commit, text]] : [];
  });
}

/** For a copy that is nearer to an older text than to `current`, the copy once it has caught up. */
export function lagFinder(current: string, older: readonly OlderBase[]): (copy: string) => Lag | undefined {
  const filled = (text: string): Set<string> => new Set(text.split("\n").filter((line) => !isBlank(line)));
  const now = filled(current);
  const candidates = older.flatMap((base) => {
    const then = filled(base.text);
    const [gone, added] = [[...then].filter((line) => !now.has(line)), [...now].filter((line) => !then.has(line))];
    return gone.length + added.length > 0 ? { ...base, gone, added } : [];
  });
  return (copy) => {
    if (candidates.length === 0) return undefined;
    const own = filled(copy);
    const balance = (lines: readonly string[]): number =>
      lines.reduce((sum, line) => sum + (own.has(line) ? 1 : -1), 0);
    const scores = candidates.map(({ gone, added }) => balance(gone) - balance(added));
    const most = Math.max(...scores);
    const nearest = most > 0 ? candidates[scores.indexOf(most)] : undefined;
    const text = nearest ? merged(nearest.text, current, copy) : copy;
    return nearest && text !== copy ? { version: nearest.version, text } : undefined;
  };
}

function hunksOf(before: string, after: string): Hunk[] {
  const hunks: Hunk[] = [];
  let [position, isOpen] = [0, false];
  for (const { kind, text } of diffText(before, after)) {
    if (kind !== "same" && !isOpen) hunks.push({ start: position, end: position, lines: [] });
    isOpen = kind !== "same";
    const hunk = isOpen ? hunks.at(-1) : undefined;
    if (kind === "added") hunk?.lines.push(text);
    else position++;
    if (hunk) hunk.end = position;
  }
  // Lines reworded one for one are as many changes, so a tenant's edit of one does not hold back its neighbours.
  return hunks.flatMap(({ start, end, lines }) =>
    lines.length === end - start
      ? lines.map((line, index) => ({ start: start + index, end: start + index + 1, lines: [line] }))
      : { start, end, lines },
  );
}

/** A three-way merge in which the copy wins wherever it touches what the base changed, or has its own wording of it. */
function merged(old: string, current: string, copy: string): string {
  const own = hunksOf(old, copy);
  const written = own.flatMap(({ lines }) => lines);
  const isSettled = ({ start, end, lines }: Hunk): boolean =>
    own.some((other) => start < other.end && other.start < end) ||
    lines.length * written.length > MAX_COMPARISONS ||
    (start === end && lines.some((line) => written.some((other) => areAlike(line, other))));
  const missed = hunksOf(old, current).filter((hunk) => !isSettled(hunk));
  const lines = old.split("\n");
  let position = 0;
  const parts = [...missed, ...own]
    .sort((a, b) => a.start - b.start || a.end - b.end)
    .flatMap((hunk) => {
      const kept = lines.slice(position, hunk.start);
      position = hunk.end;
      return [kept, hunk.lines];
    });
  return [...parts, lines.slice(position)].flat().join("\n");
}
