/** A Prompty file's front matter, in the spelling of version 1 or 2. */
import type { JsonSchema } from "../../core/data.ts";
import { type KeyPath, quote } from "../../core/diagnostic.ts";
import type { Model } from "../../core/model.ts";
import { isObject } from "../../core/plain.ts";
import { type Fields, type FrontMatter, listAt, mappingAt, modelOf } from "./front-matter.ts";
import { finding } from "./original.ts";

interface Property {
  name: string;
  schema: JsonSchema;
  required: unknown;
  isThread: boolean;
}

const PROPERTY_KEYS = "name kind type description required default example sample enumValues items properties".split(
  " ",
);
const MODEL_KEYS = "id provider api apiType configuration connection parameters options".split(" ");
const TYPES = ["string", "integer", "number", "boolean", "array", "object"];
const REFERENCE = /^\$\{(env|file):/i;

/** Prompty fills these in as it loads the file, and a base holds only values. */
export function refuseReferences(front: FrontMatter, at: KeyPath, value: unknown): void {
  if (typeof value === "string" && REFERENCE.test(value)) {
    front.refuse(at, `${quote(value)} is read from outside the file`, "Write the value itself.");
  }
  if (typeof value !== "object" || value === null) return;
  for (const [key, inner] of Object.entries(value)) refuseReferences(front, [...at, key], inner);
}

function readProperty(front: FrontMatter, at: KeyPath, name: string, value: unknown): Property {
  const isShorthand = !isObject(value) || !Object.keys(value).some((key) => PROPERTY_KEYS.includes(key));
  if (isShorthand)
    return { name, schema: value === null ? {} : { default: value }, required: undefined, isThread: false };
  const fields = mappingAt(front, at, value, PROPERTY_KEYS);
  const { description, enumValues, items, properties, required, example = fields.sample } = fields;
  // Version 1 never checks a type, and its files say `object` for lists and for text as well.
  const kind = fields.kind ?? (fields.type === "object" ? undefined : fields.type);
  const type = kind === "float" ? "number" : kind === "thread" ? "array" : kind;
  if (type !== undefined && !TYPES.includes(type as string)) {
    front.refuse(
      at,
      `a base has no values of the kind ${quote(String(kind))}`,
      "Add it to the request in the application.",
    );
  }
  const keywords = {
    type,
    description,
    enum: enumValues,
    items: items && readProperty(front, [...at, "items"], "", items).schema,
    ...(properties ? objectSchema(front, [...at, "properties"], properties) : {}),
    default: fields.default,
    examples: example === undefined ? undefined : [example],
  };
  const schema = Object.fromEntries(Object.entries(keywords).filter(([, keyword]) => keyword !== undefined));
  return { name, schema, required, isThread: kind === "thread" };
}

function readProperties(front: FrontMatter, at: KeyPath, value: unknown): Property[] {
  if (isObject(value) && Array.isArray(value.properties))
    return readProperties(front, [...at, "properties"], value.properties);
  if (isObject(value)) return Object.entries(value).map(([name, one]) => readProperty(front, [...at, name], name, one));
  return listAt(front, at, value).map((one, index) => {
    const name = isObject(one) ? one.name : undefined;
    if (typeof name !== "string") front.refuse([...at, index], "it has no name", "Add `name:`.");
    return readProperty(front, [...at, index], String(name), one);
  });
}

export function objectSchema(front: FrontMatter, at: KeyPath, value: unknown): JsonSchema {
  const properties = readProperties(front, at, value);
  const required = properties.filter((property) => property.required === true).map(({ name }) => name);
  return {
    type: "object",
    properties: Object.fromEntries(properties.map(({ name, schema }) => [name, schema])),
    ...(required.length > 0 && { required }),
  };
}

export function readInputs(front: FrontMatter): { variables: Map<string, JsonSchema>; threads: string[] } {
  const inputs = readProperties(front, ["inputs"], front.fields.inputs);
  const variables = inputs.map(({ name, schema, required }): [string, JsonSchema] => {
    if (required === true) return [name, { required, ...schema }];
    // Prompty prints nothing for a missing value, where a base would stop.
    const printsEmpty = required === false && schema.type === "string" && !schema.enum && !("default" in schema);
    return [name, printsEmpty ? { ...schema, default: "" } : schema];
  });
  return { variables: new Map(variables), threads: inputs.filter(({ isThread }) => isThread).map(({ name }) => name) };
}

export function readTools(front: FrontMatter): unknown[] {
  return listAt(front, ["tools"], front.fields.tools).map((tool, index) => {
    const at = ["tools", index];
    const known = ["name", "kind", "type", "description", "parameters", "strict"];
    const { type, kind = type, parameters, ...described } = mappingAt(front, at, tool, known);
    if (kind !== "function") front.refuse(at, "only a function tool is plain data", "Set it up in the application.");
    return { ...described, parameters: objectSchema(front, [...at, "parameters"], parameters) };
  });
}

export function readModel(front: FrontMatter): Model | undefined {
  const written = front.fields.model;
  const model: Fields =
    typeof written === "string" ? { id: written } : mappingAt(front, ["model"], written, MODEL_KEYS);
  const apiKey = "api" in model ? "api" : "apiType";
  if (!["chat", "responses"].includes(String(model[apiKey] ?? "chat"))) {
    front.refuse(["model", apiKey], "a base is a list of chat messages", "Import a chat prompt.");
  }
  for (const key of ["provider", "configuration", "connection"].filter((one) => one in model)) {
    const message = `\`model.${key}\` says where the model is served, which is no part of a prompt, so it is not copied.`;
    const hint = "Set it in the application, and under `providers` in promptpatch.yaml for evals.";
    // The line itself may hold a key, so it is not shown.
    front.report(["model", key], { ...finding("warning", "import-connection", message, hint), excerpt: "" });
  }
  const configuration = isObject(model.configuration) ? model.configuration : {};
  const idKey = ["azure_deployment", "name"].find((key) => key in configuration);
  const id = model.id ?? (idKey && configuration[idKey]);
  refuseReferences(front, model.id || !idKey ? ["model", "id"] : ["model", "configuration", idKey], id);
  const optionsAt = ["model", "options" in model ? "options" : "parameters"];
  const options = mappingAt(front, optionsAt, model.options ?? model.parameters);
  refuseReferences(front, optionsAt, options);
  const { additionalProperties, ...parameters } = options;
  return modelOf(id, {
    ...parameters,
    ...mappingAt(front, [...optionsAt, "additionalProperties"], additionalProperties),
  });
}

export function checkEngine(front: FrontMatter): void {
  const { template } = front.fields;
  const kindOf = (value: unknown): unknown => (isObject(value) ? value.kind : value);
  const [format, parser] = isObject(template) ? [template.format ?? template.type, template.parser] : [template];
  if ((kindOf(format) ?? "jinja2") !== "jinja2" || (kindOf(parser) ?? "prompty") !== "prompty") {
    front.refuse(["template"], "only the jinja2 format and the prompty parser are read", "Rewrite the body in Jinja.");
  }
}
