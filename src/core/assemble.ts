import type { Role, Section } from "./model.ts";
import { isBlank } from "./pieces.ts";

export interface Message {
  readonly role: Role;
  readonly content: string;
}

export interface Assembled {
  readonly text: string;
  readonly messages: readonly Message[];
  /** The bodies of the sections that are in `text`. */
  readonly sections: readonly { readonly id: string; readonly text: string }[];
}

/** One section, ready to be joined to the others. */
export interface Part {
  section: Pick<Section, "id" | "heading" | "closing" | "gap" | "role">;
  text: string;
  /** Whether `text` is more than white space, where that is known. To look would copy a text that was just joined. */
  hasText?: boolean;
  /** A chat history, which stands as messages of its own. */
  messages?: readonly Message[];
}

/** A section's heading, body and closing. */
export function frame({ section, text }: Part): string {
  const opened = section.heading ? `${section.heading}\n${text}` : text;
  return section.closing ? `${opened}\n${section.closing}` : opened;
}

export function assemble(parts: readonly Part[]): Assembled {
  const messages: Message[] = [];
  const sections: Assembled["sections"][number][] = [];
  let text = "";
  let run: { role: Role; content: string } | undefined;
  for (const part of parts) {
    if (part.messages ? part.messages.length === 0 : !(part.hasText ?? !isBlank(part.text))) continue;
    const { id, gap, role } = part.section;
    const separator = gap === 1 ? "\n\n" : "\n".repeat(gap + 1);
    const framed = frame(part);
    text = sections.length === 0 ? framed : text + separator + framed;
    sections.push({ id, text: part.text });
    if (part.messages) {
      for (const message of part.messages) messages.push(message);
      run = undefined;
    } else if (run?.role === role) {
      run.content = messages.length === 1 ? text : run.content + separator + framed;
    } else {
      run = { role, content: framed };
      messages.push(run);
    }
  }
  return { text, messages, sections };
}
