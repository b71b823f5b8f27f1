/** A diff for a terminal. */
import type { ChalkInstance } from "chalk";
import { printableLine } from "../../core/printable.ts";
import type { PromptDiff } from "../../diff/prompts.ts";
import type { DiffLine } from "../../diff/text.ts";

/** Lays out one section's lines. */
export type Layout = (lines: readonly DiffLine[], paint: ChalkInstance) => string[];

export interface DiffStyle {
  paint: ChalkInstance;
  layout: Layout;
  /** Words to put after a section's name. */
  remark?: (id: string) => string | undefined;
}

export const SIGNS = { same: " ", removed: "-", added: "+", skipped: " " } as const;
export const GAP = "...";

export function diffLines({ sections, fields, note }: PromptDiff, { paint, layout, remark }: DiffStyle): string[] {
  const heading = (name: string, ...remarks: (string | false | undefined)[]): string => {
    const aside = remarks.filter(Boolean).join("; ");
    return paint.cyan(`@@ ${printableLine(name)}${aside && ` (${aside})`} @@`);
  };
  return [
    ...sections.flatMap(({ id, change, lines }) => [
      heading(id, change !== "changed" && change, remark?.(id)),
      ...layout(lines, paint),
    ]),
    ...fields.flatMap(({ field, lines }) => [heading(field), ...layout(lines, paint)]),
    ...(note ? [paint.dim(note)] : []),
  ];
}

/** A run of a line in its side's colour, and inverted where the words changed. */
export function tinted(kind: DiffLine["kind"], text: string, isChanged: boolean, paint: ChalkInstance): string {
  if (kind === "same") return text;
  const colour = { removed: paint.red, added: paint.green, skipped: paint.dim }[kind];
  return isChanged ? colour.inverse(text) : colour(text);
}

/** One line below the other. */
export const unified: Layout = (lines, paint) =>
  lines.map(({ kind, text, parts = [{ text: kind === "skipped" ? GAP : text, changed: false }] }) =>
    [{ text: `${SIGNS[kind]} `, changed: false }, ...parts]
      .map((part) => tinted(kind, printableLine(part.text), part.changed, paint))
      .join(""),
  );

/** The same lines with their changed words in git's marks, for where there is no colour. */
export function withWordMarks(lines: readonly DiffLine[]): DiffLine[] {
  return lines.map((line) => {
    const mark = (text: string): string => (line.kind === "removed" ? `[-${text}-]` : `{+${text}+}`);
    return { ...line, parts: line.parts?.map((part) => (part.changed ? { ...part, text: mark(part.text) } : part)) };
  });
}
