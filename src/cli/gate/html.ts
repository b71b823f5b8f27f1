/** The whole report as one page, which loads nothing and runs no script. */
import { plural } from "../../core/printable.ts";
import type { PromptDiff } from "../../diff/prompts.ts";
import type { DiffLine } from "../../diff/text.ts";
import type { GateReport, GateResult } from "../../gate/report.ts";
import { GAP, SIGNS } from "../diff/text.ts";
import { grids, STATUS_MARKS } from "./grid.ts";
import { html, type Markup } from "./markup.ts";
import { factsOf, type Item, placeOf, type Reached, reachedBy, topicsOf, verdictOf } from "./news.ts";

const OPEN_NAMES = 30;
const OPEN_DIFFS = 10;

const STYLE = html`<style>
:root { color-scheme: light dark; --text: #1f2328; --soft: #59636e; --page: #fff; --panel: #f6f8fa; --rule: #d1d9e0;
  --bad: #b3202c; --warn: #855c00; --good: #146c2e; --gone: #ffebe9; --gone-word: #ffc5c1; --new: #dafbe1; --new-word: #a3eab4; }
@media (prefers-color-scheme: dark) { :root { --text: #e6edf3; --soft: #a2abb5; --page: #0d1117; --panel: #161b22; --rule: #3d444d;
  --bad: #ff8e86; --warn: #e3b341; --good: #56d364; --gone: #33171c; --gone-word: #742d2d; --new: #12291d; --new-word: #1d572d; } }
body { font: 15px/1.5 system-ui, sans-serif; color: var(--text); background: var(--page); margin: 0; }
main { max-width: 68rem; margin: 0 auto; padding: 1.5rem 1rem 4rem; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; margin: 0 0 .4rem; } h2 { font-size: 1.15rem; margin: 1.8rem 0 .5rem; } h3 { font-size: 1rem; margin: 0; }
p { margin: .2rem 0; } summary { cursor: pointer; } small, .soft { color: var(--soft); font-weight: 400; }
.error, .failed, .blocked, .incomplete { color: var(--bad); } .warning { color: var(--warn); } .passed { color: var(--good); }
article { border: 1px solid var(--rule); border-radius: 6px; padding: .6rem .9rem; margin: .5rem 0; content-visibility: auto; contain-intrinsic-size: auto 6rem; }
article:target { outline: 2px solid var(--bad); } article summary h3 { display: inline; }
pre, .diff { font: 13px/1.5 ui-monospace, monospace; white-space: pre-wrap; background: var(--panel); border-radius: 4px; margin: .4rem 0 0; }
pre { padding: .4rem .6rem; } .diff div { padding: 0 .6rem 0 calc(.6rem + 2ch); text-indent: -2ch; }
.diff .name { font-weight: 700; color: var(--soft); padding-top: .2rem; } .skipped { color: var(--soft); }
.removed { background: var(--gone); } .added { background: var(--new); }
del { background: var(--gone-word); text-decoration: none; } ins { background: var(--new-word); text-decoration: none; }
.grid { overflow: auto; max-height: 80vh; margin: .5rem 0 1rem; overflow-wrap: normal; } table { border-collapse: collapse; font-size: 14px; }
th, td { border: 1px solid var(--rule); padding: .25rem .6rem; text-align: center; }
thead th { position: sticky; top: 0; background: var(--panel); min-width: 5rem; max-width: 11rem; }
th:first-child, .own { text-align: left; } tbody th { font-weight: 400; white-space: nowrap; }
td a { font-weight: 700; white-space: nowrap; } td:has(.failed, .error) { background: var(--gone); } .own span { display: block; }
</style>`;

export function gateHtml(report: GateReport): string {
  const anchors = new Map<GateResult, string>();
  const topics = topicsOf(report).map(({ heading, level, advice, items }, topic) => {
    const articles = items.map((item, index) => {
      const id = `finding-${topic}-${index}`;
      for (const result of item.results ?? []) anchors.set(result, id);
      return itemHtml(item, id);
    });
    const remark = advice && html`<p class="soft">${advice.replaceAll("`", "")}</p>`;
    return html`<h2 class="${level}">${heading}</h2>${remark}${articles}\n`;
  });
  // A case that a broken file kept from running is told of among the lint errors.
  for (const result of report.results) if (result.error && !anchors.has(result)) anchors.set(result, "top");
  const reached = reachedBy(report).map((each, index) => reachedHtml(each, index < OPEN_DIFFS));
  const legend = Object.entries(STATUS_MARKS).map(
    ([status, mark]) => html`<b class="${status}">${mark}</b> ${status} &ensp;`,
  );
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Prompt gate. ${verdictOf(report)}</title>
${STYLE}
<main>
<p class="soft">Prompt gate</p>
<h1 class="${report.verdict}">${verdictOf(report)}</h1>
${factsOf(report).map((fact) => html`<p>${fact}</p>`)}
${topics}
${reached.length > 0 && html`<h2>Who gets what</h2>${reached}`}
${report.results.length > 0 && html`<h2>Cases</h2><p class="soft">${legend}</p>${grids(report.results, anchors)}`}
</main>
</html>
`.markup;
}

function itemHtml(item: Item, id: string): Markup {
  const details = item.details.length > 0 && html`<pre>${item.details.join("\n")}</pre>`;
  return html`<article id="${id}"><h3>${item.title} <small>${placeOf(item)}</small></h3>${namesHtml(item.names)}${details}</article>\n`;
}

function namesHtml(names: readonly string[]): Markup | false {
  const rest = names.slice(OPEN_NAMES);
  const folded =
    rest.length > 0 &&
    html`<details><summary>and ${plural(rest.length, "more", "more")}</summary>${rest.join(", ")}</details>`;
  return (
    names.length > 0 && html`<p><span class="soft">For</span> ${names.slice(0, OPEN_NAMES).join(", ")}</p>${folded}`
  );
}

function reachedHtml({ title, names, diff }: Reached, isOpen: boolean): Markup {
  const body = html`${namesHtml(names)}${diff && diffHtml(diff)}`;
  return html`<article><details${isOpen && html` open`}><summary><h3>${title}</h3></summary>${body}</details></article>\n`;
}

function diffHtml({ sections, fields, note }: PromptDiff): Markup {
  const block = (name: string, lines: readonly DiffLine[]): Markup =>
    html`<div class="name">${name}</div>${lines.map(lineHtml)}`;
  return html`<div class="diff">${[
    sections.map(({ id, change, lines }) => block(change === "changed" ? id : `${id} (${change})`, lines)),
    fields.map(({ field, lines }) => block(field, lines)),
  ]}</div>${note && html`<p class="soft">${note}</p>`}`;
}

function lineHtml({
  kind,
  text,
  parts = [{ text: kind === "skipped" ? GAP : text, changed: false }],
}: DiffLine): Markup {
  const runs = parts.map((part) => {
    if (!part.changed) return part.text;
    return kind === "removed" ? html`<del>${part.text}</del>` : html`<ins>${part.text}</ins>`;
  });
  return html`<div class="${kind}">${SIGNS[kind]} ${runs}</div>`;
}
