/** What Dotprompt and Prompty files have in common: YAML between two lines, and then the messages. */
import { type Diagnostic, isError, type KeyPath } from "../../core/diagnostic.ts";
import { InvalidError } from "../../core/errors.ts";
import type { Model, Role } from "../../core/model.ts";
import { isObject } from "../../core/plain.ts";
import { locate, locator } from "../../load/locate.ts";
import { shape } from "../../load/shape.ts";
import { parseYaml } from "../../load/yaml.ts";
import { memorySource } from "../../source/memory.ts";
import { collect, finding, type Original, refusal } from "./original.ts";
import { normalizeText, type Passage } from "./split.ts";

export type Fields = Readonly<Record<string, unknown>>;

export interface FrontMatter {
  original: Original;
  fields: Fields;
  bodyOffset: number;
  /** The findings so far, about the whole file. */
  diagnostics: Diagnostic[];
  /** Adds a finding at one of the front matter's keys. */
  report(at: KeyPath, finding: Diagnostic): void;
  refuse(at: KeyPath, why: string, hint: string): void;
}

/** A message as it stands in the file. It may be blank. */
export type Turn = { offset: number } & ({ role: Role; text: string } | { messagesFrom: string });

/** Both formats write these in camel case; providers' APIs, and so bases, have these names. */
const PARAMETER_NAMES = new Map([
  ["maxOutputTokens", "max_tokens"],
  ["stopSequences", "stop"],
  ["topP", "top_p"],
  ["topK", "top_k"],
  ["frequencyPenalty", "frequency_penalty"],
  ["presencePenalty", "presence_penalty"],
  ["allowMultipleToolCalls", "parallel_tool_calls"],
]);

/** Finds the YAML, with the opening line blanked so that its line numbers are the file's. */
function cut(original: Original): { yaml: string; bodyOffset: number } {
  const { text } = original;
  const opening = /^\s*(?:---|\+\+\+)[ \t]*\n/.exec(text)?.[0];
  if (opening === undefined) return { yaml: "", bodyOffset: 0 };
  const delimiter = /^(?:---|\+\+\+)[ \t]*$\n?/gm;
  delimiter.lastIndex = opening.length;
  const closing = delimiter.exec(text);
  if (!closing)
    throw new InvalidError([refusal(original, 0, "front matter that never ends", "End it with a line `---`.")]);
  const yaml = opening.replace(/[^\n]/g, "") + text.slice(opening.length, closing.index);
  return { yaml, bodyOffset: closing.index + closing[0].length };
}

export function readFrontMatter(original: Original): FrontMatter {
  const { file } = original;
  const { yaml, bodyOffset } = cut(original);
  const source = memorySource({ [file]: yaml });
  const parsed = parseYaml(yaml, file);
  const diagnostics = locate(source, parsed.diagnostics);
  if (diagnostics.some(isError)) throw new InvalidError(diagnostics);
  const fields = parsed.data === undefined ? {} : shape(parsed.data, undefined);
  if (!isObject(fields)) {
    throw new InvalidError([
      refusal(original, 0, "front matter that is not a mapping", "Write it as `key: value` lines."),
    ]);
  }
  const find = locator(source);
  const report = (at: KeyPath, found: Diagnostic): void => {
    const { line, column, excerpt } = find({ file, at }) ?? {};
    collect(diagnostics, { line, column, excerpt, ...found, file });
  };
  const refuse = (at: KeyPath, why: string, hint: string): void =>
    report(at, finding("error", "import-unsupported", `Cannot carry over \`${at.join(".")}\`: ${why}.`, hint));
  return { original, fields, bodyOffset, diagnostics, report, refuse };
}

/** The mapping at `at`. Where `known` is given, any other key in it is refused. */
export function mappingAt(front: FrontMatter, at: KeyPath, value: unknown, known?: readonly string[]): Fields {
  if (!isObject(value)) {
    if (value !== undefined && value !== null)
      front.refuse(at, "it is not a mapping", "Write it as `key: value` lines.");
    return {};
  }
  for (const key of Object.keys(value)) {
    if (known && !known.includes(key)) front.refuse([...at, key], "a base has no place for it", "Remove it.");
  }
  return value;
}

export function listAt(front: FrontMatter, at: KeyPath, value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  if (value !== undefined && value !== null) front.refuse(at, "it is not a list", "Start each item with `- `.");
  return [];
}

/** Keys that never reach the model, such as `authors`, go into a comment so that nothing is lost. */
export function notesOf(front: FrontMatter, others: Fields): Fields {
  const [first, ...rest] = Object.keys(others);
  if (first !== undefined) {
    const message = `A base has no key for ${[first, ...rest].map((key) => `\`${key}\``).join(", ")}.`;
    front.report(
      [first],
      finding("info", "import-comment", message, "Each is kept in a comment at the top of the base."),
    );
  }
  return others;
}

export function modelOf(id: unknown, parameters: Fields): Model | undefined {
  const renamed = Object.entries(parameters).map(([key, value]) => [PARAMETER_NAMES.get(key) ?? key, value]);
  const entries = id === undefined || id === null ? renamed : [["id", String(id)], ...renamed];
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

export function passagesOf({ original, diagnostics }: FrontMatter, turns: readonly Turn[]): Passage[] {
  const passages: Passage[] = [];
  let role: Role | undefined;
  for (const turn of turns) {
    if ("text" in turn && turn.text.trim() === "") continue;
    if ("role" in turn && turn.role === role) {
      const hint = "A base joins them into one message. If that is fine, remove this role marker.";
      collect(diagnostics, refusal(original, turn.offset, `two ${role} messages in a row`, hint));
    }
    role = "role" in turn ? turn.role : undefined;
    passages.push(
      "text" in turn ? { role: turn.role, text: normalizeText(turn.text) } : { messagesFrom: turn.messagesFrom },
    );
  }
  if (passages.length === 0 && !diagnostics.some(isError)) {
    collect(
      diagnostics,
      refusal(original, 0, "a file with no message in it", "Write the prompt below the front matter."),
    );
  }
  return passages;
}
