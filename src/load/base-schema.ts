import type { JsonSchema } from "../core/data.ts";
import { type Model, OPS, type Op, ROLES, type Role, STATUSES, type Status } from "../core/model.ts";
import { patchesSchema, type RawPatch } from "./patches.ts";
import { choice, dictionary, flag, list, matching, name, promptRef, record, text, whole } from "./schema.ts";

export interface RawSection {
  text?: string;
  patchable?: boolean;
  ops?: Op[];
  heading?: string;
  closing?: string;
  gap?: number;
  role?: Role;
  required?: boolean;
  renamed_from?: string[];
  messages_from?: string;
  description?: string;
}

/** A base under the file's own keys. */
export interface RawBase {
  description?: string;
  model?: Model;
  sections?: Record<string, RawSection>;
  variables?: Record<string, JsonSchema>;
  tenant_variables?: Record<string, JsonSchema>;
  template?: boolean;
  tools?: unknown[];
  output_schema?: JsonSchema;
  budget?: number;
  category?: string;
  tags?: string[];
  status?: Status;
  sensitive?: boolean;
  extends?: string;
  patches?: RawPatch[];
}

const variableName = matching(
  "A variable's name.",
  "[\\p{L}_][\\p{L}\\p{N}_]{0,127}",
  "Use letters, digits and underscores, not starting with a digit.",
);

const variable: JsonSchema = {
  type: "object",
  description: "A JSON Schema, such as { type: string }. It may give a `default`.",
};

const section = record("One section.", {
  text: text("The body: the only part that a patch can touch."),
  patchable: flag("false locks the section. It is the default unless `ops` is given."),
  ops: { ...list("The operations allowed; all five by default.", choice("An operation.", OPS)), minItems: 1 },
  heading: text("Lines before the body, such as ## Tone. Left out while the body is blank."),
  closing: text("Lines after the body, such as </tone>. Left out while the body is blank."),
  gap: whole("Blank lines between this section and the one before; 1 by default.", 0, 1000),
  role: choice("Whose message the section is part of; system by default.", ROLES),
  required: flag("Makes an empty result an error."),
  renamed_from: list("Earlier ids. Patches that use one still apply, with a warning.", name("An earlier id.")),
  messages_from: { ...variableName, description: "In place of text: the variable that holds a list of messages." },
  description: text("Shown to whoever edits a patch."),
});

export const baseSchema = record("A base prompt, or a variant of one.", {
  description: text("What the prompt is for."),
  model: {
    type: "object",
    description: "The model and its parameters, such as { id: gpt-4o-mini, temperature: 0.2 }.",
    properties: { id: text("The model's name.") },
  },
  sections: { ...dictionary("In the order that the model reads them.", section, name("An id.")), maxProperties: 1000 },
  variables: dictionary("What a caller passes in.", variable, variableName),
  tenant_variables: dictionary("What a tenant gives, and templates read as tenant.<name>.", variable, variableName),
  template: flag("false makes every brace literal."),
  tools: list("Tool definitions, handed to the caller.", { type: "object", description: "One tool." }),
  output_schema: { type: "object", description: "The JSON Schema of the reply, handed to the caller." },
  budget: whole("The most tokens that the prompt may take.", 1),
  category: text("Groups prompts, as for `prompt fork --category`."),
  tags: list("Free labels.", text("A label.")),
  status: choice("Only an active prompt is served.", STATUSES),
  sensitive: flag("The server shows its text only to tokens with that grant."),
  extends: promptRef("Makes this a variant of that prompt, with `patches` in place of `sections`."),
  patches: patchesSchema,
});
