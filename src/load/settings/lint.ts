/** The `lint` and `audit` blocks. */
import type { JsonSchema } from "../../core/data.ts";
import type { Severity } from "../../core/diagnostic.ts";
import { choice, dictionary, flag, list, matching, name, record, text, whole } from "../schema.ts";

export type Level = Severity | "off";

interface TeamPattern {
  id: string;
  pattern: string;
  message?: string;
  hint?: string;
  severity?: Level;
  case_sensitive?: boolean;
  secret?: boolean;
}

export interface Waiver {
  rule: string;
  reason: string;
  tenant?: string;
  prompt?: string;
  file?: string;
  section?: string;
}

export interface LintPart {
  lint?: {
    rules?: Record<string, Level>;
    patterns?: TeamPattern[];
    waivers?: Waiver[];
    max_added_characters?: number;
  };
  audit?: { max_patches?: number; min_inherited?: number; shared_by?: number };
}

const level = choice("error, warning, info or off.", ["error", "warning", "info", "off"]);

const pattern = record(
  "One rule of the team's own.",
  {
    id: matching("The code of its findings.", "[a-z][a-z0-9-]{0,63}", "Use lower-case letters, digits and dashes."),
    pattern: { ...text("A regular expression, in RE2's syntax."), minLength: 1, maxLength: 10_000 },
    message: text("What a match means."),
    hint: text("The remedy."),
    severity: level,
    case_sensitive: flag("False by default."),
    secret: flag("Never show the text that it matches."),
  },
  ["id", "pattern"],
);

const waiver = record(
  "Accepts the findings of one rule that fit all of the keys given.",
  {
    rule: text("The rule's code."),
    reason: matching("Why they are acceptable.", "\\s*\\S[\\s\\S]*", "Say why the findings are acceptable."),
    tenant: name("Only this tenant's."),
    prompt: name("Only those for this prompt."),
    file: text("Only those in this file, as lint prints its path."),
    section: text("Only those about this section."),
  },
  ["rule", "reason"],
);

export const lintPart: Record<string, JsonSchema> = {
  lint: record("What `prompt lint` holds patches to.", {
    rules: dictionary("Severities, by the rule's code.", level),
    patterns: list("The team's own content rules.", pattern),
    waivers: list("Findings that are accepted.", waiver),
    max_added_characters: whole("How much new text one patch file may add; 20,000 by default.", 1),
  }),
  audit: record("The thresholds of `prompt audit`.", {
    max_patches: whole("A tenant with more patches to one prompt is a fork in disguise; 15 by default.", 1),
    min_inherited: {
      type: "number",
      description: "So is one that inherits a smaller share of the base, from 0 to 1; 0.5 by default.",
      minimum: 0,
      maximum: 1,
    },
    shared_by: whole("A patch that this many tenants have belongs in the base; 3 by default.", 2),
  }),
};
