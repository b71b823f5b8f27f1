/** Puts the text of each Jinja `include` in its place. */
import { quote } from "../../core/diagnostic.ts";
import { InvalidError } from "../../core/errors.ts";
import { MAX_FILE_BYTES } from "../../source/source.ts";
import { scanTags, skipSpace, skipSpaceBack, type Tag, TemplateError } from "../../template/index.ts";
import { type Original, refusal } from "./original.ts";

/** A stretch of the expanded text, and where it came from. */
interface Stretch {
  text: string;
  original: Original;
  offset: number;
}

interface Expansion {
  stretches: Stretch[];
  inlined: Set<string>;
  length: number;
}

const INCLUDE =
  /^\{%[-+]?\s*include\s*(?:"([^"\\]+)"|'([^'\\]+)')(?:\s+ignore\s+missing)?(?:\s+with\s+context)?\s*[-+]?%\}$/;
const MAX_NESTING = 32;
/** What each include counts for towards the size limit, so that empty files cannot multiply without end. */
const INCLUDE_COST = 256;

function tagsOf(text: string): Tag[] {
  try {
    return scanTags(text);
  } catch (thrown) {
    // The fault is found again, and reported, when the expanded text is parsed.
    if (thrown instanceof TemplateError) return [];
    throw thrown;
  }
}

/** Whether the text would act on what surrounds it, which an included file cannot. */
function needsOwnScope(text: string): boolean {
  const setsVariables = tagsOf(text).some(({ name }) => name === "set");
  return setsVariables || /^\{[{%#]-/.test(text.trimStart()) || /-[}%#]\}$/.test(text.trimEnd().slice(-3));
}

/** A final brace could open a tag with the text that comes to follow it. */
function withSafeEnd(text: string): string {
  return text.replace(/\{$/, '{{ "{" }}');
}

function expand(expansion: Expansion, original: Original, text: string, chain: readonly string[]): void {
  const add = (part: string, offset: number): void => {
    expansion.stretches.push({ text: part, original, offset });
    expansion.length += part.length;
  };
  let from = 0;
  for (const { name, start, end } of tagsOf(text)) {
    const match = name === "include" ? INCLUDE.exec(text.slice(start, end)) : null;
    const path = match?.[1] ?? match?.[2];
    const included = path === undefined ? undefined : original.beside(path);
    if (path === undefined || !included) continue;
    const refuse = (why: string, hint: string): InvalidError =>
      new InvalidError([refusal(original, start, `the include of ${quote(path)}, ${why}`, hint)]);
    if (chain.includes(included.file)) throw refuse("which leads back to itself", "Remove the cycle.");
    expansion.length += INCLUDE_COST;
    if (expansion.length > MAX_FILE_BYTES || chain.length > MAX_NESTING) {
      throw refuse(`which passes the limit of 2 MiB or of ${MAX_NESTING} levels`, "Include less.");
    }
    const before = text.slice(from, text[start + 2] === "-" ? skipSpaceBack(text, from, start) : start);
    // Jinja drops a file's final newline.
    const body = included.text.replace(/\n$/, "");
    const isScoped = needsOwnScope(body);
    add(withSafeEnd(before), from);
    if (isScoped) add("{% with %}", start);
    expand(expansion, included, body, [...chain, included.file]);
    if (isScoped) add("{% endwith %}", start);
    expansion.inlined.add(included.file);
    from = text[end - 3] === "-" ? skipSpace(text, end, text.length) : end;
  }
  add(chain.length > 1 ? withSafeEnd(text.slice(from)) : text.slice(from), from);
}

/** An include whose file is not beside the original stays as it is written. */
export function expandIncludes(original: Original): Expansion {
  const expansion: Expansion = { stretches: [], inlined: new Set(), length: 0 };
  expand(expansion, original, original.text, [original.file]);
  return expansion;
}

/** Where the character at `offset` of the expanded text was written. */
export function sourceOf({ stretches }: Expansion, offset: number): [Original, number] {
  let rest = offset;
  for (const stretch of stretches) {
    if (rest < stretch.text.length) return [stretch.original, stretch.offset + rest];
    rest -= stretch.text.length;
  }
  return [(stretches[0] as Stretch).original, 0];
}
