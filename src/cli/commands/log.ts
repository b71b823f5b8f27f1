import { type Command, Option } from "commander";
import { PromptpatchError } from "../../core/errors.ts";
import { shortSha } from "../../core/hash.ts";
import { findPrompt } from "../../core/lineage.ts";
import { printable, printableLine } from "../../core/printable.ts";
import { diffText, withContext } from "../../diff/text.ts";
import { isShallow, UNSHALLOW } from "../../history/commits.ts";
import { type Change, changesCsv, type LogQuery, readLog, withoutSensitiveText } from "../../history/index.ts";
import { type Flags, requestFrom, wholeNumber, withFlags } from "../flags.ts";
import { ownerNamed, requireHistory } from "../history.ts";
import { isTerminal, note, print, printJson } from "../output.ts";
import { colours } from "../style.ts";
import { openWorkspace } from "../workspace.ts";

interface LogFlags extends Flags, Pick<LogQuery, "since" | "until" | "author" | "limit"> {
  all?: boolean;
  format: "text" | "json" | "csv";
}

export default function define(command: Command): void {
  withFlags(command, "prompt", "ref", "json")
    .argument("[tenant]", "a tenant, or a prompt; none gives the bases")
    .addOption(new Option("--all", "every base's changes and every tenant's").conflicts("prompt"))
    .addOption(
      new Option("--format <format>", "csv is the audit trail, and implies --all")
        .choices(["text", "json", "csv"])
        .default("text"),
    )
    .option("--since <time>", "from this time on, such as 2026-03-01")
    .option("--until <time>", "up to this time")
    .option("--author <text>", "a part of the author's name or address")
    .option("-n, --limit <count>", "only the newest", wholeNumber(1))
    .action(async (name: string | undefined, flags: LogFlags) => {
      if (flags.all && name !== undefined)
        throw new PromptpatchError("usage", "--all takes no tenant.", "Give a tenant or --all.");
      const workspace = await openWorkspace({ ref: flags.ref, tenants: flags.ref ? undefined : [] });
      const { repo, commit } = await requireHistory(workspace);
      const owner = await ownerNamed(workspace, name, requestFrom(undefined, flags).prompt);
      const { since, until, author, limit } = flags;
      const format = flags.json ? "json" : flags.format;
      const basesOnly = !flags.all && format !== "csv";
      const changes = await readLog(repo, commit, { ...owner, basesOnly, since, until, author, limit });
      const isHeardOf = owner.prompt === undefined || changes.some(({ prompt }) => prompt === owner.prompt);
      if (!isHeardOf) findPrompt(workspace.snapshot, owner.prompt ?? "");

      if (format === "json") printJson({ changes });
      else if (format === "csv") {
        const csv = changesCsv(withoutSensitiveText(workspace.snapshot, changes)).slice(0, -1);
        print(isTerminal("stdout") ? printable(csv.replaceAll("\r", "")) : csv);
      } else if (changes.length > 0) print(changes.map(formatChange).join("\n\n"));
      else note("No committed change matches.");
      if (await isShallow(repo)) note(`${UNSHALLOW} Until then, version numbers count from the oldest commit here.`);
    });
}

function formatChange(change: Change): string {
  const paint = colours("stdout");
  const whose = change.source === "base" ? change.prompt : [change.tenant, change.prompt ?? []].flat().join(" ");
  const number = change.version === null ? "(base)" : `version ${change.version}`;
  const lines = [
    `${paint.bold(printableLine(`${whose} ${number}`))}  ${change.change_type}  ${paint.yellow(shortSha(change.commit))}`,
    paint.dim(printableLine(`${change.at}  ${change.author} <${change.email}>`)),
    ...change.comment.split("\n").map((line) => `  ${printable(line)}`.trimEnd()),
  ];
  const asText = (value: unknown): string =>
    value === null ? "" : typeof value === "string" ? value : JSON.stringify(value);
  for (const [field, { old, new: now }] of Object.entries(change.changes)) {
    lines.push(`  ${paint.cyan(printableLine(field))}`);
    for (const { kind, text } of withContext(diffText(asText(old), asText(now)), 0)) {
      if (kind === "removed") lines.push(paint.red(`    - ${printable(text)}`));
      if (kind === "added") lines.push(paint.green(`    + ${printable(text)}`));
    }
  }
  return lines.join("\n");
}
