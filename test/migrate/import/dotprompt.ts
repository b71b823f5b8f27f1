import { Dotprompt } from "dotprompt";
import { withoutEdgeLines } from "./support.ts";

/** The real package's messages in our shape. Empty lines at either end of a message are not carried over. */
export async function realMessages(source, data, partials = {}, defaults = {}) {
  const { messages } = await new Dotprompt({ partials }).render(source, data, { input: { default: defaults } });
  return messages.map(({ role, content }) => ({
    role: role === "model" ? "assistant" : role,
    content: withoutEdgeLines(content.map(({ text }) => text).join("")),
  }));
}
