import type { Diagnostic } from "../../core/diagnostic.ts";
import { plural } from "../../core/printable.ts";
import { diffText, isChange } from "../../diff/text.ts";
import type { Original } from "../import/original.ts";

interface Difference {
  before: string;
  after: string;
  original: Original;
  /** The line of the file from which to look for the first new one. */
  from: number;
}

const MAX_LINES = 20;
const MAX_WIDTH = 300;

/** The finding with the changed lines above its remedy, placed at the first of them that the file has. */
export function withDifference(finding: Diagnostic, { before, after, original, from }: Difference): Diagnostic {
  const changed = diffText(before, after).filter(isChange);
  const shown = changed.slice(0, MAX_LINES).map(({ kind, text }) => {
    const short = text.length > MAX_WIDTH ? `${[...text].slice(0, MAX_WIDTH).join("")}...` : text;
    // Spaces at the end of a line are a difference too, and cannot be seen without quotes.
    const visible = /\s$/.test(short) ? JSON.stringify(short) : short;
    return `${kind === "added" ? "+" : "-"} ${visible || "(a blank line)"}`;
  });
  if (changed.length > MAX_LINES) shown.push(`and ${plural(changed.length - MAX_LINES, "more line")}`);
  const added = changed.find(({ kind }) => kind === "added");
  const index = added ? original.text.split("\n").indexOf(added.text, from) : -1;
  const place = index === -1 ? {} : { line: index + 1, column: 1 };
  return { ...finding, file: original.file, ...place, hint: [...shown, finding.hint].join("\n") };
}
