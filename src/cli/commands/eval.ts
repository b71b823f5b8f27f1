import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, posix, sep } from "node:path";
import { type Command, Option } from "commander";
import { PromptpatchError } from "../../core/errors.ts";
import { diagnosticJson } from "../../core/json.ts";
import { type EvalReport, evalTargets, exitStatus, formatJUnit, mergeReports, runEvals } from "../../evals/index.ts";
import type { Fixtures } from "../../load/fixtures/types.ts";
import { loadForeignFixtures } from "../../load/fixtures.ts";
import { folderSource } from "../../source/folder.ts";
import { formatDiagnostics } from "../diagnostics.ts";
import { type EvalFlags, readShards, runOptionsFrom, sampled, withEvalFlags, withSlateFlags } from "../eval-options.ts";
import { formatDryRun, formatProblems, formatSummary, formatTargets } from "../eval-results.ts";
import { type Flags, requestFrom, withFlags } from "../flags.ts";
import { readInput } from "../input.ts";
import { note, print, printJson } from "../output.ts";
import { openWorkspace } from "../workspace.ts";

interface EvalCommandFlags extends Flags, EvalFlags {
  tests?: string;
  junit?: string;
  merge?: string[];
  allowEmpty?: boolean;
}

export default function define(command: Command): void {
  const merge = new Option("--merge <files...>", "join the --json reports of all shards into one, and run nothing");
  withSlateFlags(withEvalFlags(withFlags(command, "prompt", "ref", "draft", "feature", "agent", "json")))
    .argument("[tenants...]", "none runs every tenant, and each base by itself")
    .addOption(merge.conflicts(["shard", "sample", "dryRun", "tests"]))
    .option("--tests <file>", "run the cases of a promptfoo or CSV file in place of the registry's")
    .option("--junit <file>", "also write the results as JUnit XML")
    .option("--allow-empty", "succeed where there is no case to run")
    .action(async (tenants: string[], flags: EvalCommandFlags) => {
      const report = flags.merge ? mergeReports(readShards(flags.merge)) : await run(tenants, flags);
      // A shard may be empty; the merge then speaks for the whole.
      if (report.results.length === 0 && !report.shard && !flags.allowEmpty) {
        const hint =
          "Write cases in registry/<prompt>/evals.yaml or tenants/<tenant>/evals.yaml, or pass --allow-empty.";
        throw new PromptpatchError("no-cases", "There is no case to run, so nothing was checked.", hint);
      }
      show(report, flags);
      if (flags.junit !== undefined) {
        mkdirSync(dirname(flags.junit), { recursive: true });
        writeFileSync(flags.junit, formatJUnit(report.results));
      }
      process.exitCode = exitStatus(report.results);
    });
}

async function run(named: string[], flags: EvalCommandFlags): Promise<EvalReport> {
  const tenants = named.length > 0 ? named : undefined;
  const { root, snapshot } = await openWorkspace({ ref: flags.ref, tenants });
  const { prompt, version, draft, features, agent } = requestFrom(undefined, flags);
  const targets = evalTargets(snapshot, { tenants, prompt, version, draft, features, agent });
  const tests = flags.tests === undefined ? undefined : readTests(flags.tests);
  const options = runOptionsFrom(flags, root, snapshot.settings());
  return runEvals(snapshot, sampled(snapshot, targets, flags), { ...options, tests });
}

/** The file is known by the path that the user typed, and reaches only what lies in its own folder. */
function readTests(typed: string): Fixtures {
  const file = posix.normalize(typed.replaceAll(sep, "/"));
  const bytes = readInput(typed);
  const folder = folderSource(dirname(typed));
  const read = (path: string): Uint8Array | undefined =>
    path === file ? bytes : folder.read(posix.relative(posix.dirname(file), path));
  return loadForeignFixtures({ list: folder.list, read }, file);
}

function show(report: EvalReport, { json, dryRun }: EvalCommandFlags): void {
  const { results, diagnostics } = report;
  if (json) {
    printJson({ ...report, diagnostics: diagnostics.map(diagnosticJson), dry_run: dryRun });
    return;
  }
  if (diagnostics.length > 0) note(`${formatDiagnostics(diagnostics, "stderr")}\n`);
  const ending = dryRun ? [formatDryRun(report)] : [formatTargets(results), formatSummary(report)];
  print([formatProblems(results), ...ending].filter(Boolean).join("\n\n"));
}
