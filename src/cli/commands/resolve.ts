import { type Command, Option } from "commander";
import { type Diagnostic, isError } from "../../core/diagnostic.ts";
import { PromptpatchError } from "../../core/errors.ts";
import { promptJson } from "../../core/json.ts";
import { isLine, majorOf } from "../../core/names.ts";
import { accepted, type Effective, type Request, tryResolve } from "../../core/resolve.ts";
import { listTargets } from "../../core/targets.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import { type Flags, requestFrom, withFlags } from "../flags.ts";
import { note, print, reportFindings } from "../output.ts";
import { noteDiagnostics, promptLabel, promptText, showPrompt } from "../show-prompt.ts";
import { openWorkspace } from "../workspace.ts";

interface ResolveFlags extends Flags {
  all?: boolean;
  at?: string;
}

export default function define(command: Command): void {
  withFlags(command, "prompt", "ref", "draft", "feature", "agent", "key", "json")
    .argument("[tenant]", "none gives the base")
    .addOption(new Option("--all", "every tenant's; with --json, one object a line").conflicts("agent"))
    .option("--at <time>", "what main, or --ref, held then, such as 2026-03-01T14:30:00Z")
    .action(async (tenant: string | undefined, flags: ResolveFlags) => {
      if (flags.all && tenant !== undefined) {
        throw new PromptpatchError("usage", "--all takes no tenant.", "Give a tenant or --all.");
      }
      const tenants = flags.all ? undefined : [tenant ?? []].flat();
      const ref = flags.at === undefined ? flags.ref : await (await import("../history.ts")).refAt(flags.at, flags.ref);
      const { snapshot } = await openWorkspace({ ref, tenants, only: tenant });
      const request = requestFrom(tenant, flags);
      if (flags.all) return resolveAll(snapshot, request, flags);
      const resolution = tryResolve(snapshot, request);
      const effective = accepted(resolution);
      await noteDiagnostics(snapshot.source, resolution.diagnostics);
      showPrompt(promptJson(effective), flags.json);
      if (!flags.json && hasOtherDraft(snapshot, request, effective)) {
        note("The draft differs from this published version; --draft prints it.");
      }
    });
}

/** Someone who has just edited a released base would wonder where the edit went. */
function hasOtherDraft(snapshot: Snapshot, request: Request, served: Effective): boolean {
  if (request.version || request.draft || isLine(served.version)) return false;
  try {
    const { effective } = tryResolve(snapshot, { ...request, draft: true });
    return effective?.version === `v${majorOf(served.version)}` && effective.sha !== served.sha;
  } catch (thrown) {
    // The draft may have dropped a feature that the request names.
    if (thrown instanceof PromptpatchError) return false;
    throw thrown;
  }
}

/** A tenant whose files are at fault is reported, and stops no other. */
async function resolveAll(snapshot: Snapshot, request: Request, flags: Flags): Promise<void> {
  const findings: Diagnostic[] = snapshot.problems();
  let batch: string[] = [];
  const flush = (): void => {
    if (batch.length > 0) print(flags.json ? batch.join("\n") : promptText(batch.join("\n")));
    batch = [];
  };
  for (const target of listTargets(snapshot, { prompt: request.prompt })) {
    const { effective, diagnostics } = tryResolve(snapshot, { ...request, ...target });
    findings.push(...diagnostics);
    if (!effective || diagnostics.some(isError)) continue;
    const prompt = promptJson(effective);
    batch.push(flags.json ? JSON.stringify(prompt) : `==> ${promptLabel(prompt)} <==\n${prompt.text}\n`);
    if (batch.length === 16) flush();
  }
  flush();
  await noteDiagnostics(snapshot.source, findings);
  if (findings.some(isError)) reportFindings();
}
