/** Pieces that the files' JSON Schemas are built from. */
import type { JsonSchema } from "../core/data.ts";
import { MAJOR_PATTERN, NAME_HINT, NAME_PATTERN, VERSION_PATTERN } from "../core/names.ts";

export function text(description: string): JsonSchema {
  return { type: "string", description };
}

export function flag(description: string): JsonSchema {
  return { type: "boolean", description };
}

export function whole(description: string, minimum: number, maximum?: number): JsonSchema {
  return { type: "integer", description, minimum, ...(maximum === undefined ? {} : { maximum }) };
}

export function choice(description: string, values: readonly string[]): JsonSchema {
  return { type: "string", description, enum: values };
}

export function list(description: string, items: JsonSchema): JsonSchema {
  return { type: "array", description, items };
}

/** An object with these keys and no others. */
export function record(
  description: string,
  properties: Record<string, JsonSchema>,
  required: string[] = [],
): JsonSchema {
  return {
    type: "object",
    description,
    properties,
    ...(required.length ? { required } : {}),
    additionalProperties: false,
  };
}

/** An object whose keys are the user's. */
export function dictionary(description: string, values: JsonSchema, keys?: JsonSchema): JsonSchema {
  return { type: "object", description, additionalProperties: values, ...(keys ? { propertyNames: keys } : {}) };
}

/** `patternErrorMessage` is the remedy in our diagnostics, and editors show it too. */
export function matching(description: string, pattern: string, patternErrorMessage: string): JsonSchema {
  return { type: "string", description, pattern: `^(?:${pattern})$`, patternErrorMessage };
}

export function name(description: string): JsonSchema {
  return matching(description, NAME_PATTERN, NAME_HINT);
}

export function version(description: string): JsonSchema {
  return matching(description, VERSION_PATTERN, "Write a version such as 23.1.0.");
}

export function promptRef(description: string): JsonSchema {
  const pattern = `${NAME_PATTERN}(?:@(?:${MAJOR_PATTERN}|${VERSION_PATTERN}))?`;
  return matching(
    description,
    pattern,
    "Write name@v23 to follow a line, name@23.1.0 for one published version, or name.",
  );
}
