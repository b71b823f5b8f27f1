/** The end of every command that writes. */
import { createTwoFilesPatch } from "diff";
import { applyChanges } from "../change/apply.ts";
import { type FileChange, fileChanges, type Plan } from "../change/plan.ts";
import { type Diagnostic, isError } from "../core/diagnostic.ts";
import { InvalidError } from "../core/errors.ts";
import { diagnosticJson } from "../core/json.ts";
import { plural, printable, printableLine } from "../core/printable.ts";
import { listed } from "../diff/names.ts";
import { checkPlan } from "../lint/index.ts";
import { tryDecode } from "../source/decode.ts";
import { git, type Repo, records, requireRepo } from "../source/git.ts";
import { SHARED_PATHS } from "../source/tree.ts";
import { formatDiagnostics } from "./diagnostics.ts";
import type { WriteFlags } from "./flags.ts";
import { note, print, printJson } from "./output.ts";
import { colours } from "./style.ts";
import type { Workspace } from "./workspace.ts";

/** What the command has to say of its plan, in both forms. */
interface Outcome {
  /** Already made printable. */
  text?: string;
  json?: object;
  /** What `checkPlan` found, where planning has run it already. */
  checked?: Diagnostic[];
}

const MAX_LISTED = 20;

/** Lints the plan, then previews it or writes it, and prints the result. A plan that brings an error is refused. */
export async function runPlan(
  { root, top, snapshot }: Workspace,
  plan: Plan,
  flags: WriteFlags,
  outcome: Outcome = {},
): Promise<void> {
  const commit = flags.commit ? { repo: requireRepo(root), message: flags.message ?? plan.message } : undefined;
  const changes = fileChanges(snapshot.source, plan);
  const diagnostics = changes.length > 0 ? (outcome.checked ?? (await checkPlan(snapshot, plan))) : [];
  if (diagnostics.some(isError)) {
    note("Nothing was written, because the result would have these faults:\n");
    throw new InvalidError(diagnostics);
  }
  if (!flags.dryRun) await applyChanges(root, changes, { commit, top });
  const leftOut = commit && !flags.dryRun ? await uncommittedFiles(commit.repo) : [];

  if (flags.json) {
    const files = changes.map((change) => ({ path: change.path, action: actionOf(change) }));
    const committed = Boolean(commit && !flags.dryRun && changes.length > 0);
    noteLeftOut(leftOut);
    printJson({
      ...outcome.json,
      dry_run: Boolean(flags.dryRun),
      committed,
      files,
      diagnostics: diagnostics.map(diagnosticJson),
    });
    return;
  }
  if (outcome.text) print(outcome.text);
  if (flags.dryRun) for (const change of changes) print(preview(change));
  if (diagnostics.length > 0) note(`${formatDiagnostics(diagnostics, "stderr")}\n`);
  note(summary(changes, flags));
  noteLeftOut(leftOut);
}

async function uncommittedFiles(repo: Repo): Promise<string[]> {
  const paths = [...SHARED_PATHS, "tenants"].map((path) => `:(literal)${repo.prefix}${path}`);
  const status = await git(repo, ["status", "--porcelain", "-z", "--no-renames", "-uall", "--", ...paths]);
  return records(status).map((record) => record.slice("XY ".length + repo.prefix.length));
}

/** `--commit` takes only the command's own files, so a push may lack the draft or the tenants that they came from. */
function noteLeftOut(paths: readonly string[]): void {
  if (paths.length > 0) note(`Still not committed: ${printableLine(listed(paths, 3))}.`);
}

function actionOf({ before, after }: FileChange): "created" | "updated" | "removed" {
  if (!after) return "removed";
  return before ? "updated" : "created";
}

function summary(changes: readonly FileChange[], flags: WriteFlags): string {
  if (changes.length === 0) return "Nothing to change.";
  if (flags.dryRun) return `Dry run: ${plural(changes.length, "file")} would change.`;
  const lines = changes.slice(0, MAX_LISTED).map((change) => `${actionOf(change)} ${change.path}`);
  if (changes.length > MAX_LISTED) lines.push(`and ${plural(changes.length - MAX_LISTED, "more file")}`);
  return [...lines, ...(flags.commit ? ["Committed."] : [])].join("\n");
}

function preview({ path, before, after }: FileChange): string {
  const paint = colours("stdout");
  const text = (bytes?: Uint8Array): string => {
    const decoded = bytes && tryDecode(bytes, path);
    return typeof decoded === "string" ? decoded : "";
  };
  const patch = createTwoFilesPatch(before ? path : "/dev/null", after ? path : "/dev/null", text(before), text(after));
  const lines = printable(patch)
    .trimEnd()
    .split("\n")
    .filter((line) => !/^(?:={10}|Index: )/.test(line));
  return lines
    .map((line) => (line[0] === "+" ? paint.green(line) : line[0] === "-" ? paint.red(line) : line))
    .join("\n");
}
