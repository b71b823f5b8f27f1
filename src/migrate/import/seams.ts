/** Where a template can be cut so that its parts, rendered one by one, give what the whole gives. */
import { scanTags, skipSpace, skipSpaceBack, type Tag } from "../../template/index.ts";

export interface Seams {
  /** Whether the line break before the line that starts at `offset` may stand between two parts. */
  allowsCut(offset: number): boolean;
  /** Whether the stretch renders as more than whitespace whatever the data. */
  alwaysShows(start: number, end: number): boolean;
}

const BLOCKS = new Set(["if", "for", "with", "filter", "raw"]);
const WORD = /[\p{L}\p{N}_]+/gu;

function opensBlock(tag: Tag, source: string): boolean {
  return BLOCKS.has(tag.name) || (tag.name === "set" && !/^[^|=]*=/.test(source));
}

/** A variable lives in one section, so the text from a `set` to the last mention of its name stays together. */
function lifetimes(text: string, tags: readonly Tag[]): [number, number][] {
  const firstSet = new Map<string, number>();
  const lastMention = new Map<string, number>();
  const open: string[] = [];
  for (const tag of tags) {
    if (tag.kind === "comment") continue;
    const source = text.slice(tag.start, tag.end);
    if (tag.name === "set" && open.every((name) => name === "if")) {
      const names = (source.split(/[|=.]/, 1)[0]?.match(WORD) ?? []).slice(1);
      for (const name of names) if (!firstSet.has(name)) firstSet.set(name, tag.start);
    }
    for (const word of source.match(WORD) ?? []) lastMention.set(word, tag.end);
    if (opensBlock(tag, source)) open.push(tag.name);
    else if (tag.name.startsWith("end")) open.pop();
  }
  return [...firstSet].map(([name, start]) => [start, lastMention.get(name) ?? start]);
}

/** Each tag or block that is not inside another, with the whitespace that its `-` signs remove. */
function outerBlocks(text: string, tags: readonly Tag[]): [number, number][] {
  const blocks: [number, number][] = [];
  let depth = 0;
  let start = 0;
  for (const tag of tags) {
    if (depth === 0) start = text[tag.start + 2] === "-" ? skipSpaceBack(text, 0, tag.start) : tag.start;
    if (opensBlock(tag, text.slice(tag.start, tag.end))) depth++;
    else if (tag.name.startsWith("end")) depth--;
    const end = text[tag.end - 3] === "-" ? skipSpace(text, tag.end, text.length) : tag.end;
    if (depth === 0) blocks.push([start, end]);
  }
  return blocks;
}

function coverage(length: number, ranges: [number, number][]): Uint8Array {
  const covered = new Uint8Array(length);
  let reached = 0;
  for (const [start, end] of ranges.toSorted((left, right) => left[0] - right[0])) {
    covered.fill(1, Math.max(start, reached), end);
    reached = Math.max(reached, end);
  }
  return covered;
}

/** `text` must parse if `isTemplate` is set. */
export function findSeams(text: string, isTemplate: boolean): Seams {
  const tags = isTemplate ? scanTags(text) : [];
  const blocks = outerBlocks(text, tags);
  const inBlock = coverage(text.length, blocks);
  const joined = coverage(text.length, blocks.concat(lifetimes(text, tags)));
  return {
    allowsCut: (offset) => !joined[offset - 1],
    alwaysShows: (start, end) => {
      for (let index = start; index < end; index++) if (!inBlock[index] && /\S/.test(text.charAt(index))) return true;
      return false;
    },
  };
}
