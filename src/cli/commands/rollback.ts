import { type Command, InvalidArgumentError } from "commander";
import { PromptpatchError } from "../../core/errors.ts";
import { parseRef, VERSION_PATTERN } from "../../core/names.ts";
import { subjectOf } from "../../core/resolve.ts";
import { planRollback } from "../../history/rollback.ts";
import { planPromptRollback, type UndoPlan } from "../../release/undo.ts";
import { type Flags, requestFrom, type WriteFlags, withFlags, withWriteFlags } from "../flags.ts";
import { type History, ownerNamed, requireHistory } from "../history.ts";
import { runReleasePlan, stampFor } from "../release/shared.ts";
import { openWorkspace, type Workspace } from "../workspace.ts";

interface RollbackFlags extends Flags, WriteFlags {
  to?: number | string;
  reason?: string;
  force?: boolean;
}

export default function define(command: Command): void {
  withWriteFlags(withFlags(command, "prompt"))
    .argument("[tenant]", "a tenant, or a prompt")
    .option("--to <version>", "a number from `prompt log`, or a published version; by default the one before", version)
    .option("--draft", "for a prompt with releases: restore its editable files, and leave its traffic alone")
    .option("--reason <text>", "why, for the record")
    .option("--force", "overwrite changes that are not committed")
    .action(async (name: string | undefined, flags: RollbackFlags) => {
      const workspace = await openWorkspace();
      await runReleasePlan(workspace, await planFor(workspace, name, flags), flags);
    });
}

function version(value: string): number | string {
  if (/^[1-9]\d{0,8}$/.test(value)) return Number(value);
  if (new RegExp(`^${VERSION_PATTERN}$`).test(value)) return value;
  throw new InvalidArgumentError("Give a number from `prompt log`, such as 3, or a published version, such as 1.2.0.");
}

async function planFor(workspace: Workspace, name: string | undefined, flags: RollbackFlags): Promise<UndoPlan> {
  const { root, snapshot } = workspace;
  const { to, draft, reason, force } = flags;
  if (name !== undefined && flags.prompt === undefined && snapshot.tenant(name) && snapshot.prompt(name)) {
    const hint = `For the prompt, run \`prompt rollback -p ${name}\`. For the tenant, add -p with the prompt that it patches.`;
    throw new PromptpatchError("usage", `"${name}" is both a tenant and a prompt.`, hint);
  }
  const namesLine = parseRef(name ?? "")?.version !== undefined;
  const asked = requestFrom(undefined, namesLine ? { prompt: name } : flags);
  const { tenant, prompt } = await ownerNamed(workspace, namesLine ? undefined : name, asked.prompt);
  const history = (): Promise<History> => requireHistory(workspace);
  if (tenant === undefined) {
    const request = { prompt: prompt ?? subjectOf(snapshot, {}).prompt, line: asked.version, to, draft, reason, force };
    return planPromptRollback(history, snapshot, request, await stampFor(root));
  }
  if (typeof to === "string") {
    throw new PromptpatchError(
      "usage",
      "A tenant has no published versions.",
      `Give a number from \`prompt log ${tenant}\`.`,
    );
  }
  // A mistyped prompt would match no file, and pass for a rollback that had nothing to do.
  const own = prompt === undefined ? undefined : subjectOf(snapshot, { prompt }).lineage.root.name;
  const { repo, commit } = await history();
  return { ...(await planRollback(repo, commit, snapshot, { tenant, prompt: own, to, reason, force })), notes: [] };
}
