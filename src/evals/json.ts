import { isObject, parseJson } from "../core/plain.ts";
import { RunError } from "./error.ts";

/** Each JSON object in a text, such as a reply that wraps one in prose or a code fence. Nested ones are not repeated. */
export function embeddedObjects(text: string): Record<string, unknown>[] {
  const found: Record<string, unknown>[] = [];
  const opening = /\{\s*["}]/g;
  // Every false start is scanned to its end, so a text made of them would otherwise take quadratic time.
  let budget = 20 * text.length + 100_000;
  for (let match = opening.exec(text); match && budget > 0; match = opening.exec(text)) {
    const end = endOfObject(text, match.index);
    budget -= end - match.index + 100;
    const value = parseJson(text.slice(match.index, end));
    if (isObject(value)) found.push(value);
    opening.lastIndex = isObject(value) ? end : match.index + 1;
  }
  if (budget <= 0) throw new RunError("check-too-costly", "the text has too many unclosed braces to search for JSON");
  return found;
}

function endOfObject(text: string, start: number): number {
  let depth = 0;
  let quoted = false;
  for (let at = start; at < text.length; at++) {
    const char = text[at];
    if (char === '"') quoted = !quoted;
    else if (quoted) at += char === "\\" ? 1 : 0;
    else if (char === "{") depth++;
    else if (char === "}" && --depth === 0) return at + 1;
  }
  return text.length;
}
