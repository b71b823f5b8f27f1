/** Holds a prompt, as it is before a caller adds values and history, to its base's budget. */
import { assemble } from "../core/assemble.ts";
import { fitsTokens } from "../core/budget.ts";
import { error, inside, type Place, warning } from "../core/diagnostic.ts";
import { plural } from "../core/printable.ts";
import type { Effective } from "../core/resolve.ts";
import { countTokens } from "../source/tokens.ts";
import type { Finding } from "./policy.ts";
import { previewOf } from "./preview.ts";

const NEAR = 0.9;
/** A longer text is over any budget that it is compared with, and counting it would take long. */
const MAX_COUNTED = 1_000_000;

export function budgetFindings(effective: Effective, home: Place | undefined): Finding[] {
  const { budget, place: basePlace } = effective.compiled.base;
  if (budget === undefined) return [];
  const { tenant, agent, patches, resolved, variablesJson } = effective;
  const own = patches.findLast(({ layer }) => layer !== "feature");
  // The base answers for a tenant that adds nothing to it.
  if (tenant !== undefined && !own && variablesJson === "{}") return [];

  const { text } = assemble(resolved.map((each) => ({ section: each.section, text: previewOf(effective, each).text })));
  let tokens: number | undefined;
  const count = (): number => {
    tokens ??= countTokens(text);
    return tokens;
  };
  if (fitsTokens(text, Math.ceil(budget * NEAR) - 1, count)) return [];

  const isOver = !fitsTokens(text, budget, count);
  const size =
    tokens === undefined && text.length > MAX_COUNTED ? plural(text.length, "character") : plural(count(), "token");
  const whose = tenant === undefined ? `Prompt "${effective.prompt}"` : `The prompt of tenant "${tenant}"`;
  const place = own ? { file: own.place.file, at: ["patches"] } : (home ?? inside(basePlace, "budget"));
  const hint = "Shorten the patches or the base, or raise `budget`. Callers' values and history come on top.";
  if (!isOver) return [warning("budget-near", place, `${whose} takes ${size} of its budget of ${budget}.`, hint)];
  const message = `${whose} takes ${size}, over its budget of ${plural(budget, "token")}.`;
  return [error("budget-exceeded", place, message, agent ? `The agent's layer would always be cut. ${hint}` : hint)];
}
