/** The report for a terminal or a pipeline's log. It ends with the verdict, which is what stays on the screen. */
import { plural, printable, printableLine } from "../../core/printable.ts";
import { listed } from "../../diff/names.ts";
import type { GateReport } from "../../gate/report.ts";
import { diffLines, unified } from "../diff/text.ts";
import { colours } from "../style.ts";
import { factsOf, type Item, type Level, placeOf, reachedBy, topicsOf, verdictOf } from "./news.ts";

const MOST_DIFFS = 5;
const MOST_DIFF_LINES = 40;
const MOST_ITEMS: Record<Level, number> = { error: 40, warning: 20, info: 20 };
const MOST_NAMES: Record<Level, number> = { error: 200, warning: 100, info: 12 };
const ELSEWHERE = "--html and --json have them all";

export function gateText(report: GateReport): string {
  const paint = colours("stdout");
  const tint = { error: paint.red.bold, warning: paint.yellow.bold, info: paint.bold };
  const capped = (lines: string[], most: number, noun: string, where: string): string[] =>
    lines.length > most
      ? [...lines.slice(0, most), paint.dim(`... and ${plural(lines.length - most, `more ${noun}`)}; ${where}.`)]
      : lines;

  const reached = reachedBy(report).map(({ title, names, diff }) => {
    const lines = diff ? diffLines(diff, { paint, layout: unified }) : [];
    const heading = `${paint.bold(printableLine(title))}: ${printableLine(listed(names, MOST_NAMES.info))}`;
    const shown = capped(lines, MOST_DIFF_LINES, "line", "`prompt diff` has them all");
    return [heading, ...shown.map((line) => `  ${line}`)].join("\n");
  });

  const itemText = (item: Item, level: Level): string => {
    const aside = [placeOf(item), item.results || level !== "error" ? "" : `[${item.code}]`].filter(Boolean).join(" ");
    const who = item.names.length > 0 ? [`for: ${listed(item.names, MOST_NAMES[level])}`] : [];
    // Indented throughout, so that no line of a reply can pass for one of ours.
    const body = [...who, ...item.details].map((text) =>
      printable(text).replaceAll("\n", `\n      ${paint.dim("|")} `),
    );
    const title = `  ${printableLine(item.title)}${aside && `  ${paint.dim(printableLine(aside))}`}`;
    return [title, ...body].join("\n    ");
  };
  const topics = topicsOf(report).map(({ heading, level, advice, items }) => {
    const texts = items.map((item) => itemText(item, level));
    const shown = capped(texts, MOST_ITEMS[level], "finding", ELSEWHERE);
    return [tint[level](heading), ...shown, ...(advice ? [`  ${paint.cyan(advice)}`] : [])].join("\n");
  });

  const verdict = (report.ok ? paint.green.bold : paint.red.bold)(`${verdictOf(report)}.`);
  const ending = [...factsOf(report).map(printableLine), verdict].join("\n");
  return inert([...capped(reached, MOST_DIFFS, "change", ELSEWHERE), ...topics, ending].join("\n\n"));
}

/** A runner obeys `::command::` at the start of a log's line, and the older `##[command]` anywhere in it. */
function inert(text: string): string {
  return text.replace(/^([^\S\n]*)::/gm, "$1\\::").replace(/##(vso)?\[/g, "##$1\\[");
}
