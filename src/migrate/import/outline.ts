/** Finds the lines at which a prompt's parts begin. */
import type { Seams } from "./seams.ts";

export interface Line {
  text: string;
  offset: number;
  /** A section may begin here: the line is in no code fence and no template block. */
  isOpen: boolean;
}

export interface Start {
  line: number;
  /** Empty for text that has no title. */
  title: string;
  /** How many lines the title takes where it can stand as the section's heading, or 0. */
  headingLines: number;
  /** 1 to 6 for Markdown headings, and more for the lesser kinds of title. */
  level: number;
  /** The line of the XML tag that closes it. */
  closingLine?: number;
}

interface Element {
  name: string;
  first: number;
  last: number;
}

const ELEMENT_LEVEL = 7;
const LABEL_LEVEL = 8;
const FENCE = /^\s*(?:(?:[-*+]|\d+[.)])\s+)?(`{3,}(?!.*`)|~{3,})/;
const MARKDOWN_HEADING = /^ {0,3}(#{1,6})[ \t]+(\S.*)/;
const OPENING_TAG = /^ {0,3}<(\p{L}[\p{L}\p{N}_.:-]*)(?:\s[^<>]*)?>/u;
const BOLD_TITLE = /^(\*\*|__)([^*_][^*]*)\1[:：]?$/;
const CAPS_TITLE = /^(?:\d+[.)] )?(?=(?:.*?\p{Lu}){3})\p{Lu}[\p{Lu}\p{N} &/'’(),_-]*:?$/u;
const MAX_TITLE_LENGTH = 80;

export function readLines(text: string, seams: Seams): Line[] {
  let offset = 0;
  let fence: string | undefined;
  return text.split("\n").map((content) => {
    const line = { text: content, offset, isOpen: fence === undefined && seams.allowsCut(offset) };
    const trimmed = content.trim();
    if (fence === undefined) fence = FENCE.exec(content.slice(0, 200))?.[1];
    else if (trimmed.startsWith(fence) && /^(`+|~+)$/.test(trimmed)) fence = undefined;
    offset += content.length + 1;
    return line;
  });
}

function isBlankLine(line: Line | undefined): boolean {
  return line === undefined || line.text.trim() === "";
}

/** The first line after `index` that is not blank, or the number of lines. */
function nextFilled(lines: readonly Line[], index: number): number {
  let next = index + 1;
  while (next < lines.length && isBlankLine(lines[next])) next++;
  return next;
}

/** Elements that open at the start of a line and close at the end of one, in order of opening. */
function findElements(lines: readonly Line[]): Element[] {
  const elements: Element[] = [];
  const unclosed = new Map<string, Element[]>();
  for (const [index, { text, isOpen }] of lines.entries()) {
    const name = isOpen ? OPENING_TAG.exec(text)?.[1] : undefined;
    if (name) {
      const element = { name, first: index, last: -1 };
      if (!unclosed.has(name)) unclosed.set(name, []);
      unclosed.get(name)?.push(element);
      elements.push(element);
    }
    const closed = /<\/([^<>\s]+)>$/.exec(text.trimEnd().slice(-MAX_TITLE_LENGTH))?.[1];
    const element = closed && (isOpen || lines[index + 1]?.isOpen) ? unclosed.get(closed)?.pop() : undefined;
    if (element) element.last = index;
  }
  return elements.filter(({ last }) => last >= 0);
}

function titleAt(lines: readonly Line[], index: number): Start | undefined {
  const text = lines[index]?.text.trimEnd() ?? "";
  const markdown = MARKDOWN_HEADING.exec(text);
  if (markdown) return { line: index, title: markdown[2] ?? "", headingLines: 1, level: markdown[1]?.length ?? 1 };
  if (text.length > MAX_TITLE_LENGTH || /[.!,;。！][*_]*$/.test(text)) return undefined;
  const standsApart = isBlankLine(lines[index - 1]);
  const underline =
    standsApart && /^[\p{L}\p{N}]/u.test(text) && /^(={3,}|-{3,})\s*$/.exec(lines[index + 1]?.text ?? "");
  if (underline) return { line: index, title: text, headingLines: 2, level: underline[0].startsWith("=") ? 1 : 2 };
  const isLabel = BOLD_TITLE.test(text) || CAPS_TITLE.test(text);
  const isSentence = !standsApart && !text.includes(":") && !BOLD_TITLE.test(text);
  return isLabel && !isSentence ? { line: index, title: text, headingLines: 1, level: LABEL_LEVEL } : undefined;
}

function elementStarts(lines: readonly Line[], { name, first, last }: Element): Start[] {
  const isFrame = /^[^>]*>\s*$/.test(lines[first]?.text ?? "") && lines[last]?.text.trim() === `</${name}>`;
  const start = { line: first, title: name, level: ELEMENT_LEVEL };
  const next = nextFilled(lines, last);
  return [
    isFrame ? { ...start, headingLines: 1, closingLine: last } : { ...start, headingLines: 0 },
    ...(lines[next]?.isOpen ? [untitled(next)] : []),
  ];
}

function untitled(line: number): Start {
  return { line, title: "", headingLines: 0, level: ELEMENT_LEVEL };
}

function countBy<Item>(items: readonly Item[], keyOf: (item: Item) => string): Map<string, number> {
  const counts = new Map<string, number>();
  for (const item of items) counts.set(keyOf(item), (counts.get(keyOf(item)) ?? 0) + 1);
  return counts;
}

function titledStarts(lines: readonly Line[], elements: readonly Element[]): Start[] {
  const outer: Element[] = [];
  for (const element of elements) if (element.first > (outer.at(-1)?.last ?? -1)) outer.push(element);
  const byLine = new Map(outer.map((element) => [element.first, element]));
  const uses = countBy(outer, ({ name }) => name);
  const starts = new Map<number, Start>();
  for (let index = 0; index < lines.length; index++) {
    const element = byLine.get(index);
    const title = !element && lines[index]?.isOpen ? titleAt(lines, index) : undefined;
    if (title) starts.set(index, title);
    if (!element) continue;
    // A tag that repeats, as <example> does, marks the items of a list and not the parts of the prompt.
    if (uses.get(element.name) === 1) for (const start of elementStarts(lines, element)) starts.set(start.line, start);
    index = element.last;
  }
  // Nor is a label a title if it repeats, as "**Output:**" does, or if nothing stands under it.
  const labels = countBy([...starts.values()], ({ title }) => title);
  return [...starts.values()].filter(({ level, title, line }) => {
    if (level !== LABEL_LEVEL) return true;
    const next = nextFilled(lines, line);
    const hasBody = next < lines.length && (starts.get(next)?.level ?? LABEL_LEVEL) >= ELEMENT_LEVEL;
    return hasBody && labels.get(title) === 1;
  });
}

function paragraphStarts(lines: readonly Line[]): Start[] {
  let previous = "";
  return lines.flatMap((line, index) => {
    if (isBlankLine(line)) return [];
    // A list or an example stays with the words that lead into it.
    const continues = /[:：]$/.test(previous) || /^(\s|[-*+] |\d+[.)] |```|~~~)/.test(line.text);
    previous = line.text.trimEnd().slice(-1);
    return line.isOpen && isBlankLine(lines[index - 1]) && !continues ? [untitled(index)] : [];
  });
}

/** The starts in order. The first is always at line 0. */
export function outline(lines: readonly Line[]): Start[] {
  const elements = findElements(lines);
  let starts = titledStarts(lines, elements);
  // One element around the whole prompt says nothing of its parts, so look inside it.
  const [wrapper] = elements;
  if (wrapper && starts.length === 1 && starts[0]?.line === 0 && wrapper.first === 0) {
    const inside = titledStarts(lines, elements.slice(1));
    if (inside.length > 1) starts = inside;
  }
  const isOnlyATitle = starts.length === 1 && starts[0]?.line === 0 && starts[0].level === 1;
  if (starts.length === 0 || isOnlyATitle) {
    // The title keeps the paragraph that follows it.
    const paragraphs = paragraphStarts(lines).filter(({ line }) => line > 0);
    const bodyLine = nextFilled(lines, (starts[0]?.headingLines ?? 0) - 1);
    starts = starts.concat(paragraphs.filter(({ line }) => line > bodyLine));
  }
  return starts[0]?.line === 0 ? starts : [untitled(0), ...starts];
}
