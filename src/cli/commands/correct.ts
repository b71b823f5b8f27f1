import type { Command } from "commander";
import { findTenant } from "../../core/resolve.ts";
import { findServed } from "../../history/show.ts";
import { planCorrection } from "../../release/index.ts";
import { collect, type Flags, requestFrom, type WriteFlags, withFlags, withWriteFlags } from "../flags.ts";
import { historyOf } from "../history.ts";
import { runReleasePlan, stampFor } from "../release/shared.ts";
import { type VariableFlags, variablesFrom } from "../variables.ts";
import { openWorkspace } from "../workspace.ts";

interface CorrectFlags extends Flags, WriteFlags, VariableFlags {
  tenant: string;
  input: string;
  correction?: string;
  contains?: string[];
  notContains?: string[];
  description?: string;
}

export default function define(command: Command): void {
  command
    .argument("<sha>", "the effective SHA in the trace, or its first digits")
    // Tenants can share a hash, and one's users' words must never land in another's files.
    .requiredOption("--tenant <name>", "whose user it was")
    .requiredOption("--input <text>", "what the user said")
    .option("--correction <text>", "the right answer, or what was wrong; a judge holds replies to it")
    .option("--contains <text>", "what the reply must say; may be repeated", collect)
    .option("--not-contains <text>", "what it must not say; may be repeated", collect)
    .option("--var <name=value>", "a variable that the prompt was rendered with; may be repeated", collect)
    .option("--vars <file>", "those variables, from a YAML or JSON file; - is standard input")
    .option("--description <text>", "the case's name");
  withWriteFlags(withFlags(command, "prompt", "feature", "agent")).action(async (sha: string, flags: CorrectFlags) => {
    const workspace = await openWorkspace({ tenants: [flags.tenant] });
    const tenant = findTenant(workspace.snapshot, flags.tenant).name;
    const { prompt, features, agent } = requestFrom(tenant, flags);
    const { effective: served } = await findServed(await historyOf(workspace), sha, {
      tenant,
      prompt,
      features,
      agent,
    });
    const correction = { ...flags, tenant, served, variables: variablesFrom(flags, served) };
    await runReleasePlan(
      workspace,
      planCorrection(workspace.snapshot, correction, await stampFor(workspace.root)),
      flags,
    );
  });
}
