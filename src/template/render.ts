import type { Context, Data } from "./evaluate.ts";
import { compileBody, type Execute, scoped } from "./execute.ts";
import { checkLength, MAX_BYTES, MAX_STEPS, type Meter, newMeter } from "./meter.ts";
import { cutIntoPieces, type Segment } from "./syntax/pieces.ts";
import { parseStatements } from "./syntax/statements.ts";
import type { Statement } from "./syntax/tree.ts";

/** `{{ name }}` or `{{ name.attribute }}`, and the text that follows it. */
interface Slot {
  name: string;
  attribute: string | undefined;
  after: string;
}

/** A template that is only text and slots, as most are. */
interface Plain {
  start: string;
  slots: Slot[];
}

/** A parsed template. Its fields, but for `hasText`, are private to this folder. */
export interface Template {
  readonly body: readonly Statement[];
  readonly plain: Plain | undefined;
  /** It prints more than white space, whatever the data. */
  readonly hasText: boolean;
  /** Compiled on first need, since a plain template seldom has one. */
  execute: Execute | undefined;
}

/** Below this, output is metered by its length, which is far quicker to get than its size in UTF-8. */
const EXACT_BYTES_FROM = 64 * 1024;

function slotOf(node: Statement): Slot | undefined {
  if (node.kind !== "output") return undefined;
  const { value } = node;
  if (value.kind === "name") return { name: value.name, attribute: undefined, after: "" };
  if (value.kind !== "member" || value.target.kind !== "name" || value.key.kind !== "literal") return undefined;
  const attribute = value.key.value;
  return typeof attribute === "string" ? { name: value.target.name, attribute, after: "" } : undefined;
}

function plainForm(body: readonly Statement[]): Plain | undefined {
  const plain: Plain = { start: "", slots: [] };
  for (const node of body) {
    const last = plain.slots.at(-1);
    if (node.kind !== "text") {
      const slot = slotOf(node);
      if (!slot) return undefined;
      plain.slots.push(slot);
    } else if (last) last.after += node.text;
    else plain.start += node.text;
  }
  return plain;
}

export function parseTemplate(source: string | readonly Segment[]): Template {
  const segments = typeof source === "string" ? [{ text: source, owner: 0 }] : source;
  const text = typeof source === "string" ? source : segments.map((segment) => segment.text).join("");
  const body = parseStatements(cutIntoPieces(text, segments));
  const hasText = body.some((node) => node.kind === "text" && /\S/.test(node.text));
  return { body, plain: plainForm(body), hasText, execute: undefined };
}

/** Gives up, for the evaluator to take over, on anything but strings and whole numbers in plain objects. */
function fillSlots({ start, slots }: Plain, data: Data): string | undefined {
  let output = start;
  for (const { name, attribute, after } of slots) {
    if (!Object.hasOwn(data, name)) return undefined;
    let value = data[name];
    if (attribute !== undefined) {
      if (typeof value !== "object" || value === null || Array.isArray(value)) return undefined;
      if (!Object.hasOwn(value, attribute)) return undefined;
      value = (value as Data)[attribute];
    }
    if (typeof value !== "string" && !Number.isSafeInteger(value)) return undefined;
    output = output + value + after;
    if (output.length > MAX_BYTES) return undefined;
  }
  return output;
}

function evaluate(template: Template, data: Data, meter: Meter): string {
  template.execute ??= compileBody(template.body);
  const context: Context = { data, meter, scope: undefined, at: 0, testing: false };
  return scoped(context, template.execute);
}

export function renderTemplate(template: Template, data: Data, meter: Meter = newMeter()): string {
  const { plain, body } = template;
  let output = plain && meter.steps + body.length <= MAX_STEPS ? fillSlots(plain, data) : undefined;
  if (output === undefined) output = evaluate(template, data, meter);
  else meter.steps += body.length;
  if (meter.bytes + output.length < EXACT_BYTES_FROM) {
    meter.bytes += output.length;
  } else {
    meter.bytes += new TextEncoder().encode(output).length;
    checkLength({ meter, at: 0, testing: false }, meter.bytes);
  }
  return output;
}
