/**
 * An effective prompt in the one form that both of Langfuse's clients compile as we render it: text, `{{name}}`
 * and message placeholders. The JavaScript client runs Mustache, and the Python one only substitutes names.
 */
import { randomUUID } from "node:crypto";
import { assemble, type Part } from "../../core/assemble.ts";
import type { ResolvedSection } from "../../core/body.ts";
import { allowsType } from "../../core/data.ts";
import { type Base, named, type Role } from "../../core/model.ts";
import { isBlank } from "../../core/pieces.ts";
import { presetOf, renderSection, templatesOf } from "../../core/render.ts";
import type { Effective } from "../../core/resolve.ts";
import { newMeter, slotOffsets, variableUses } from "../../template/index.ts";
import { HttpError } from "../problem.ts";

export type ChatItem = { type: "chatmessage"; role: Role; content: string } | { type: "placeholder"; name: string };

export type LangfuseTemplate = { type: "text"; prompt: string } | { type: "chat"; prompt: ChatItem[] };

const PRINTED_UNLIKE_OURS = ["boolean", "array", "object"];

/** All that depends on the tenant alone is worked out here. Throws for whatever is left that those clients cannot do. */
export function langfuseTemplate(effective: Effective): LangfuseTemplate {
  const { base } = effective.compiled;
  // No prompt can hold this, so it tells a variable's place from text that looks like one.
  const mark = randomUUID();
  const meter = newMeter();
  const parts = effective.resolved.map((resolved): Part => {
    const { section } = resolved;
    if (section.messagesFrom) {
      refuseDefault(base, section.id, section.messagesFrom);
      return { section, text: "", messages: [{ role: section.role, content: mark + section.messagesFrom }] };
    }
    const slots = slotsOf(base, resolved).map((name) => [name, `${mark}<${name}>${mark}`]);
    const data = { ...Object.fromEntries(slots), tenant: presetOf(effective).tenant };
    const part = renderSection(base, resolved, data, meter);
    const withTags = (text: string): string => tagged(text, mark, section.id);
    if (isBlank(part.text)) return part;
    const frame = { heading: withTags(part.section.heading), closing: withTags(part.section.closing) };
    return { section: { ...part.section, ...frame }, text: withTags(part.text) };
  });
  const { text, messages } = assemble(parts);
  // The base decides, so that every tenant's prompt is of one type.
  if (base.sections.every(({ role, messagesFrom }) => role === "system" && !messagesFrom)) {
    return { type: "text", prompt: text };
  }
  const prompt = messages.map(
    ({ role, content }): ChatItem =>
      content.startsWith(mark)
        ? { type: "placeholder", name: content.slice(mark.length) }
        : { type: "chatmessage", role, content },
  );
  return { type: "chat", prompt };
}

/** The caller's variables in a section, each of which must be only printed. */
function slotsOf(base: Base, resolved: ResolvedSection): string[] {
  const { id } = resolved.section;
  const templates = base.template ? Object.values(templatesOf(resolved)).filter((each) => each !== undefined) : [];
  return templates.flatMap((template) => {
    const slots = slotOffsets(template);
    const uses = variableUses(template).filter(({ name }) => name !== "tenant");
    return uses.map(({ name, offset }) => {
      if (!slots.has(offset)) throw refusal(id, `does more with "${name}" than print it as {{ ${name} }}`);
      refuseDefault(base, id, name);
      const schema = named(base.variables, name)?.schema;
      const type = PRINTED_UNLIKE_OURS.find((each) => allowsType(schema, each));
      if (type) throw refusal(id, `prints the ${type} "${name}", which each client spells in its own way`);
      return name;
    });
  });
}

function refuseDefault(base: Base, section: string, name: string): void {
  if (named(base.variables, name)?.defaultJson === undefined) return;
  throw refusal(section, `uses "${name}", whose default those clients would not fill in`);
}

function tagged(text: string, mark: string, section: string): string {
  const pieces = text.split(mark);
  const written = pieces.map((piece, index) => {
    if (index % 2 === 1) return `{{${piece.slice(1, -1)}}}`;
    if (piece.includes("{{")) throw refusal(section, 'holds "{{" as text, which those clients take for a tag');
    if (piece.endsWith("{") && index < pieces.length - 1) throw refusal(section, 'has "{" just before a variable');
    return piece;
  });
  return written.join("");
}

function refusal(section: string, what: string): HttpError {
  const message = `Langfuse's clients cannot render this prompt: section "${section}" ${what}.`;
  const hint = "Reword the section, or have the server render it: POST /api/v1/prompts/compose.";
  return new HttpError(422, "langfuse-unrenderable", message, hint);
}
