/** A base that is yet to be written. */
import type { JsonSchema } from "../../core/data.ts";
import type { Model, Section } from "../../core/model.ts";
import { parseTemplate, TemplateError, type VariableUse, variableUses } from "../../template/index.ts";
import { normalizeText, type Passage, type Patchable, splitPassages } from "./split.ts";

export interface DraftVariable {
  name: string;
  schema: JsonSchema;
  /** The prompt renders without it. */
  optional: boolean;
}

export interface Draft {
  description?: string;
  model?: Model;
  template: boolean;
  sections: readonly Section[];
  variables: readonly DraftVariable[];
  tenantVariables: readonly DraftVariable[];
  tools?: readonly unknown[];
  outputSchema?: JsonSchema;
  /** Facts about the source that a base has no key for. They are written as a comment. */
  notes?: Readonly<Record<string, unknown>>;
}

export interface TextOptions {
  /** Without it, sections are append-only and those that look like safety rules are locked. */
  patchable?: Patchable;
  /** Takes every brace as text, even where it would pass for Jinja. */
  literal?: boolean;
}

/** The variables that `text` uses, or why it cannot be a template here. */
export function readTemplate(text: string): VariableUse[] | TemplateError {
  try {
    const uses = variableUses(parseTemplate(text));
    const clash = uses.find(({ name, attribute }) => name === "tenant" && attribute === undefined);
    if (!clash) return uses;
    const message = "the name `tenant` is kept for the values in a tenant's tenant.yaml";
    return new TemplateError("template-unsupported", message, clash.offset, "Rename it, or write tenant.name.");
  } catch (thrown) {
    if (thrown instanceof TemplateError) return thrown;
    throw thrown;
  }
}

function declare(
  schemas: ReadonlyMap<string, JsonSchema>,
  uses: readonly { name: string; optional: boolean }[],
): DraftVariable[] {
  const needed = new Set(uses.filter((use) => !use.optional).map((use) => use.name));
  return [...new Set([...schemas.keys(), ...uses.map((use) => use.name)])].map((name) => {
    const schema = schemas.get(name) ?? {};
    return { name, schema, optional: "default" in schema || (!needed.has(name) && schema.required !== true) };
  });
}

/** Declares each variable that the passages use beside those in `schemas`. Each text must be a whole template. */
export function baseFromPassages(
  passages: readonly Passage[],
  schemas: ReadonlyMap<string, JsonSchema>,
  patchable: Patchable | undefined,
): Draft {
  const uses = passages.flatMap((passage): VariableUse[] =>
    "text" in passage
      ? variableUses(parseTemplate(passage.text))
      : [{ name: passage.messagesFrom, offset: 0, optional: true }],
  );
  const ofTenant = uses.flatMap(({ name, attribute, optional }) =>
    name === "tenant" && attribute ? { name: attribute, optional } : [],
  );
  return {
    template: true,
    sections: splitPassages(passages, true, patchable),
    variables: declare(
      schemas,
      uses.filter(({ name }) => name !== "tenant"),
    ),
    tenantVariables: declare(new Map(), ofTenant),
  };
}

/**
 * A base that resolves to exactly `normalizeText(text)`, which must not be blank.
 * Text that cannot be a template gets `template: false`; `readTemplate` says why.
 */
export function baseFromText(text: string, { patchable, literal }: TextOptions = {}): Draft {
  const passage: Passage = { role: "system", text: normalizeText(text) };
  if (!literal && Array.isArray(readTemplate(passage.text))) return baseFromPassages([passage], new Map(), patchable);
  return { template: false, sections: splitPassages([passage], false, patchable), variables: [], tenantVariables: [] };
}
