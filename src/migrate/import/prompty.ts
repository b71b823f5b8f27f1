/** Prompty's `.prompty` files. */
import { isError, quote } from "../../core/diagnostic.ts";
import { ROLES, type Role } from "../../core/model.ts";
import { TemplateError } from "../../template/index.ts";
import { baseFromPassages, readTemplate, type TextOptions } from "./draft.ts";
import { type FrontMatter, notesOf, passagesOf, readFrontMatter, type Turn } from "./front-matter.ts";
import { type Conversion, collect, type Original, refusal } from "./original.ts";
import { checkEngine, objectSchema, readInputs, readModel, readTools, refuseReferences } from "./prompty-settings.ts";
import { findSeams, type Seams } from "./seams.ts";

/** Lines that Prompty reads as more than text. A role may come from a variable, since it renders before it splits. */
const ROLE_LINE = /^(?:#\s*)?(system|user|assistant|developer|function|tools?|\{\{[^}]*role[^}]*\}\})(\[.*\])?\s*:$/i;
const MAX_ROLE_LINE = 1000;
const THREAD_LINE = /^\{\{\s*(\w+)\s*\}\}$/;
const IMAGE = /!\[[^\][]*\]\(|^!\[thread\]/;
/** How version 1 files write out a chat history. */
const HISTORY_LOOP =
  /\{%-? *for (\w+) in (\w+) *-?%\}\s*\{\{ *\1\.role *\}\}: *\n\{\{ *\1\.content *\}\}\s*\{%-? *endfor *-?%\} *(?:\n|$)/y;

function historyAt(
  body: string,
  offset: number,
  line: string,
  threads: readonly string[],
): [string, number] | undefined {
  HISTORY_LOOP.lastIndex = offset;
  const loop = HISTORY_LOOP.exec(body);
  if (loop?.[2]) {
    // Text after the loop with no role of its own would join the history's last message.
    const next = body
      .slice(offset + loop[0].length)
      .trimStart()
      .split("\n", 1)[0]
      ?.trim();
    if (!next || ROLE_LINE.test(next)) return [loop[2], loop[0].length];
  }
  const name = THREAD_LINE.exec(line.trim())?.[1];
  return name && threads.includes(name) ? [name, line.length] : undefined;
}

/** Why this role line cannot become a section's role, if it cannot. */
function roleFault([, role = "", attributes]: RegExpExecArray, isFree: boolean): [string, string] | undefined {
  if (!(ROLES as readonly string[]).includes(role.toLowerCase())) {
    return [`the role ${quote(role)}`, "Use system, user or assistant, and an input of kind `thread` for a history."];
  }
  if (attributes) return [`the attributes of the role ${quote(role)}`, "Remove them."];
  const hint = "Each message renders on its own, so move it out of the block, or `set` the variable again below it.";
  return isFree ? undefined : [`the role ${quote(role)}, which a Jinja block, variable or trim reaches across`, hint];
}

function readTurns(front: FrontMatter, body: string, seams: Seams, threads: readonly string[]): Turn[] {
  const { original, bodyOffset, diagnostics } = front;
  let current: Turn & { role: Role; text: string } = { role: "system", text: "", offset: bodyOffset };
  const turns: Turn[] = [current];
  for (let offset = 0, length = 0; offset < body.length; offset += length) {
    const line = body.slice(offset, body.indexOf("\n", offset) + 1 || body.length);
    const history = historyAt(body, offset, line, threads);
    const marker = line.length > MAX_ROLE_LINE ? null : ROLE_LINE.exec(line.trim());
    length = history?.[1] ?? line.length;
    const isFree = seams.allowsCut(offset) && (offset + length >= body.length || seams.allowsCut(offset + length));
    const fault = marker ? roleFault(marker, isFree) : undefined;
    const at = bodyOffset + offset;
    if (fault) collect(diagnostics, refusal(original, at, ...fault));
    else if (marker || (history && isFree)) {
      if (history) turns.push({ messagesFrom: history[0], offset: at });
      current = { role: (marker?.[1]?.toLowerCase() as Role | undefined) ?? current.role, text: "", offset: at };
      turns.push(current);
    } else if (history) {
      collect(
        diagnostics,
        refusal(original, at, "a history inside a block", "Move it out; an empty history adds nothing."),
      );
    } else {
      if (IMAGE.test(line))
        collect(diagnostics, refusal(original, at, "an image or thread link", "Add it in the application."));
      current.text += line;
    }
  }
  return turns.map((turn) => ("text" in turn ? { ...turn, text: withoutBlankEnds(turn.text) } : turn));
}

/** Prompty trims blank lines from both ends of a message, those that hold only spaces too. */
function withoutBlankEnds(text: string): string {
  const lines = text.split("\n");
  const isFilled = (line: string): boolean => line.trim() !== "";
  return lines.slice(lines.findIndex(isFilled), lines.findLastIndex(isFilled) + 1).join("\n");
}

export function convertPrompty(original: Original, { patchable }: TextOptions): Conversion {
  const front = readFrontMatter(original);
  const { diagnostics, bodyOffset } = front;
  const { description, outputs, model: _m, inputs: _i, tools: _t, template: _e, ...others } = front.fields;
  for (const key of ["description", "inputs", "outputs", "tools"]) refuseReferences(front, [key], front.fields[key]);
  checkEngine(front);
  if (diagnostics.some(isError)) return { diagnostics };
  const { variables, threads } = readInputs(front);
  const settings = {
    description: typeof description === "string" ? description : undefined,
    model: readModel(front),
    tools: readTools(front),
    outputSchema: outputs ? { ...objectSchema(front, ["outputs"], outputs), additionalProperties: false } : undefined,
  };

  const body = original.text.slice(bodyOffset);
  const uses = readTemplate(body);
  if (uses instanceof TemplateError) {
    return {
      diagnostics: [
        ...diagnostics,
        refusal(original, bodyOffset + uses.offset, `this Jinja: ${uses.message}`, uses.hint),
      ],
    };
  }
  for (const { name, offset } of uses.filter((use) => threads.includes(use.name))) {
    const line = body.slice(body.lastIndexOf("\n", offset) + 1).split("\n", 1)[0] ?? "";
    if (THREAD_LINE.test(line.trim())) continue;
    collect(
      diagnostics,
      refusal(original, bodyOffset + offset, `this use of the thread ${quote(name)}`, "Print it alone on a line."),
    );
  }
  const passages = passagesOf(front, readTurns(front, body, findSeams(body, true), threads));
  if (diagnostics.some(isError)) return { diagnostics };
  const notes = notesOf(front, others);
  return { draft: { ...baseFromPassages(passages, variables, patchable), ...settings, notes }, diagnostics };
}
