import { Document, isCollection, type Node, stringify } from "yaml";
import { newYaml } from "../../change/yaml-write.ts";
import { OPS, type Section } from "../../core/model.ts";
import { BASE } from "../../load/base.ts";
import type { Draft, DraftVariable } from "./draft.ts";

function oneLine(value: unknown, comment?: string): Node {
  const node = new Document().createNode(value, { aliasDuplicateObjects: false });
  if (isCollection(node)) node.flow = JSON.stringify(value).length <= 80;
  node.comment = comment;
  return node;
}

function variablesOf(variables: readonly DraftVariable[]): Map<string, Node> | undefined {
  if (variables.length === 0) return undefined;
  return new Map(
    variables.map(({ name, schema, optional }) => [name, oneLine(schema, optional ? " optional" : undefined)]),
  );
}

function sectionOf({ text, heading, closing, gap, role, ops, messagesFrom }: Section): object {
  if (messagesFrom) return { messages_from: messagesFrom };
  return {
    role: role === "system" ? undefined : role,
    patchable: ops.length > 0,
    ops: ops.length > 0 && ops.length < OPS.length ? oneLine(ops) : undefined,
    gap: gap === 1 ? undefined : gap,
    heading: heading ? Object.assign(oneLine(heading), { type: "QUOTE_DOUBLE" }) : undefined,
    // With its final newline, which reading drops again, the text is written as a plain `|` block.
    text: `${text}\n`,
    closing: closing || undefined,
  };
}

/** The text of the base's file at `path`. */
export function baseYaml(draft: Draft, path: string): string {
  const yaml = newYaml(BASE, path, {
    description: draft.description,
    model: draft.model,
    template: draft.template ? undefined : false,
    variables: variablesOf(draft.variables),
    tenant_variables: variablesOf(draft.tenantVariables),
    tools: draft.tools?.length ? draft.tools : undefined,
    output_schema: draft.outputSchema,
    sections: new Map(draft.sections.map((section) => [section.id, sectionOf(section)])),
  });
  if (Object.keys(draft.notes ?? {}).length === 0) return yaml;
  const notes = stringify(draft.notes, { lineWidth: 0 }).trimEnd().split("\n");
  const comment = ["From the imported file:", ...notes.map((line) => `  ${line}`)].map((line) => `# ${line}`.trimEnd());
  return yaml.replace("\n", () => `\n${comment.join("\n")}\n`);
}
