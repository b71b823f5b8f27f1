/** Markdown, plain text and Jinja files. */
import { TemplateError } from "../../template/index.ts";
import { baseFromText, readTemplate, type TextOptions } from "./draft.ts";
import { expandIncludes, sourceOf } from "./includes.ts";
import { type Conversion, finding, findingAt, type Original, refusal } from "./original.ts";

export function convertText(original: Original, options: TextOptions): Conversion {
  if (options.literal) return { draft: baseFromText(original.text, options), diagnostics: [] };
  const expansion = expandIncludes(original);
  const text = expansion.stretches.map((stretch) => stretch.text).join("");
  const fault = readTemplate(text);
  if (!(fault instanceof TemplateError)) {
    if (text.trim() === "") return { diagnostics: [refusal(original, 0, "includes of empty files", "Add some text.")] };
    const diagnostics = [...expansion.inlined].map((file) => ({
      ...finding(
        "info",
        "import-inlined",
        `The text of ${file} is now part of the base.`,
        "Edit it there from now on.",
      ),
      file: original.file,
    }));
    return { draft: baseFromText(text, options), diagnostics };
  }

  const [where, offset] = sourceOf(expansion, fault.offset);
  const isInclude = fault.message.includes("{% include %}");
  if (fault.code !== "template-syntax" && !isInclude) {
    const hint = `${fault.hint} To import the file as plain text, pass --literal.`;
    return { diagnostics: [refusal(where, offset, `this Jinja: ${fault.message}`, hint)] };
  }
  const reason = isInclude ? "This include names no file that lies beside it" : `This is not Jinja (${fault.message})`;
  const message = `${reason}, so the base has \`template: false\` and every brace reaches the model as written.`;
  const hint = isInclude
    ? "Put that file in the same folder and import again with --force, and it is inlined."
    : "If it is meant as Jinja, correct it and import again with --force.";
  const notice = findingAt(where, offset, finding("warning", "import-literal", message, hint));
  return { draft: baseFromText(original.text, { ...options, literal: true }), diagnostics: [notice] };
}
