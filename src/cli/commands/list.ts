import type { Command } from "commander";
import { isError } from "../../core/diagnostic.ts";
import { inventoryOf, type PromptSummary, type TenantSummary } from "../../core/inventory.ts";
import { diagnosticJson } from "../../core/json.ts";
import { locate } from "../../load/locate.ts";
import { type Flags, requestFrom, withFlags } from "../flags.ts";
import { print, printJson, reportFindings } from "../output.ts";
import { noteDiagnostics } from "../show-prompt.ts";
import { table } from "../table.ts";
import { openWorkspace } from "../workspace.ts";

export default function define(command: Command): void {
  withFlags(command, "prompt", "ref", "json").action(async (flags: Flags) => {
    const { snapshot } = await openWorkspace({ ref: flags.ref });
    const { prompts, tenants, diagnostics } = inventoryOf(snapshot, requestFrom(undefined, flags).prompt);
    const faults = [...snapshot.problems(), ...diagnostics].filter(isError);
    if (faults.length > 0) reportFindings();
    if (flags.json)
      return printJson({ prompts, tenants, diagnostics: locate(snapshot.source, faults).map(diagnosticJson) });
    print(table(["prompt", "status", "tenants", "sections", "features"], prompts.map(promptRow)));
    if (tenants.length > 0) print(`\n${table(["tenant", "follows", "customises", "agents"], tenants.map(tenantRow))}`);
    await noteDiagnostics(snapshot.source, faults);
  });
}

function promptRow({ prompt, lines, status, tenants, sections, features, extends: parent }: PromptSummary): string[] {
  const locked = sections.filter(({ patchable }) => !patchable).length;
  const parts = parent ? `those of ${parent}` : `${sections.length}, ${locked} locked`;
  return [`${prompt}@${lines.join(",")}`, status ?? "unreadable", String(tenants), parts, features.join(", ")];
}

function tenantRow({ tenant, base_prompt, fork, patches, agents }: TenantSummary): string[] {
  const sections = [...new Set(patches.map(({ section }) => section))].join(", ");
  return [tenant, base_prompt ?? "-", fork ? "a fork" : sections || "-", agents.join(", ")];
}
