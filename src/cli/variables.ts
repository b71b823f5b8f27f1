/** The caller's variables, from `--vars` and `--var`. */
import { allowsType, entriesOf, isMapping, type JsonSchema, orderedJson } from "../core/data.ts";
import { VariableError } from "../core/errors.ts";
import { named } from "../core/model.ts";
import { printableLine } from "../core/printable.ts";
import type { Variables } from "../core/render.ts";
import type { Effective } from "../core/resolve.ts";
import { checkerFor } from "../core/variables.ts";
import { formatDiagnostics } from "./diagnostics.ts";
import { readDataInput } from "./input.ts";
import { note } from "./output.ts";

export interface VariableFlags {
  var?: string[];
  vars?: string;
}

type SchemaOf = (name: string) => JsonSchema | undefined;

export function variablesFrom(flags: VariableFlags, { compiled, text }: Effective): Variables {
  const schemaOf: SchemaOf = (name) => named(compiled.base.variables, name)?.schema;
  const entries = [
    ...(flags.vars === undefined ? [] : fromFile(flags.vars, schemaOf)),
    ...(flags.var ?? []).map((pair) => fromPair(pair, schemaOf)),
  ];
  const isUsed = (name: string): boolean =>
    Boolean(schemaOf(name)) || text.includes(name) || compiled.base.sections.some((each) => each.messagesFrom === name);
  for (const [name] of entries) {
    if (/^tenant(?:\.|$)/.test(name))
      note(printableLine(`Ignored "${name}": a tenant's values come from its tenant.yaml.`));
    else if (!isUsed(name)) note(printableLine(`The prompt has no variable "${name}".`));
  }
  return Object.fromEntries(entries);
}

function fromFile(path: string, schemaOf: SchemaOf): [string, unknown][] {
  const { data, warnings } = readDataInput(path);
  if (warnings.length > 0) note(`${formatDiagnostics(warnings, "stderr")}\n`);
  if (data !== undefined && !isMapping(data)) {
    throw new VariableError("usage", `${path} does not map names to values.`, 'Write it as { "name": "value" }.');
  }
  // An export's `null` means that there is no value, and must not reach the model as that word.
  const given = entriesOf(data).filter(([name, value]) => orderedJson(value) !== "null" || allowsNull(schemaOf(name)));
  return given.map(([name, value]) => [name, JSON.parse(orderedJson(value, schemaOf(name)))]);
}

function allowsNull(schema: JsonSchema | undefined): boolean {
  return !schema || checkerFor(schema)(null) === undefined;
}

function fromPair(pair: string, schemaOf: SchemaOf): [string, unknown] {
  const split = pair.indexOf("=");
  if (split < 1)
    throw new VariableError("usage", `${JSON.stringify(pair)} is not a variable.`, "Write --var name=value.");
  const [name, text] = [pair.slice(0, split), pair.slice(split + 1)];
  const schema = schemaOf(name);
  if (!schema || allowsType(schema, "string") || checkerFor(schema)(text) === undefined) return [name, text];
  try {
    return [name, JSON.parse(text)];
  } catch {
    // The schema's own check then says what was wanted.
    return [name, text];
  }
}
