import { type Command, InvalidArgumentError } from "commander";
import { diagnosticJson } from "../../core/json.ts";
import { MAJOR_PATTERN } from "../../core/names.ts";
import { plural } from "../../core/printable.ts";
import { subjectOf } from "../../core/resolve.ts";
import { newGrouper } from "../../diff/groups.ts";
import { diffPrompts, type PromptDiff } from "../../diff/prompts.ts";
import { type Move, planUpgrade } from "../../migrate/upgrade.ts";
import { formatDiagnostics } from "../diagnostics.ts";
import { diffLines, unified } from "../diff/text.ts";
import { collect, promptName, promptRef, type WriteFlags, withWriteFlags } from "../flags.ts";
import { note, reportFindings } from "../output.ts";
import { runPlan } from "../run-plan.ts";
import { colours } from "../style.ts";
import { openWorkspace } from "../workspace.ts";

interface UpgradeFlags extends WriteFlags {
  to: string;
  prompt?: string;
  tenant?: string[];
}

export default function define(command: Command): void {
  withWriteFlags(command)
    .argument("[prompt]", "the prompt, where there is a choice", promptRef)
    .option("-p, --prompt <prompt>", "the same", promptRef)
    .requiredOption("--to <line>", "the major line to move to, such as v24", line)
    .option("--tenant <name>", "move only this tenant; may be repeated", collect)
    .action(async (name: string | undefined, flags: UpgradeFlags) => {
      const { to, tenant: tenants } = flags;
      const workspace = await openWorkspace();
      const prompt = promptName({ prompt: name ?? flags.prompt }) ?? subjectOf(workspace.snapshot, {}).prompt;
      const { plan, moves } = await planUpgrade(workspace.snapshot, { prompt, to, tenants });
      const stuck = moves.filter(({ faults }) => faults.length > 0);
      const moved = moves.filter(({ faults }) => faults.length === 0);
      for (const move of stuck) note(`${nameOf(move)} cannot move:\n${formatDiagnostics(move.faults, "stderr")}\n`);
      const json = flags.json ? { prompt, to, moved: moved.map(movedJson), blocked: stuck.map(blockedJson) } : {};
      await runPlan(workspace, plan, flags, { text: flags.json ? "" : textOf(`${prompt}@${to}`, moved, stuck), json });
      if (stuck.length > 0) reportFindings();
    });
}

function line(value: string): string {
  const spelt = value.replace(/^v?/, "v");
  if (new RegExp(`^${MAJOR_PATTERN}$`).test(spelt)) return spelt;
  throw new InvalidArgumentError("Give a major line, such as v24.");
}

function nameOf({ tenant, variant }: Move): string {
  return tenant ?? `variant ${variant}`;
}

function diffOf({ before, after }: Move): PromptDiff {
  return diffPrompts(before, after, { context: 2 });
}

function movedJson(move: Move): object {
  const { tenant, variant, from, before, after } = move;
  return { tenant, variant, from, before: before?.sha ?? null, after: after?.sha ?? null, ...diffOf(move) };
}

function blockedJson({ tenant, variant, faults }: Move): object {
  return { tenant, variant, diagnostics: faults.map(diagnosticJson) };
}

/** Tenants whose text changes in the same way share one diff. */
function textOf(target: string, moved: readonly Move[], stuck: readonly Move[]): string {
  const paint = colours("stdout");
  const grouper = newGrouper<string>();
  for (const move of moved) grouper.add(target, diffOf(move), nameOf(move));
  const blocks = grouper.groups().map(({ members, ...diff }) => {
    const lines = diffLines(diff, { paint, layout: unified });
    return [paint.bold(members.join(", ")), ...(lines.length > 0 ? lines : ["No difference."])].join("\n");
  });
  const count = plural(moved.filter(({ tenant }) => tenant).length, "tenant");
  const left = stuck.length > 0 ? ` Left where they are: ${stuck.map(nameOf).join(", ")}.` : "";
  const ending =
    moved.length + stuck.length > 0 ? `${count} moved to ${target}.${left}` : `Nobody is pinned below ${target}.`;
  return [...blocks, ending].join("\n\n");
}
