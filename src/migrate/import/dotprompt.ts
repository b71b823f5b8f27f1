/** Dotprompt's `.prompt` files. */
import type { JsonSchema } from "../../core/data.ts";
import { isError } from "../../core/diagnostic.ts";
import { baseFromPassages, type TextOptions } from "./draft.ts";
import { type FrontMatter, listAt, mappingAt, modelOf, notesOf, passagesOf, readFrontMatter } from "./front-matter.ts";
import { translateHandlebars } from "./handlebars.ts";
import { type Conversion, finding, type Original, refusal } from "./original.ts";
import { readPicoschema } from "./picoschema.ts";

function readInput(front: FrontMatter): { schema: JsonSchema; variables: Map<string, JsonSchema> } {
  const input = mappingAt(front, ["input"], front.fields.input, ["schema", "default"]);
  const at = ["input", "schema"];
  const schema = readPicoschema(front, at, input.schema) ?? {};
  if (schema.type !== undefined && schema.type !== "object")
    front.refuse(at, "it is not an object", "Give it named fields.");
  mappingAt(front, at, schema, [
    "type",
    "properties",
    "required",
    "additionalProperties",
    "description",
    "title",
    "$schema",
  ]);
  const required = listAt(front, [...at, "required"], schema.required);
  const variables = new Map<string, JsonSchema>();
  for (const [name, value] of Object.entries(mappingAt(front, [...at, "properties"], schema.properties))) {
    const property = mappingAt(front, [...at, "properties", name], value);
    // An object's own list of required keys already has that keyword.
    variables.set(name, required.includes(name) && !property.required ? { ...property, required: true } : property);
  }
  for (const [name, value] of Object.entries(mappingAt(front, ["input", "default"], input.default))) {
    const { required: flag, ...rest } = variables.get(name) ?? {};
    variables.set(name, { ...rest, ...(Array.isArray(flag) && { required: flag }), default: value });
  }
  return { schema, variables };
}

function readOutput(front: FrontMatter): JsonSchema | undefined {
  const { format, schema } = mappingAt(front, ["output"], front.fields.output, ["format", "schema"]);
  if (format !== undefined && format !== (schema ? "json" : "text")) {
    const hint = "Give a `schema` with `format: json`, or remove `format`.";
    front.refuse(["output", "format"], "a base asks only for text, or for JSON that fits a schema", hint);
  }
  return readPicoschema(front, ["output", "schema"], schema);
}

function readTools(front: FrontMatter): unknown[] {
  if (listAt(front, ["tools"], front.fields.tools).length > 0) {
    const hint = "Define each under `toolDefs`, with its name, description and inputSchema, and remove `tools`.";
    front.refuse(["tools"], "it only names tools that the application's code defines", hint);
  }
  return listAt(front, ["toolDefs"], front.fields.toolDefs).map((tool, index) => {
    const known = ["name", "description", "inputSchema"];
    const { inputSchema, ...described } = mappingAt(front, ["toolDefs", index], tool, known);
    const parameters = readPicoschema(front, ["toolDefs", index, "inputSchema"], inputSchema);
    return { ...described, ...(parameters && { parameters }) };
  });
}

/** The `dotprompt` package sees front matter only on the first line, and otherwise sends it to the model as text. */
function misplacedFrontMatter(text: string): number | undefined {
  const offset = text.search(/^(?!#|[ \t]*$)/m);
  return offset > 0 && /^---[ \t]*\n\w+:/.test(text.slice(offset, offset + 100)) ? offset : undefined;
}

export function convertDotprompt(original: Original, { patchable }: TextOptions): Conversion {
  const misplaced = misplacedFrontMatter(original.text);
  if (misplaced !== undefined) {
    const what = "front matter that does not start on line 1, which the dotprompt package would send as text";
    return { diagnostics: [refusal(original, misplaced, what, "Move the lines above it to below this `---`.")] };
  }
  const front = readFrontMatter(original);
  const { diagnostics, bodyOffset } = front;
  const { description, model, config, input: _i, output: _o, tools: _t, toolDefs: _d, ...others } = front.fields;
  const { schema, variables } = readInput(front);
  if (typeof (model ?? "") !== "string") front.refuse(["model"], "it is not a name", "Give the model's name.");
  const settings = {
    description: typeof description === "string" ? description : undefined,
    model: modelOf(model, mappingAt(front, ["config"], config)),
    tools: readTools(front),
    outputSchema: readOutput(front),
  };

  // Dotprompt trims the template only where there is front matter.
  const body = bodyOffset > 0 ? original.text.slice(bodyOffset).trim() : original.text;
  const translation = translateHandlebars(original, body, original.text.indexOf(body, bodyOffset), schema);
  const { turns, untyped, comments } = translation;
  for (const diagnostic of translation.diagnostics) diagnostics.push(diagnostic);
  const passages = passagesOf(front, turns);
  if (diagnostics.some(isError)) return { diagnostics };
  if (untyped.size > 0) {
    const message = `The schema gives no type for ${[...untyped].join(", ")}. Each is taken as text or a number, or in a loop as a list.`;
    const hint = "If one can be anything else, give its type under input.schema and import again.";
    front.report(["input"], finding("warning", "import-untyped", message, hint));
  }
  const notes = { ...notesOf(front, others), ...(comments.length > 0 && { template_comments: comments }) };
  return { draft: { ...baseFromPassages(passages, variables, patchable), ...settings, notes }, diagnostics };
}
