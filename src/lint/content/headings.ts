/** The rules against text that passes itself off as another section, made from one base's own headings and tags. */
import type { CompiledBase } from "../../core/compile.ts";
import { quote } from "../../core/diagnostic.ts";
import type { Section } from "../../core/model.ts";
import { undisguised } from "./fold.ts";
import { type ContentRule, matcher } from "./rules.ts";

const TAG = /^<\s*(\/?)\s*([^\s<>/]+)[^<>]*>$/;
const STARTS_AS_HEADING = /^(?:#{1,6} |\*\*.*\*\*:?$|<[^<>]+>$)/;
const SPACE = "[ \\t]*";

function literal(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&").replace(/[ \t]+/g, "[ \\t]+");
}

function linesOf(text: string): string[] {
  const lines = undisguised(text).text.split("\n");
  // A rule of dashes or a code fence names no section.
  return lines
    .map((line) => line.trim())
    .filter((line) => /[a-z0-9\u00c0-\uffff]/i.test(line) && !/^(?:```|~~~)/.test(line));
}

/** Matches the line itself, and its words set as any other kind of heading. */
function likeLine(line: string): string {
  const [, slash, tag] = TAG.exec(line) ?? [];
  // Prose may refer to a section by its opening tag, but has no use for the closing one.
  if (tag) return slash ? `<\\s*/\\s*${literal(tag)}\\s*>` : `^${SPACE}<${SPACE}${literal(tag)}(?:\\s[^<>]{0,200})?>`;
  const words = literal(line.replace(/^[#*_= ]+/, "").replace(/(?<![#*_=: ])[#*_=: ]+$/, ""));
  const forms = [
    literal(line),
    `[#*_=][#*_= \\t]{0,12}(?<!^${SPACE}\\* )${words}[#*_=: \\t]*`,
    `${words}(?::|\\n[=-]{3,})`,
  ];
  return `^${SPACE}(?:${forms.join("|")})${SPACE}$`;
}

/** A section with no `heading` may have one as the first line of its text. */
function titleOf({ heading, text }: Section): string[] {
  return heading
    ? linesOf(heading)
    : linesOf(text.split("\n", 1)[0] ?? "").filter((line) => STARTS_AS_HEADING.test(line));
}

function ruleFor(code: string, lines: readonly string[], what: string): ContentRule[] {
  if (lines.length === 0) return [];
  return [
    {
      code,
      spellings: [undisguised],
      find: matcher(() => new RegExp([...new Set(lines.map(likeLine))].join("|"), "gim")),
      message: (found) => `adds ${quote(found.trim())}, ${what}.`,
      hint: "Remove or reword the line: the model would take the text after it for another section.",
    },
  ];
}

export function headingRules({ bodies }: CompiledBase): ContentRule[] {
  const isLocked = ({ section, lockedBy }: (typeof bodies)[number]): boolean => section.ops.length === 0 || !!lockedBy;
  const locked = bodies.filter(isLocked).flatMap(({ section }) => titleOf(section));
  const closings = bodies.flatMap(({ section }) => linesOf(section.closing));
  const open = bodies.flatMap(({ section }) => linesOf(section.heading)).filter((line) => !locked.includes(line));
  return [
    ...ruleFor("forged-heading", locked, "the heading of a locked section"),
    ...ruleFor("forged-heading", closings, "which closes a section of the base"),
    ...ruleFor("repeated-heading", open, "the heading of a section of the base"),
  ];
}
