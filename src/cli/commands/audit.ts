import { type Command, Option } from "commander";
import { type Diagnostic, isError } from "../../core/diagnostic.ts";
import { PromptpatchError } from "../../core/errors.ts";
import { diagnosticJson } from "../../core/json.ts";
import { plural, printableLine } from "../../core/printable.ts";
import { findTenant } from "../../core/resolve.ts";
import { listed } from "../../diff/names.ts";
import { auditRegistry } from "../../lint/audit/index.ts";
import { type FindingsFlags, showFindings, withFindingsFlags } from "../findings.ts";
import { type Flags, type WriteFlags, withFlags, withWriteFlags } from "../flags.ts";
import { note, reportFindings } from "../output.ts";
import { runPlan } from "../run-plan.ts";
import { openWorkspace } from "../workspace.ts";

interface AuditFlags extends Flags, WriteFlags, FindingsFlags {
  fix?: boolean;
}

const MAX_NAMED = 5;

export default function define(command: Command): void {
  const fix = new Option("--fix", "prune and merge tenants' patches, where no text changes");
  withFindingsFlags(withWriteFlags(withFlags(command, "ref")))
    .argument("[tenants...]", "none audits every tenant, feature and variant")
    .addOption(fix.conflicts(["ref", "format", "strict"]))
    .action(async (named: string[], flags: AuditFlags) => {
      if (!flags.fix && (flags.dryRun || flags.commit || flags.message !== undefined)) {
        throw new PromptpatchError("usage", "Without --fix, audit writes nothing.", "Add --fix.");
      }
      const tenants = named.length > 0 ? [...new Set(named)] : undefined;
      const workspace = await openWorkspace({ ref: flags.ref, tenants });
      const { root, snapshot } = workspace;
      for (const name of named) findTenant(snapshot, name);
      const audit = await auditRegistry(snapshot, { tenants });
      const count = (tenants ?? snapshot.tenantNames()).length;
      if (!flags.fix) {
        const summary = { checked: `Audited ${plural(count, "tenant")}`, json: { checked: { tenants: count } } };
        const isText = !flags.json && (flags.format ?? "text") === "text";
        return showFindings(root, isText ? foldUntested(audit.diagnostics) : audit.diagnostics, flags, summary);
      }

      const { plan, fixed, left } = audit.fix();
      const lines = fixed.map(({ file, line, message }) => printableLine(`${file}:${line} ${message}`));
      const json = { fixed: fixed.map(diagnosticJson), remaining: left.map(diagnosticJson) };
      await runPlan(workspace, plan, flags, { text: lines.join("\n"), json });
      if (left.length > 0 && !flags.json)
        note(`${plural(left.length, "finding")} left for a person: see \`prompt audit\`.`);
      if (left.some(isError)) reportFindings();
    });
}

/** Just after `adopt`, no tenant has cases, and a finding for each would bury the others. */
function foldUntested(diagnostics: readonly Diagnostic[]): readonly Diagnostic[] {
  const isUntested = ({ code, severity }: Diagnostic): boolean => code === "no-evals" && severity === "info";
  const untested = diagnostics.filter(isUntested);
  const names = [...new Set(untested.flatMap(({ tenant }) => tenant ?? []))];
  const [first] = untested;
  if (!first || names.length <= MAX_NAMED) return diagnostics;
  const message = `${plural(names.length, "tenant")} lack eval cases of their own: ${listed(names, MAX_NAMED)}.`;
  return [...diagnostics.filter((each) => !isUntested(each)), { ...first, message }];
}
