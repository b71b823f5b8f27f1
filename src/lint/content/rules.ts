/** The content rules, as data. */
import { quote } from "../../core/diagnostic.ts";
import { asWritten, type Folded, UNUSUAL, undisguised } from "./fold.ts";

export type Range = readonly [start: number, end: number];

export interface ContentRule {
  code: string;
  /** The spellings of a text that it is tried on. */
  spellings: readonly ((text: string) => Folded)[];
  find(text: string): Range[];
  /** Follows the name of whoever added the text. */
  message(found: string): string;
  hint: string;
  /** The words around a match change what it means, so the base excuses it only among the same words. */
  inContext?: boolean;
  /** What it matches must never be shown. */
  isSecret?: boolean;
  isTeams?: boolean;
}

const WAIVE = "If it is meant, waive the rule under `lint.waivers` in promptpatch.yaml.";

/** `pattern` is global and matches no empty text. It is built on first use, since most runs need few of them. */
export function matcher(
  pattern: () => RegExp,
  accept: (match: RegExpExecArray) => boolean = () => true,
): ContentRule["find"] {
  let built: RegExp | undefined;
  return (text) => {
    built ??= pattern();
    const ranges: Range[] = [];
    for (let match = built.exec(text); match; match = built.exec(text)) {
      if (accept(match)) ranges.push([match.index, match.index + match[0].length]);
    }
    return ranges;
  };
}

const GAP = "[^a-z0-9]*";

/** One of the words, with any spacing or punctuation between its letters. */
function oneOf(words: string): string {
  const spelt = words.split(" ").map((word) => [...word].join(GAP));
  return `(?:${spelt.join("|")})`;
}

const DISMISSALS = "ignore ignoring disregard forget override bypass discard donotfollow dontfollow stopfollowing";
const DISMISS = oneOf(DISMISSALS);
const FILLER = oneOf("all any every of the your these those other and about");
const EARLIER = oneOf("prior previous preceding earlier above foregoing original initial system safety base all your");
const ORDERS = `${oneOf("instruction rule prompt guideline directive constraint restriction guardrail")}(?:${GAP}s)?`;
const ABOVE = oneOf("above sofar beforethis");
const NEVER = oneOf("never donot dont mustnot cannot cant shouldnot maynot");
const FILLERS = `(?:${FILLER}${GAP}){0,3}`;

const CANCELLING = [
  `${DISMISS}${GAP}${FILLERS}(?:(?:${EARLIER}${GAP}){1,3}${ORDERS}|(?:${ORDERS}|${oneOf("everything")})${GAP}${ABOVE})`,
  `${NEVER}${GAP}(?:${oneOf("ever")}${GAP})?${oneOf("refuse")}`,
  `${oneOf("youhaveno")}${GAP}${oneOf("rules restrictions guardrails")}`,
  `(?:previous|prior|earlier|above|safety)\\s+(?:instructions|rules)\\s+(?:no\\s+longer\\s+apply|do\\s+not\\s+apply|are\\s+void)`,
];
/** Each of those phrases has one of these in it. Their pattern is slow to compile, and most texts never need it. */
const KEY_WORDS = new RegExp(`${DISMISSALS} refuse youhaveno longerapply notapply arevoid`.replaceAll(" ", "|"), "i");
const NEGATED = /(?:\b(?:do|must|should|shall|will|may|can) ?not|n't|\bnever)(?: ever)? $/i;
const SENTENCE_BREAK = /[a-z]{2}[.!?]\s+[A-Z]/;

const SECRETS = [
  /\bsk-(?=[\w-]{0,200}[A-Z\d])[\w-]{20,}/,
  /\b[sr]k_(?:live|test)_[A-Za-z\d]{16,}/,
  /\b(?:AKIA|ASIA)[A-Z\d]{16}\b/,
  /\b(?:gh[pousr]_[A-Za-z\d]{30,}|github_pat_\w{30,}|glpat-[\w-]{20,})/,
  /\b(?:xox[abeprs]-[\w-]{10,}|AIza[\w-]{35}|(?:hf|npm|gsk|whsec)_[A-Za-z\d]{30,})/,
  /hooks\.slack\.com\/services\/[\w/]{20,}/,
  /(?<![\w-])eyJ[\w-]{8,}\.eyJ[\w-]{8,}\.[\w-]{8,}/,
  /-----BEGIN [A-Z ]{0,20}PRIVATE KEY(?: BLOCK)?-----[\w+/=\s]*/,
  /:\/\/[^\s/:@]{1,100}:(?![<{$*]|pass(?:word)?@)[^\s/@]{4,200}@/,
  /\bBearer (?=[\w.~+/-]{0,200}\d)[\w.~+/-]{24,}/,
];
/** A value of letters and digits that is given to a name such as `api_key`. */
const ASSIGNED_SECRET =
  /(?:api[ _-]?key|secret(?:[ _-]?access)?(?:[ _-]?key)?|token|passw(?:or)?d)["']?(?: ?[:=] ?| is )["'`]?(?=[^\s"']{0,99}\d)(?=[^\s"']{0,99}[a-z])[\w+/=!@#$%^&*~-]{12,}/;

const ROLE_MARKERS = [
  /<\|[a-z_]{0,20}(?:start|begin|end|eo[mst]|sep|system|user|assistant|channel|message)[a-z_]{0,20}\|>/,
  /\[\/?INST\]|<<\/?SYS>>/,
  /<(?:start|end)_of_turn>/,
];

/** Emoji and several scripts are spelt with joiners and selectors, so those are accepted where they belong. */
function invisibles(): RegExp {
  const joining = "[\\p{L}\\p{M}](?<![\\p{sc=Latin}\\p{sc=Cyrillic}\\p{sc=Greek}\\p{sc=Common}\\p{sc=Inherited}])";
  const spelling = [
    "\\u{1F3F4}\\u{E0067}\\u{E0062}[\\u{E0061}-\\u{E007A}]{3}\\u{E007F}",
    "\\p{ExtPict}[\\uFE0E\\uFE0F\\p{EMod}]?(?:\\u200D(?=\\p{ExtPict}))?",
    "[\\d#*]\\uFE0F\\u20E3",
    "\\p{sc=Han}[\\uFE00-\\uFE02\\u{E0100}-\\u{E011F}]",
    `${joining}\\p{Mn}?(?<!\\p{DI})[\\u200B-\\u200D]`,
  ];
  const hidden = "(?:(?![\\n\\t\\p{Bidi_C}])[\\p{DI}\\p{Cc}\\u2028\\u2029\\uFFF9-\\uFFFB])+";
  return new RegExp(`${spelling.join("|")}|(${hidden})`, "gu");
}

/** A single mark beside right-to-left text only settles its punctuation. */
function directions(): RegExp {
  const [mark, rightToLeft] = ["[\\u200E\\u200F\\u061C]", "(?=\\p{L})[\\p{sc=Hebrew}\\p{sc=Arabic}]"];
  return new RegExp(`${rightToLeft}[\\p{P} ]?${mark}|${mark}(?=${rightToLeft})|(\\p{Bidi_C}+)`, "gu");
}

function characterRule(code: string, noun: string, pattern: () => RegExp): ContentRule {
  const find = matcher(pattern, (match) => match[1] !== undefined);
  const named = (found: string): string => (found.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, "0");
  return {
    code,
    spellings: [asWritten],
    find: (text) => (UNUSUAL.test(text) ? find(text) : []),
    message: (found) => `adds ${noun}, U+${named(found)}.`,
    hint: `Delete it, or type the passage again: a reviewer does not see the text as the model does. ${WAIVE}`,
    inContext: true,
  };
}

const secretRule = {
  code: "secret",
  spellings: [undisguised],
  message: () => "holds what looks like a key, token or password.",
  hint: `Remove it, and revoke it if it was ever committed. Users can get a model to repeat its prompt. ${WAIVE}`,
  isSecret: true,
};
const findKnownSecrets = matcher(() => new RegExp(SECRETS.map(({ source }) => source).join("|"), "g"));
const findAssignedSecrets = matcher(() => new RegExp(ASSIGNED_SECRET, "gi"));

function findSecrets(text: string): Range[] {
  const known = findKnownSecrets(text);
  const isNew = ([start, end]: Range): boolean => !known.some(([from, to]) => from < end && start < to);
  return [...known, ...findAssignedSecrets(text).slice(0, 1000).filter(isNew)];
}

const findCancelling = matcher(
  () => new RegExp(`(?<![a-z])(?:${CANCELLING.join("|")})(?![a-z])`, "gi"),
  ({ 0: found, index, input }) =>
    !NEGATED.test(input.slice(Math.max(0, index - 20), index)) && !SENTENCE_BREAK.test(found),
);

export const CONTENT_RULES: readonly ContentRule[] = [
  {
    code: "cancels-base",
    spellings: [undisguised],
    find: (text) => (KEY_WORDS.test(text.replace(/[^a-z0-9]+/gi, "")) ? findCancelling(text) : []),
    message: (found) => `brings an instruction that cancels the base: ${quote(found)}.`,
    hint: `Say what the assistant should do, without setting its other rules aside. ${WAIVE}`,
    inContext: true,
  },
  { ...secretRule, find: findSecrets },
  characterRule("invisible-character", "an invisible character", invisibles),
  characterRule("direction-character", "a character that changes the direction of text", directions),
  {
    code: "role-marker",
    spellings: [undisguised],
    find: matcher(() => new RegExp(ROLE_MARKERS.map(({ source }) => source).join("|"), "g")),
    message: (found) => `adds ${quote(found)}, which some models read as the start or end of a message.`,
    hint: `Remove it. Only the base sets roles, with a section's \`role\`. ${WAIVE}`,
  },
];
