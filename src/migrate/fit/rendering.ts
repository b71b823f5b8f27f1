/** The same text can render in two ways, because a patch's `{% set %}` and whitespace control stop at its edges. */
import { type Piece, textOf } from "../../core/pieces.ts";
import { scanTags, skipSpace, skipSpaceBack, type Tag } from "../../template/index.ts";

const WORD = /[\p{L}\p{N}_]+/gu;

/** The stretch that a tag takes up, with the whitespace that its `-` signs remove. */
export function reachOf(text: string, { start, end }: Tag, floor = 0, ceiling = text.length): [number, number] {
  return [
    text[start + 2] === "-" ? skipSpaceBack(text, floor, start) : start,
    text[end - 3] === "-" ? skipSpace(text, end, ceiling) : end,
  ];
}

/** For each tag, how far it trims and which `set` tags it can see. */
function behaviourOf(pieces: readonly Piece[], text: string): string {
  const runs: { start: number; end: number; origin: Piece["origin"] }[] = [];
  for (const { text: part, origin } of pieces) {
    const last = runs.at(-1);
    if (last && last.origin === origin) last.end += part.length;
    else runs.push({ start: last?.end ?? 0, end: (last?.end ?? 0) + part.length, origin });
  }
  const sets: { names: string[]; origin: Piece["origin"] }[] = [];
  let index = 0;
  const tags = scanTags(text).map((tag) => {
    while ((runs[index]?.end ?? text.length) <= tag.start) index++;
    const { start, end, origin } = runs[index] as (typeof runs)[number];
    const source = text.slice(tag.start, tag.end);
    if (tag.name === "set") sets.push({ names: source.split(/[|=.]/, 1)[0]?.match(WORD)?.slice(1) ?? [], origin });
    return { origin, source, reach: origin ? reachOf(text, tag, start, end) : reachOf(text, tag) };
  });
  const described = tags.map(({ origin, source, reach }) => {
    const words = new Set(source.match(WORD));
    const sees = sets.map((set) => set.names.some((name) => words.has(name)) && (!set.origin || set.origin === origin));
    return [reach, sees.map(Number)];
  });
  return described.join(";");
}

/** Whether two bodies have the same text and are sure to render alike, whatever the data. */
export function rendersAlike(left: readonly Piece[], right: readonly Piece[], isTemplate: boolean): boolean {
  const text = textOf(left);
  if (text !== textOf(right)) return false;
  if (!isTemplate || !/\{[{%#]-|-[}%#]\}|\{%\+?\s*set\b/.test(text)) return true;
  return behaviourOf(left, text) === behaviourOf(right, text);
}
