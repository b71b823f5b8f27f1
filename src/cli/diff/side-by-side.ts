/** A diff in two columns. Long lines are wrapped, never cut. */
import type { ChalkInstance } from "chalk";
import stringWidth from "string-width";
import { printableLine } from "../../core/printable.ts";
import type { DiffLine } from "../../diff/text.ts";
import { pairLines } from "../../diff/text.ts";
import { GAP, type Layout, SIGNS, tinted } from "./text.ts";

const DIVIDER = " | ";
const SIGN_WIDTH = 2;

export function sideBySide(width: number): Layout {
  const column = Math.floor((width - DIVIDER.length) / 2);
  return (lines, paint) =>
    pairLines(lines).flatMap((pair) => {
      const [left = [], right = []] = pair.map((line) => (line ? cellOf(line, column, paint) : []));
      return Array.from({ length: Math.max(left.length, right.length) }, (_, row) =>
        `${left[row] ?? " ".repeat(column)}${paint.dim(DIVIDER)}${right[row] ?? ""}`.trimEnd(),
      );
    });
}

/** The line's rows, each exactly `column` wide. */
function cellOf({ kind, text, parts }: DiffLine, column: number, paint: ChalkInstance): string[] {
  const room = column - SIGN_WIDTH;
  const rows = [{ text: "", used: 0 }];
  for (const part of parts ?? [{ text: kind === "skipped" ? GAP : text, changed: false }]) {
    const words =
      printableLine(part.text)
        .replaceAll("\t", "    ")
        .match(/\S+|\s/g) ?? [];
    for (const piece of words.flatMap((word) => (stringWidth(word) > room ? charactersOf(word) : word))) {
      const width = stringWidth(piece);
      if ((rows.at(-1)?.used ?? 0) + width > room) {
        rows.push({ text: "", used: 0 });
        if (piece === " " && !part.changed) continue;
      }
      const row = rows.at(-1) as (typeof rows)[number];
      row.text += tinted(kind, piece, part.changed, paint);
      row.used += width;
    }
  }
  return rows.map((row, index) => {
    const sign = tinted(kind, index === 0 ? SIGNS[kind] : " ", false, paint);
    return `${sign} ${row.text}${" ".repeat(room - row.used)}`;
  });
}

/** Marks stay with their letter. `Intl.Segmenter` takes quadratic time on a long word. */
function charactersOf(word: string): string[] {
  return word.match(/\P{M}\p{M}{0,8}|\p{M}/gu) ?? [];
}
