/** Between a variable's value and what its field holds. */
import type { JsonSchema } from "../../core/data.ts";

export function variableText(value: unknown): string {
  if (value === undefined) return "";
  if (Array.isArray(value) && value.every((item) => typeof item === "string")) return value.join("\n");
  return typeof value === "string" ? value : JSON.stringify(value);
}

export function isTextList({ type, items }: JsonSchema): boolean {
  return type === "array" && (items?.type ?? "string") === "string";
}

/** The values to choose from, where the schema has only a few. */
export function choicesOf(schema: JsonSchema): readonly unknown[] | undefined {
  return schema.type === "boolean" ? [true, false] : (schema.enum as unknown[] | undefined);
}

/** An empty field gives no value. Text that does not fit the schema is kept as typed, for the server to explain. */
export function variableValue(text: string, schema: JsonSchema): unknown {
  if (text === "") return undefined;
  const choices = choicesOf(schema);
  if (choices) return choices.find((choice) => variableText(choice) === text) ?? text;
  if (isTextList(schema)) return text.split("\n").filter((line) => line.trim() !== "");
  if ([schema.type ?? "string"].flat().includes("string")) return text;
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}
