/** Cuts text into sections that assemble back into exactly that text, and that render as it does. */
import { mergePoints } from "../../core/body.ts";
import { OPS, type Op, type Role, type Section } from "../../core/model.ts";
import { slugOf, uniqueIds } from "./ids.ts";
import { type Line, outline, readLines, type Start } from "./outline.ts";
import { isSafetyTitle, readsAsSafetyRule } from "./safety.ts";
import { findSeams, type Seams } from "./seams.ts";

export const PATCHABLE = ["all", "append", "none"] as const;
export type Patchable = (typeof PATCHABLE)[number];

/** One message of a prompt: its text, or the variable that holds a chat history. */
export type Passage = { role: Role; text: string } | { messagesFrom: string };

interface Source {
  text: string;
  lines: Line[];
  seams: Seams;
}

/** A section before its id is made unique and its operations are chosen. */
type Part = Omit<Section, "ops" | "required" | "renamedFrom"> & { isSafety: boolean };

/** Half of the format's limit, which leaves room for a prompt to grow. */
const MAX_SECTIONS = 500;
const MAX_GAP = 1000;

function endBeforeNewlines(text: string, end: number): number {
  let index = end;
  while (text[index - 1] === "\n") index--;
  return index;
}

/** The text that an import is exact against: Unix line ends, and no empty line at either end. */
export function normalizeText(text: string): string {
  const unix = text.replace(/\r\n?/g, "\n").replace(/^\n+/, "");
  return unix.slice(0, endBeforeNewlines(unix, unix.length));
}

function offsetOf({ text, lines }: Source, line: number | undefined): number {
  return lines[line ?? lines.length]?.offset ?? text.length;
}

/** A section that renders blank is left out with the gap before it, so such text joins its neighbour. */
function startsThatShow(source: Source, starts: readonly Start[]): Start[] {
  const shown = starts.filter((start, index) =>
    source.seams.alwaysShows(offsetOf(source, start.line), offsetOf(source, starts[index + 1]?.line)),
  );
  const [first = starts[0] as Start, ...others] = shown;
  const every = Math.ceil(shown.length / MAX_SECTIONS);
  return [
    first.line === 0 ? first : { ...first, line: 0, headingLines: 0 },
    ...others.filter((_, index) => (index + 1) % every === 0),
  ];
}

/** The end of the last line before `end` that is not blank. */
function endOfContent(text: string, from: number, end: number): number {
  const lineEnd = text.indexOf("\n", from + text.slice(from, end).trimEnd().length);
  return lineEnd < 0 ? end : Math.min(lineEnd, end);
}

/** Takes the title out as a heading only where the body is sure to be there, since the two vanish together. */
function frame(source: Source, start: Start, end: number): Pick<Section, "heading" | "text" | "closing"> {
  const { text, lines, seams } = source;
  const from = offsetOf(source, start.line);
  // Lines of only spaces go with the heading and the closing, so that an append lands next to the text.
  const framed = (bodyStart: number, bodyEnd: number): ReturnType<typeof frame> | undefined => {
    const canCut = seams.allowsCut(bodyStart) && (bodyEnd === end || seams.allowsCut(bodyEnd + 1));
    if (!canCut || !seams.alwaysShows(bodyStart, bodyEnd)) return undefined;
    const heading = text.slice(from, Math.max(from, bodyStart - 1));
    return { heading, text: text.slice(bodyStart, bodyEnd), closing: text.slice(bodyEnd + 1, end) };
  };
  let bodyLine = start.line + start.headingLines;
  while (lines[bodyLine]?.text.trim() === "") bodyLine++;
  const closingStart = start.closingLine === undefined ? end : offsetOf(source, start.closingLine);
  const hasFrame = start.headingLines > 0 && !text.slice(closingStart, end).trim().includes("\n");
  return (
    (hasFrame ? framed(offsetOf(source, bodyLine), endOfContent(text, from, closingStart)) : undefined) ??
    framed(from, endOfContent(text, from, end)) ?? { heading: "", text: text.slice(from, end), closing: "" }
  );
}

function splitPassage(text: string, role: Role, isTemplate: boolean, firstId: string): Part[] {
  const seams = findSeams(text, isTemplate);
  const source = { text, seams, lines: readLines(text, seams) };
  const gapBefore = (from: number): number => from - endBeforeNewlines(text, from) - 1;
  const starts = startsThatShow(
    source,
    outline(source.lines).filter(({ line }) => gapBefore(offsetOf(source, line)) <= MAX_GAP),
  );
  let safetyLevel = Number.POSITIVE_INFINITY;
  return starts.map((start, index) => {
    const from = offsetOf(source, start.line);
    const framed = frame(source, start, endBeforeNewlines(text, offsetOf(source, starts[index + 1]?.line)));
    // What stands under a safety heading is locked with it, unless that is the title of the whole document.
    if (start.level <= safetyLevel) safetyLevel = Number.POSITIVE_INFINITY;
    const isOwnSafety = start.title ? isSafetyTitle(start.title) : readsAsSafetyRule(framed.text);
    const isSafety = isOwnSafety || start.level > safetyLevel;
    if (isOwnSafety && start.title && !(index === 0 && isDocumentTitle(starts)))
      safetyLevel = Math.min(safetyLevel, start.level);
    const id = start.title || index > 0 ? slugOf(start.title || framed.text, start.title !== "") : firstId;
    return { id, ...framed, gap: index === 0 ? 1 : gapBefore(from), role, isSafety };
  });
}

function isDocumentTitle([first, ...others]: readonly Start[]): boolean {
  return others.length > 0 && others.every(({ level }) => level > (first as Start).level);
}

function opsOf(
  { isSafety, messagesFrom, text }: Part,
  isTemplate: boolean,
  patchable: Patchable | undefined,
): readonly Op[] {
  if (messagesFrom || patchable === "none" || (isSafety && !patchable)) return [];
  if (patchable === "all") return OPS;
  return !patchable && mergePoints(text, isTemplate).length > 0 ? ["append", "inject"] : ["append"];
}

/** Each passage's text must be normalized and not blank, and must parse if `isTemplate` is set. */
export function splitPassages(passages: readonly Passage[], isTemplate: boolean, patchable?: Patchable): Section[] {
  const parts = passages.flatMap((passage): Part[] => {
    if ("text" in passage) {
      return splitPassage(passage.text, passage.role, isTemplate, passage.role === "system" ? "intro" : passage.role);
    }
    const id = slugOf(passage.messagesFrom, true);
    return [{ ...passage, id, heading: "", text: "", closing: "", gap: 1, role: "system", isSafety: false }];
  });
  const ids = uniqueIds(parts.map(({ id }) => id));
  return parts.map((part, index) => {
    const { isSafety: _, ...section } = part;
    return {
      ...section,
      id: ids[index] as string,
      ops: opsOf(part, isTemplate, patchable),
      required: false,
      renamedFrom: [],
    };
  });
}
