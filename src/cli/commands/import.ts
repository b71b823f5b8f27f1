import { parse } from "node:path";
import { type Command, Option } from "commander";
import { diagnosticJson } from "../../core/json.ts";
import { OPS, type Section } from "../../core/model.ts";
import { printable } from "../../core/printable.ts";
import type { Draft, DraftVariable, TextOptions } from "../../migrate/import/draft.ts";
import { originalOf } from "../../migrate/import/files.ts";
import { planImport } from "../../migrate/import/plan.ts";
import { PATCHABLE } from "../../migrate/import/split.ts";
import { formatDiagnostics } from "../diagnostics.ts";
import { type WriteFlags, withWriteFlags } from "../flags.ts";
import { readInput } from "../input.ts";
import { note } from "../output.ts";
import { runPlan } from "../run-plan.ts";
import { table } from "../table.ts";
import { openWorkspace } from "../workspace.ts";

interface ImportFlags extends WriteFlags, TextOptions {
  name?: string;
  prompt?: string;
  force?: boolean;
}

const PATCHABLE_HELP = "what tenants may do to every section; without it, append to all but the safety rules";

export default function define(command: Command): void {
  withWriteFlags(command)
    .argument("<file>", "Markdown, text, Jinja, .prompt or .prompty; - is standard input")
    .option("--name <prompt>", "the new prompt's name; without it, the file's")
    .addOption(new Option("-p, --prompt <prompt>", "the same").conflicts("name"))
    .addOption(new Option("--patchable <what>", PATCHABLE_HELP).choices(PATCHABLE))
    .option("--literal", "take the file as plain text, with every brace as written")
    .option("--force", "replace the prompt's base if there is one")
    .action(async (file: string, flags: ImportFlags) => {
      const original = originalOf(file, readInput(file));
      const name = flags.name ?? flags.prompt ?? parse(file).name;
      const workspace = await openWorkspace({ create: true });
      const { plan, draft, notices } = planImport(workspace.snapshot, original, { ...flags, name });
      if (notices.length > 0) note(`${formatDiagnostics(notices, "stderr")}\n`);
      const json = { prompt: name, ...draftJson(draft), notices: notices.map(diagnosticJson) };
      await runPlan(workspace, plan, flags, { text: draftText(draft), json });
    });
}

function draftJson({ template, sections, variables, tenantVariables }: Draft): object {
  const listed = (all: readonly DraftVariable[]): object[] => all.map(({ name, optional }) => ({ name, optional }));
  return {
    template,
    sections: sections.map(({ id, role, ops }) => ({ id, role, patchable: ops.length > 0, ops })),
    variables: listed(variables),
    tenant_variables: listed(tenantVariables),
  };
}

function rowOf({ id, role, ops, heading, text, messagesFrom }: Section): string[] {
  const patches = ops.length === 0 ? "locked" : ops.length === OPS.length ? "all" : ops.join(", ");
  if (messagesFrom) return [id, patches, "", `(the messages in ${messagesFrom})`];
  const start = [...((heading || text).trimStart().split("\n", 1)[0] ?? "").slice(0, 200)];
  return [id, patches, role, start.length > 48 ? `${start.slice(0, 45).join("")}...` : start.join("")];
}

function draftText({ sections, variables }: Draft): string {
  const names = variables.map(({ name, optional }) => (optional ? `${name} (optional)` : name));
  const rows = table(["section", "patches", "role", "starts with"], sections.map(rowOf));
  return names.length > 0 ? `${rows}\n\nVariables: ${printable(names.join(", "))}` : rows;
}
