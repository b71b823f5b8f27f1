/** Renders a prompt within its base's token budget. */
import { type Assembled, assemble, type Part } from "./assemble.ts";
import { error, inside } from "./diagnostic.ts";
import { InvalidError } from "./errors.ts";
import { renderParts, type Variables, withHistory } from "./render.ts";
import type { Effective } from "./resolve.ts";

export type CountTokens = (text: string) => number;

export interface Cut {
  /** How many of the oldest history messages were left out. */
  readonly history: number;
  /** Whether the agent layer was left out. */
  readonly agent: boolean;
}

export interface Rendered extends Assembled {
  /** What was really served: not the prompt asked for, if its agent layer was cut. */
  readonly served: Effective;
  readonly cut: Cut;
}

const NOTHING_CUT: Cut = Object.freeze({ history: 0, agent: false });
const LONGEST_TOKEN = 128;
const encoder = new TextEncoder();

/** A token is at least one byte, so most texts are judged without the tokenizer, which is slow to load. */
export function fitsTokens(text: string, limit: number, countTokens: CountTokens): boolean {
  if (text.length * 3 <= limit) return true;
  if (text.length > limit * LONGEST_TOKEN) return false;
  return (text.length <= limit && encoder.encode(text).length <= limit) || countTokens(text) <= limit;
}

/** `steps` lowers the limit on a template's work. */
export function render(effective: Effective, variables: Variables, countTokens: CountTokens, steps?: number): Rendered {
  const { budget, place } = effective.compiled.base;
  const parts = renderParts(effective, variables, steps);
  const whole = assemble(parts);
  if (budget === undefined || fitsTokens(whole.text, budget, countTokens))
    return rendered(whole, effective, NOTHING_CUT);

  const fits = ({ text }: Assembled): boolean => fitsTokens(text, budget, countTokens);
  const total = historyLength(parts);
  let shortest = assemble(dropHistory(parts, total));
  if (fits(shortest)) {
    let [tooFew, enough] = [0, total];
    while (enough - tooFew > 1) {
      const middle = (tooFew + enough) >> 1;
      if (fits(assemble(dropHistory(parts, middle)))) enough = middle;
      else tooFew = middle;
    }
    const kept = dropHistory(parts, enough);
    return rendered(assemble(kept), effective, Object.freeze({ history: total - historyLength(kept), agent: false }));
  }

  const served = effective.withoutAgent?.();
  if (served) {
    shortest = assemble(dropHistory(renderParts(served, variables, steps), total));
    if (fits(shortest)) return rendered(shortest, served, Object.freeze({ history: total, agent: true }));
  }
  const message = `The prompt is over its budget of ${budget} tokens, with no history or agent layer left to cut.`;
  const hint = "Pass shorter values, shorten the base or the patches, or raise `budget`.";
  throw new InvalidError([error("budget-exceeded", inside(place, "budget"), message, hint)]);
}

// Key by key, because a spread here took a third of a render's time.
function rendered({ text, messages, sections }: Assembled, served: Effective, cut: Cut): Rendered {
  return { text, messages, sections, served, cut };
}

function historyLength(parts: readonly Part[]): number {
  return parts.reduce((sum, part) => sum + (part.messages?.length ?? 0), 0);
}

function dropHistory(parts: readonly Part[], count: number): Part[] {
  let left = count;
  return parts.map((part) => {
    if (!part.messages || left <= 0) return part;
    let from = Math.min(left, part.messages.length);
    left -= from;
    // Providers refuse a tool's result whose call is gone.
    while ((part.messages[from]?.role as string | undefined) === "tool") from++;
    return withHistory(part.section, part.messages.slice(from));
  });
}
