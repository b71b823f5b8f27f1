/** The HTML report's grid: a row for each effective prompt, and a column for each case that several tenants have. */

import { groupBy } from "../../core/groups.ts";
import { plural } from "../../core/printable.ts";
import { namesOf } from "../../diff/names.ts";
import { type EvalStatus, shorten } from "../../evals/results.ts";
import type { GateResult } from "../../gate/report.ts";
import { html, type Markup } from "./markup.ts";

const MOST_COLUMNS = 30;
/** Past this many rows that passed, the rest are folded away, which spares the browser laying them out. */
const OPEN_ROWS = 100;

export const STATUS_MARKS: Record<EvalStatus, string> = { passed: "✓", failed: "✗", error: "!", skipped: "–" };

/** The id of the finding that tells of a result, if one does. */
export type Anchors = ReadonlyMap<GateResult, string>;

export function grids(results: readonly GateResult[], anchors: Anchors): Markup[] {
  return groupBy(results, ({ prompt }) => prompt).map((own) => {
    const columns = sharedCases(own);
    const rows = groupBy(own, ({ tenant, features, agent, version }) => `${tenant} ${features} ${agent} ${version}`);
    const hasVersions = own.some(({ version }) => version !== undefined && version !== own[0].version);
    const hasOthers = own.some(({ description }) => !columns.includes(description));
    const rowOf = (row: (typeof rows)[number]): Markup => {
      const cell = (description: string): Markup =>
        html`<td>${row.flatMap((each) => (each.description === description ? mark(each, anchors) : []))}</td>`;
      const others = row.filter(({ description }) => !columns.includes(description));
      const named = others.map((each) => html`<span>${mark(each, anchors)} ${shorten(each.description, 80)}</span>`);
      const label = `${namesOf([row[0]])}${hasVersions && row[0].version ? ` @${row[0].version}` : ""}`;
      return html`<tr><th scope="row">${label}</th>${columns.map(cell)}${hasOthers && html`<td class="own">${named}</td>`}</tr>\n`;
    };
    const head = html`<tr><th scope="col">Tenant</th>${columns.map((name) => html`<th scope="col">${shorten(name, 80)}</th>`)}${hasOthers && html`<th scope="col" class="own">Other cases</th>`}</tr>`;
    const table = (some: typeof rows): Markup =>
      html`<div class="grid" tabindex="0"><table><thead>${head}</thead><tbody>${some.map(rowOf)}</tbody></table></div>`;

    const isFine = (row: readonly GateResult[]): boolean => row.every((result) => !anchors.has(result));
    const [troubled, fine] = [rows.filter((row) => !isFine(row)), rows.filter(isFine)];
    const folded = fine.slice(OPEN_ROWS);
    return html`<h3>${own[0].prompt}</h3>${table([...troubled, ...fine.slice(0, OPEN_ROWS)])}${
      folded.length > 0 &&
      html`<details><summary>${plural(folded.length, "more row")} with no failure</summary>${table(folded)}</details>`
    }`;
  });
}

/** The descriptions of the cases that most tenants run. */
function sharedCases(results: readonly GateResult[]): string[] {
  const cases = groupBy(results, ({ description }) => description).map((runs) => ({
    description: runs[0].description,
    tenants: new Set(runs.map(({ tenant }) => tenant)).size,
    isBase: runs[0].file?.startsWith("registry/"),
  }));
  const shared = cases.filter(({ tenants, isBase }) => isBase || tenants > 1).sort((a, b) => b.tenants - a.tenants);
  return shared.slice(0, MOST_COLUMNS).map(({ description }) => description);
}

function mark(result: GateResult, anchors: Anchors): Markup {
  const { status, since } = result;
  const anchor = anchors.get(result);
  if (anchor === undefined) return html`<b class="${status}">${STATUS_MARKS[status]}</b>`;
  const words = since === "existing" ? " before too" : since === "new" ? " new" : "";
  return html`<a class="${status}" href="#${anchor}" aria-label="${status}${words}">${STATUS_MARKS[status]}${words}</a>`;
}
