/** What an edit takes out of a prompt's structure. Additions are never reported. */
import { parseTemplate, TemplateError, variableUses } from "../template/index.ts";

export interface RemovedStructure {
  kind: "variable" | "heading" | "must-never-line" | "output-format-line" | "numbered-rule";
  /** The line as it was, or the variable's name. */
  text: string;
  /** A sentence for people. */
  message: string;
}

type LineKind = Exclude<RemovedStructure["kind"], "variable">;

const NUMBER = /^(?:\(?\d+(?:\.\d+)*[.)]|(?:rule|step) \d+\b[.:)]?)\s/i;
const FORMAT_WORD = /\b(?:json|yaml|xml|csv|markdown|plain text|schema|bullet(?:ed)? (?:points|list))\b/i;
const ANSWER_WORD = /\b(?:respond|responses?|reply|replies|answers?|output|return|format(?:ted)?)\b/i;

/** A line is of the first kind that fits it. */
const KINDS: readonly [kind: LineKind, noun: string, fits: (line: string) => boolean][] = [
  ["heading", "heading", (line) => /^(?:#{1,6} \S|<[A-Za-z][\w-]*>$|\*\*[^*]{1,80}\*\*:?$)/.test(line)],
  ["must-never-line", "must/never line", (line) => /\b(?:must|never|always|do not|don['’]t|shall)\b/i.test(line)],
  ["heading", "heading", (line) => /^[A-Z][A-Z &/-]{3,60}:?$/.test(line)],
  [
    "output-format-line",
    "output-format line",
    (line) => /\b(?:output|response|reply) format\b/i.test(line) || (FORMAT_WORD.test(line) && ANSWER_WORD.test(line)),
  ],
  ["numbered-rule", "numbered rule", (line) => NUMBER.test(line)],
];

/** Past this many comparisons of lines, a line that was reworded is reported as removed. */
const MAX_COMPARISONS = 100_000;
const BINDING_WORDS = new Set(["must", "never", "always", "not", "t", "shall"]);

/** A line that is only moved, renumbered, rewrapped, lengthened or lightly reworded is still there. */
export function removedStructure(beforeText: string, afterText: string): RemovedStructure[] {
  if (beforeText === afterText) return [];
  const [before, after] = [linesOf(beforeText), linesOf(afterText)];
  const fresh = [...after].flatMap((line) => (before.has(line) ? [] : { line, words: wordsOf(line) }));
  const freshText = ` ${fresh.map(({ words }) => words.join(" ")).join(" ")} `;
  let comparisons = 0;

  const removed = [...before].flatMap((line): RemovedStructure[] => {
    const [kind, noun, fits] = (!after.has(line) && KINDS.find(([, , test]) => test(line))) || [];
    if (!kind || !fits) return [];
    const words = wordsOf(line);
    comparisons += fresh.length + freshText.length / 100;
    const isKept =
      comparisons <= MAX_COMPARISONS &&
      ((kind !== "heading" && freshText.includes(` ${words.join(" ")} `)) ||
        fresh.some((other) => fits(other.line) && isRewording(words, other.words)));
    const shown = line.length > 120 ? `${line.slice(0, 117)}...` : line;
    return isKept ? [] : [{ kind, text: line, message: `The ${noun} ${JSON.stringify(shown)} is gone.` }];
  });

  const [used, kept] = [variablesOf(beforeText), variablesOf(afterText)];
  const unused = kept ? [...(used ?? [])].filter((name) => !kept.has(name)) : [];
  return [
    ...unused.map((text) => ({
      kind: "variable" as const,
      text,
      message: `The variable "${text}" is no longer used.`,
    })),
    ...removed,
  ];
}

function linesOf(text: string): Set<string> {
  return new Set(text.split("\n").map((line) => line.trim()));
}

function wordsOf(line: string): string[] {
  const bare = line.replace(NUMBER, "").toLowerCase();
  return bare.match(/[\p{L}\p{N}]+/gu) ?? [];
}

/** Most of the words remain, and all of those that make it a rule: "never" turned to "always" is no rewording. */
function isRewording(words: readonly string[], others: readonly string[]): boolean {
  const present = new Set(others);
  const lost = words.filter((word) => !present.has(word));
  return lost.length <= 0.3 * words.length && !lost.some((word) => BINDING_WORDS.has(word));
}

/** Nothing for a text that is not a template. */
function variablesOf(text: string): Set<string> | undefined {
  try {
    const uses = variableUses(parseTemplate(text));
    return new Set(uses.map(({ name, attribute }) => (name === "tenant" && attribute ? `tenant.${attribute}` : name)));
  } catch (thrown) {
    if (thrown instanceof TemplateError) return undefined;
    throw thrown;
  }
}
