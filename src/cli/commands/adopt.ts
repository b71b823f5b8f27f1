import { statSync } from "node:fs";
import type { Command } from "commander";
import { isError } from "../../core/diagnostic.ts";
import { PromptpatchError } from "../../core/errors.ts";
import { diagnosticJson } from "../../core/json.ts";
import { closestName, type PromptRef, parseRef } from "../../core/names.ts";
import { plural, printableLine } from "../../core/printable.ts";
import { subjectOf } from "../../core/resolve.ts";
import { type Adoption, type AdoptPlan, planAdopt } from "../../migrate/adopt/plan.ts";
import { originalOf } from "../../migrate/import/files.ts";
import { findRepo } from "../../source/git.ts";
import { formatDiagnostics } from "../diagnostics.ts";
import { type Flags, type WriteFlags, withFlags, withWriteFlags } from "../flags.ts";
import { readInput } from "../input.ts";
import { note, reportFindings } from "../output.ts";
import { runPlan } from "../run-plan.ts";
import { table } from "../table.ts";
import { openWorkspace } from "../workspace.ts";

interface AdoptFlags extends Flags, WriteFlags {
  tenant?: string;
  widenOps?: boolean;
  dropLag?: boolean;
  literal?: boolean;
  force?: boolean;
}

export default function define(command: Command): void {
  withWriteFlags(withFlags(command, "prompt"))
    .argument("<files...>", "one copy for each tenant; - is standard input")
    .option("--tenant <name>", "the tenant, for a single file; without it, the file's stem less a shared prefix_")
    .option("--widen-ops", "change the base to allow what the copies need, in sections that are not locked")
    .option("--drop-lag", "give a copy that lags an older base the base's later changes")
    .option("--literal", "for a new prompt: take the copies as plain text, with every brace as written")
    .option("--force", "replace the patches that a tenant already has")
    .action(async (paths: string[], flags: AdoptFlags) => {
      const workspace = await openWorkspace({ create: true });
      const { root, snapshot } = workspace;
      if (flags.prompt === undefined && snapshot.promptNames().length === 0) {
        throw new PromptpatchError("usage", "The new prompt needs a name.", "Pass it with -p, as in -p support.");
      }
      const prompt = parseRef(flags.prompt ?? subjectOf(snapshot, {}).prompt) as PromptRef;
      const folder = paths.find((path) => statSync(path, { throwIfNoEntry: false })?.isDirectory());
      if (folder)
        throw new PromptpatchError("usage", `${folder} is a folder.`, `Name the copies in it, as in ${folder}/*.md.`);
      const files = paths.map((file) => ({ file, open: () => originalOf(file, readInput(file)) }));
      const result = await planAdopt(snapshot, { ...flags, prompt, files, repo: findRepo(root) });
      const { plan, basePrompt, inferred, tenants, widened, notices, diagnostics } = result;
      if (notices.length > 0) note(`${formatDiagnostics(notices, "stderr")}\n`);
      const json = { base_prompt: basePrompt, inferred, tenants, widened, notices: notices.map(diagnosticJson) };
      await runPlan(workspace, plan, flags, { text: flags.json ? "" : textOf(result), json, checked: diagnostics });
      const similar = inferred && closestName(prompt.name, snapshot.promptNames());
      if (similar) note(`"${prompt.name}" is a new prompt, beside "${similar}". Did you mean -p ${similar}?`);
      if (notices.some(isError)) reportFindings();
    });
}

function rowOf({ file, tenant, status, patches, shared, lags }: Adoption): string[] {
  const share = shared === null ? "" : `${Math.round(shared * 100)}%`;
  return [file, tenant, String(patches ?? ""), share, lags ? `${status}, lagged ${lags}` : status];
}

function textOf({ basePrompt, inferred, tenants, widened }: AdoptPlan): string {
  const changes = [
    ...widened.ops.map(({ section, ops }) => `Section ${section} now allows ${ops.join(", ")}.`),
    ...widened.unframed.map((id) => `The heading, closing or gap of section ${id} is now a part of its text.`),
    ...widened.variables.map((name) => `The base now declares the variable ${name}.`),
  ];
  const count = (status: Adoption["status"]): number => tenants.filter((each) => each.status === status).length;
  const others = (["unchanged", "refused"] as const).flatMap((status) =>
    count(status) ? `${count(status)} ${status}` : [],
  );
  const lines = [
    ...(inferred ? [`The base ${basePrompt} is inferred from what most copies share.`] : changes),
    `${[`${plural(count("adopted"), "copy", "copies")} adopted onto ${basePrompt}`, ...others].join(", ")}.`,
  ];
  const rows = table(["file", "tenant", "patches", "shared", "result"], tenants.map(rowOf));
  return [rows, "", ...lines.map(printableLine)].join("\n");
}
