import { type Command, Option } from "commander";
import { PromptpatchError } from "../../core/errors.ts";
import type { RefFlags } from "../diff/refs.ts";
import { type DiffStyle, unified, withWordMarks } from "../diff/text.ts";
import { type Flags, wholeNumber, withFlags } from "../flags.ts";
import { isTerminal, reportFindings } from "../output.ts";
import { colours } from "../style.ts";

interface DiffFlags extends Flags, RefFlags {
  sideBySide?: boolean;
  width?: number;
  wordDiff?: boolean;
  exitCode?: boolean;
}

const MIN_WIDTH = 40;
const PIPE_WIDTH = 130;

export default function define(command: Command): void {
  withFlags(command, "prompt", "ref", "draft", "feature", "agent", "key", "json")
    .argument("[tenant]", "compared with its base; none compares every tenant with HEAD")
    .argument("[other]", "a second tenant to compare it with")
    .option("--from <ref>", "compare across time, from this commit")
    .option("--to <ref>", "to this one (default: the work tree)")
    .option("-y, --side-by-side", "show two columns")
    .option("--width <columns>", "their whole width (default: the terminal's)", wholeNumber(MIN_WIDTH, 10_000))
    .option("--word-diff", "mark changed words as [-old-] and {+new+}, for where there is no colour")
    .addOption(
      new Option("-U, --context <lines>", "unchanged lines around a change").argParser(wholeNumber(0)).default(3),
    )
    .option("--exit-code", "exit 1 if there is a difference")
    .action(async (tenant: string | undefined, other: string | undefined, flags: DiffFlags) => {
      const style = await styleFrom(flags);
      const isAcrossTime = tenant === undefined || flags.from !== undefined || flags.to !== undefined;
      if (isAcrossTime) checkAcrossTime(other, flags);
      const differs = isAcrossTime
        ? await (await import("../diff/refs.ts")).showRefDiff(tenant, flags, style)
        : await (await import("../diff/tenants.ts")).showTenantDiff(tenant, other, flags, style);
      if (differs && flags.exitCode) reportFindings();
    });
}

function checkAcrossTime(other: string | undefined, flags: DiffFlags): void {
  const refuse = (message: string, hint: string): never => {
    throw new PromptpatchError("usage", message, hint);
  };
  if (other !== undefined)
    refuse("--from and --to take one tenant at most.", "For two tenants at a commit, use --ref.");
  if (flags.to !== undefined && flags.from === undefined) refuse("--to needs --from.", "Add --from REF.");
  if (flags.ref !== undefined) refuse("--ref does not compare across time.", "Use --from and --to, or name a tenant.");
  const narrowing = (["draft", "feature", "agent", "key"] as const).find((name) => flags[name] !== undefined);
  if (narrowing || flags.prompt?.includes("@")) {
    const message = `${narrowing ? `--${narrowing}` : "A version"} cannot be given in a comparison across time.`;
    refuse(message, "Leave it out: every version, feature and agent is compared.");
  }
}

async function styleFrom({ sideBySide, width, wordDiff }: DiffFlags): Promise<DiffStyle> {
  const columns = (): number => Math.max(MIN_WIDTH, (isTerminal("stdout") && process.stdout.columns) || PIPE_WIDTH);
  const layout = sideBySide ? (await import("../diff/side-by-side.ts")).sideBySide(width ?? columns()) : unified;
  return {
    paint: colours("stdout"),
    layout: wordDiff ? (lines, paint) => layout(withWordMarks(lines), paint) : layout,
  };
}
