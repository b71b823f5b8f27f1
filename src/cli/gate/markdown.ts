/** The report as a pull request's comment. Users' text stands in code, where it can link, mention and command nothing. */
import { Chalk } from "chalk";
import { plural, printable, printableLine } from "../../core/printable.ts";
import { listed } from "../../diff/names.ts";
import { shorten } from "../../evals/results.ts";
import type { GateReport } from "../../gate/report.ts";
import { diffLines, unified } from "../diff/text.ts";
import { factsOf, type Item, placeOf, type Reached, reachedBy, topicsOf, verdictOf } from "./news.ts";

/** GitHub refuses a comment over 65,536 characters. This counts bytes, and leaves room for a heading of your own. */
const COMMENT_BYTES = 60_000;
/** Kept back for each later heading, so that a flood of one kind never hides the others. */
const RESERVED_BYTES = 3000;
const MOST_NAMES = 200;
const NAMES_LENGTH = 4000;
const BLOCK_LENGTH = 2000;
const MARKS = { error: "❌", warning: "⚠️", info: "ℹ️" } as const;

interface Part {
  heading: string;
  count: number;
  /** `scale` is 1, or less where room is short. */
  block(index: number, scale: number): string;
}

/** It starts with a fixed comment, by which a pipeline can find its earlier post. */
export function gateMarkdown(report: GateReport): string {
  const reached = reachedBy(report);
  const parts = topicsOf(report).map(
    ({ heading, level, advice, items }): Part => ({
      heading: `### ${MARKS[level]} ${heading}${advice ? `\n\n${advice}` : ""}`,
      count: items.length,
      block: (index, scale) => itemBlock(items[index] as Item, level === "info" ? scale / 5 : scale),
    }),
  );
  if (reached.length > 0) {
    const block: Part["block"] = (index, scale) => reachedBlock(reached[index] as Reached, scale);
    parts.push({ heading: "### Who gets what", count: reached.length, block });
  }

  const blocks: string[] = [];
  let room = COMMENT_BYTES;
  const add = (block: string): void => {
    blocks.push(block);
    room -= Buffer.byteLength(block) + 2;
  };
  add(`<!-- promptpatch gate -->\n## ${report.ok ? "✅" : MARKS.error} Prompt gate. ${verdictOf(report)}`);
  add(factsOf(report).map(prose).join(" "));
  for (const [position, { heading, count, block }] of parts.entries()) {
    add(heading);
    const reserved = (parts.length - 1 - position) * RESERVED_BYTES + 200;
    const fits = (text: string): boolean => Buffer.byteLength(text) + reserved <= room;
    for (let index = 0; index < count; index++) {
      const text = [block(index, 1), block(index, 0.1)].find(fits);
      add(text ?? `_And ${plural(count - index, "more", "more")}, in the HTML and JSON reports._`);
      if (text === undefined) break;
    }
  }
  return blocks.join("\n\n");
}

function itemBlock(item: Item, scale: number): string {
  const place = placeOf(item);
  const lines = [`**${prose(item.title)}**${place && ` ${code(place)}`}`];
  if (item.names.length > 0) lines.push(`For ${namesText(item.names, scale)}`);
  const details = item.details.map((detail) => shorten(detail, 600 * scale)).join("\n");
  return lines.join("<br>") + (details && `\n\n${fenced("text", details, scale)}`);
}

function reachedBlock({ title, names, diff }: Reached, scale: number): string {
  const lines = diff ? diffLines(diff, { paint: new Chalk({ level: 0 }), layout: unified }) : [];
  const heading = `**${prose(title)}**<br>${namesText(names, scale / 5)}`;
  return lines.length > 0 ? `${heading}\n\n${fenced("diff", lines.join("\n"), 2 * scale)}` : heading;
}

function namesText(names: readonly string[], scale: number): string {
  let length = 0;
  const first = names.slice(0, MOST_NAMES).filter((name) => {
    length += name.length + 4;
    return length <= NAMES_LENGTH * scale;
  });
  const most = Math.max(1, first.length);
  return listed([...names.slice(0, most).map(code), ...names.slice(most)], most);
}

function longestRun(text: string): number {
  return (text.match(/`+/g) ?? []).reduce((longest, run) => Math.max(longest, run.length), 0);
}

function code(text: string): string {
  const line = shorten(printableLine(text), 300);
  const ticks = "`".repeat(longestRun(line) + 1);
  return ticks.length > 1 ? `${ticks} ${line} ${ticks}` : `${ticks}${line}${ticks}`;
}

function fenced(language: string, text: string, scale: number): string {
  // GitLab runs a line such as `/merge` as a quick action, and does not tell fences apart as Markdown does.
  const body = printable(shorten(text, BLOCK_LENGTH * scale)).replace(/^(?=[/`>])/gm, " ");
  const fence = "`".repeat(Math.max(3, longestRun(body) + 1));
  return `${fence}${language}\n${body}\n${fence}`;
}

/** A word or a name in backticks; else a quotation, or anything up to a space. */
const TOKEN = /(["(]?[\p{L}\p{N}](?:[_/]?[\p{L}\p{M}\p{N}]|['’,-])*|`[^`]+`)["),.;:?!]*(?=\s|$)|"[^"]+"\S*|\S+/gu;

/** A sentence on one line. Plain words stay as they are, and all else goes into code. */
function prose(text: string): string {
  const tokens = [...shorten(printableLine(text), 500).matchAll(TOKEN)];
  return tokens.map(([token, plain]) => (plain ? token : code(token))).join(" ") || "(untitled)";
}
