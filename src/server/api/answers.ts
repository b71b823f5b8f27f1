/** The schemas of answers. They are open, since a later release may add keys. */
import type { JsonSchema } from "../../core/data.ts";
import { choice, flag, list, text, whole } from "../../load/schema.ts";

/** An object that has all of these keys, and perhaps some of `optional`. */
export function having(
  description: string,
  keys: Record<string, JsonSchema>,
  optional: Record<string, JsonSchema> = {},
): JsonSchema {
  return { type: "object", description, properties: { ...keys, ...optional }, required: Object.keys(keys) };
}

export function orNull(schema: JsonSchema): JsonSchema {
  return { ...schema, type: [schema.type as string, "null"] };
}

export function anyObject(description: string): JsonSchema {
  return { type: "object", description };
}

export function texts(description: string): JsonSchema {
  return list(description, { type: "string" });
}

const DIAGNOSTICS = list(
  "Findings in the files.",
  having("One finding.", {
    code: text("Stable."),
    severity: choice("Only an error blocks.", ["error", "warning", "info"]),
    message: text("What is wrong."),
    hint: text("The remedy."),
    file: orNull(text("Below the registry's root.")),
    line: orNull(whole("From 1.", 1)),
    column: orNull(whole("From 1.", 1)),
  }),
);

const REPORT = {
  ok: flag("Whether the checks let the write through."),
  diagnostics: DIAGNOSTICS,
  warnings: list("Headings, rules and variables that the change removes.", anyObject("One of them.")),
  summary: anyObject("How many cases `passed`, `failed`, had `errors` or were `skipped`."),
  results: list("The cases, as `prompt eval --json` gives them.", anyObject("One case.")),
  affected: list("The effective prompts that change.", anyObject("One, with its hashes `before` and `after`.")),
  masked: list("Tenants that do not get a base's change.", anyObject("One section of one tenant.")),
};

export const WRITE_RESULT = having(
  "What a write did.",
  {
    ...REPORT,
    changed: flag("False for a save that changes nothing."),
    dry_run: flag("Whether it was only checked."),
    commit: orNull(text("The new commit.")),
    files: texts("The files that change."),
  },
  { etag: orNull(text("For the next `If-Match`.")), branch: text("Where the commit waits for review.") },
);

export const PROBLEM = having(
  "An RFC 9457 problem.",
  {
    type: text("A URN that ends in `code`."),
    title: text("The status in words."),
    status: whole("The HTTP status.", 400, 599),
    detail: text("What went wrong."),
    code: text("Stable; match on this."),
    hint: text("The remedy."),
  },
  {
    diagnostics: DIAGNOSTICS,
    report: having("What a refused write's checks found.", REPORT),
    current: { description: "After a conflict: what is stored." },
    yours: { description: "After a conflict: what was sent." },
    etag: orNull(text("After a conflict: the stored file's ETag.")),
    retry_after: whole("Seconds to wait.", 0),
  },
);

export const SERVED_PROMPT = having("An effective prompt.", {
  tenant: orNull(text("Whose it is.")),
  prompt: text("Its name."),
  version: text("Such as v23 or 23.1.0."),
  base_sha: text("The base's hash."),
  effective_sha: text("The hash to log."),
  text: text("All of it."),
  messages: list("The same, by role.", having("A message.", { role: text("Whose."), content: {} })),
  sections: list("The same, by section.", having("A section.", { id: text("Its id."), text: text("Its text.") })),
  model: orNull(anyObject("The model's `id` and parameters.")),
  source: choice("`stale` is a last good copy.", ["tenant", "base", "stale"]),
});

export const CHANGES = having("A history.", {
  changes: list("Newest first, as `prompt log --json` gives them.", anyObject("One change.")),
});

export const STORED_FILE = having("A file, under its own keys.", { etag: text("For `If-Match`.") });
