/** Where each line of an effective prompt comes from. */
import { inside, type Place } from "../core/diagnostic.ts";
import { type AppliedPatch, isBlank, type LayerKind, type Piece } from "../core/pieces.ts";
import type { Effective } from "../core/resolve.ts";
import { locator } from "../load/locate.ts";
import { isGitMissing, type Repo, tryGit } from "../source/git.ts";
import type { Source } from "../source/source.ts";

interface BlamedLine {
  text: string;
  section: string;
  /** The last layer that wrote any of the line; `null` for a blank line between sections. */
  layer: "base" | LayerKind | null;
  name: string | null;
  file: string | null;
  line: number | null;
  /** `null` where the line is not committed. */
  commit: string | null;
  author: string | null;
}

/** One entry for each line of `effective.text`. Without `repo`, none has a commit. */
export async function blame(effective: Effective, source: Source, repo?: Repo): Promise<BlamedLine[]> {
  const { compiled } = effective;
  const locate = locator(source);
  const order = [...compiled.variantPatches, ...effective.patches];
  const rank = (piece: Piece): number => order.indexOf(piece.origin as AppliedPatch);
  const lines: BlamedLine[] = [];

  for (const { section, text, pieces } of effective.resolved) {
    if (isBlank(text)) continue;
    const unattributed = {
      section: section.id,
      layer: null,
      name: null,
      file: null,
      line: null,
      commit: null,
      author: null,
    };
    if (lines.length > 0) for (let count = 0; count < section.gap; count++) lines.push({ text: "", ...unattributed });
    const parts = {
      heading: [{ text: section.heading, offset: 0 }],
      text: pieces,
      closing: [{ text: section.closing, offset: 0 }],
    };
    for (const [key, whole] of Object.entries<readonly Piece[]>(parts)) {
      for (const runs of whole[0]?.text ? splitLines(whole) : []) {
        const written = runs.filter((run) => run.text !== "");
        const { origin, offset } = (written.length > 0 ? written : runs).reduce((a, b) => (rank(b) > rank(a) ? b : a));
        const owner: Place = origin
          ? inside(origin.place, "value")
          : inside(compiled.base.place, "sections", section.id, key);
        lines.push({
          text: runs.map((run) => run.text).join(""),
          ...unattributed,
          layer: origin?.layer ?? "base",
          name: origin?.name ?? compiled.prompt,
          file: owner.file ?? null,
          line: locate({ ...owner, offset: Math.max(0, offset) })?.line ?? null,
        });
      }
    }
  }
  if (repo) await addCommits(lines, repo, source.commit);
  return lines;
}

function splitLines(pieces: readonly Piece[]): Piece[][] {
  const lines: Piece[][] = [[]];
  for (const piece of pieces) {
    let { offset } = piece;
    for (const [index, text] of piece.text.split("\n").entries()) {
      if (index > 0) lines.push([]);
      lines.at(-1)?.push({ text, origin: piece.origin, offset });
      offset += text.length + 1;
    }
  }
  return lines;
}

async function addCommits(lines: readonly BlamedLine[], repo: Repo, commit: string | undefined): Promise<void> {
  const blameFile = async (file: string): Promise<void> => {
    // Git refuses a file that it does not track; its lines then have no commit.
    const { stdout } = await tryGit(repo, [
      "blame",
      "--line-porcelain",
      ...(commit ? [commit] : []),
      "--",
      repo.prefix + file,
    ]);
    const entries = stdout.toString().matchAll(/(?:^|\n)([0-9a-f]{40,64}) \d+ (\d+)[^\n]*\nauthor ([^\n]*)/g);
    const byLine = new Map(
      [...entries].map(([, id = "", line, author = ""]) => [Number(line), { commit: id, author }]),
    );
    for (const line of lines) {
      const found = line.file === file ? byLine.get(line.line ?? 0) : undefined;
      if (found && /[^0]/.test(found.commit)) Object.assign(line, found);
    }
  };
  await Promise.all([...new Set(lines.flatMap(({ file }) => file ?? []))].map(blameFile)).catch((thrown: unknown) => {
    if (!isGitMissing(thrown)) throw thrown;
  });
}
