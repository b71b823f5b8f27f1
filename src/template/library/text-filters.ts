import { chargeEach, fail, type Run } from "../meter.ts";
import { lengthOf } from "../values/access.ts";
import { repeatText } from "../values/arithmetic.ts";
import { percentFormat } from "../values/format.ts";
import { joinText, toText } from "../values/print.ts";
import { isTrue, needInteger, needString, Sequence } from "../values/types.ts";
import { SPACE } from "../whitespace.ts";
import { type Builtin, type Library, takes } from "./builtin.ts";
import { toJson } from "./json.ts";
import { capitalize, firstCharacters, justify, replace, splitLines, strip } from "./strings.ts";

const ENTITIES: Readonly<Record<string, string>> = { "&": "amp", "<": "lt", ">": "gt", '"': "#34", "'": "#39" };

/** A filter that first turns its value into text. */
function onText(signature: string, body: (run: Run, text: string, ...bound: unknown[]) => unknown): Builtin {
  return takes(signature, (run, value, ...bound) => body(run, toText(run, value), ...bound));
}

function escapeHtml(run: Run, text: string): string {
  chargeEach(run, text.length);
  return text.replace(/[&<>"']/g, (character) => `&${ENTITIES[character]};`);
}

function title(run: Run, text: string): string {
  chargeEach(run, text.length);
  return text.replace(new RegExp(`[^-({[<${SPACE}]+`, "g"), (word) => {
    const [first = ""] = word;
    return first.toUpperCase() + word.slice(first.length).toLowerCase();
  });
}

function indent(run: Run, value: unknown, width: unknown = 4, first?: unknown, blank?: unknown): string {
  const margin = typeof width === "string" ? width : repeatText(run, " ", needInteger(run, width));
  const [indentsFirst, indentsBlank] = [isTrue(run, first), isTrue(run, blank)];
  return joinText(run, splitLines(run, `${needString(run, value)}\n`), "\n", (line, index) => {
    const isIndented = index === 0 ? indentsFirst : indentsBlank || line !== "";
    return isIndented ? margin + line : line;
  });
}

function truncate(
  run: Run,
  value: unknown,
  length: unknown = 255,
  killWords?: unknown,
  end: unknown = "...",
  leeway: unknown = null,
): unknown {
  const [most, ending] = [needInteger(run, length), needString(run, end)];
  const room = most - lengthOf(run, ending);
  if (room < 0) fail(run, "truncate's length is shorter than its ending");
  if (lengthOf(run, value) <= most + needInteger(run, leeway ?? 5)) return value;
  const kept = firstCharacters(run, needString(run, value), room);
  const lastSpace = kept.lastIndexOf(" ");
  return (isTrue(run, killWords) || lastSpace < 0 ? kept : kept.slice(0, lastSpace)) + ending;
}

function wordCount(run: Run, text: string): number {
  chargeEach(run, text.length);
  return text.match(/[\p{L}\p{N}_]+/gu)?.length ?? 0;
}

export const TEXT_FILTERS: Library = {
  capitalize: onText("", (_, text) => capitalize(text)),
  center: onText("width?", (run, text, width = 80) => justify(run, text, width, " ", "center")),
  e: onText("", escapeHtml),
  escape: onText("", escapeHtml),
  format: (run, value, positional, named) => {
    if (positional.length > 0 && named.size > 0) fail(run, "format takes plain or named values, but not both");
    return percentFormat(run, toText(run, value), named.size > 0 ? named : new Sequence("tuple", positional));
  },
  indent: takes("width? first? blank?", indent),
  lower: onText("", (_, text) => text.toLowerCase()),
  replace: onText("old new count?", (run, text, old, replacement, count) =>
    replace(run, text, toText(run, old), toText(run, replacement), count ?? -1),
  ),
  safe: onText("", (_, text) => text),
  string: onText("", (_, text) => text),
  title: onText("", title),
  tojson: takes("indent?", toJson),
  trim: onText("chars?", (run, text, chars = null) => strip(run, text, chars, "both")),
  truncate: takes("length? killwords? end? leeway?", truncate),
  upper: onText("", (_, text) => text.toUpperCase()),
  wordcount: onText("", wordCount),
};
