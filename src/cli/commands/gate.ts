import { appendFileSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { type Command, Option } from "commander";
import { refFromPipeline } from "../../gate/base.ts";
import { changedProviderFiles, readBaseline } from "../../gate/checkout.ts";
import { exitCodeOf, type GateReport } from "../../gate/report.ts";
import { findRoot } from "../../source/folder.ts";
import { findRepo, requireRepo } from "../../source/git.ts";
import { type EvalFlags, readShards, runOptionsFrom, withEvalFlags, withSlateFlags } from "../eval-options.ts";
import { withFlags } from "../flags.ts";
import { print } from "../output.ts";
import { openWorkspace } from "../workspace.ts";

const FORMATS = {
  text: async (report) => (await import("../gate/text.ts")).gateText(report),
  json: async (report) => JSON.stringify(report, null, 2),
  markdown: async (report) => (await import("../gate/markdown.ts")).gateMarkdown(report),
  github: async (report) => {
    const prefix = findRepo(findRoot(".") ?? ".")?.prefix ?? "";
    const { gateAnnotations } = await import("../gate/pipeline.ts");
    return [...gateAnnotations(report, prefix), (await import("../gate/text.ts")).gateText(report)].join("\n");
  },
  junit: async (report) => (await import("../gate/pipeline.ts")).gateJUnit(report).trimEnd(),
  html: async (report) => (await import("../gate/html.ts")).gateHtml(report).trimEnd(),
} satisfies Record<string, (report: GateReport) => Promise<string>>;

const FILE_FORMATS = ["markdown", "junit", "html"] as const;

interface GateFlags extends EvalFlags, Partial<Record<(typeof FILE_FORMATS)[number], string>> {
  base?: string;
  acceptPolicyChanges?: boolean;
  allowExistingFailures?: boolean;
  merge?: string[];
  format: keyof typeof FORMATS;
  json?: boolean;
}

export default function define(command: Command): void {
  const format = new Option("--format <format>", "what to print; github also writes the job's summary");
  const merge = new Option("--merge <files...>", "join the --json reports of all shards into one, and run nothing");
  withFlags(command, "json")
    .option("--base <ref>", "the branch that the change is for (default: what GitHub or GitLab says)")
    .option("--accept-policy-changes", "a reviewer has accepted looser locks, rules, providers or cases")
    .option("--allow-existing-failures", "let through the cases that failed before the change too")
    .addOption(format.choices(Object.keys(FORMATS)).default("text").conflicts("json"))
    .option("--markdown <file>", "also write a pull request's comment")
    .option("--junit <file>", "also write JUnit XML")
    .option("--html <file>", "also write one page with the grid and the diffs");
  withSlateFlags(withEvalFlags(command))
    .addOption(merge.conflicts(["base", "shard", "sample", "dryRun", "promptOnly"]))
    .action(async (flags: GateFlags) => {
      const report = await (flags.merge ? merged(flags.merge, flags) : run(flags));
      process.exitCode = exitCodeOf(report);
      await show(report, flags);
    });
}

async function merged(files: readonly string[], flags: GateFlags): Promise<GateReport> {
  const allowed = { policy_changes: flags.acceptPolicyChanges, existing_failures: flags.allowExistingFailures };
  return (await import("../../gate/merge.ts")).mergeGateReports(readShards(files), allowed);
}

async function run(flags: GateFlags): Promise<GateReport> {
  const { root, snapshot } = await openWorkspace();
  const repo = requireRepo(root);
  const ref = flags.base ?? (await refFromPipeline(repo, process.env));
  // Git's look at the work tree takes longest, so the rest of the code loads meanwhile.
  const [{ before, after, trusted, commit, paths }, { runGate, proposedProviders, trustedSettings }] =
    await Promise.all([readBaseline(repo, ref, snapshot), import("../../gate/index.ts")]);
  const { acceptPolicyChanges, allowExistingFailures, sample, seed = "0" } = flags;
  const standing = trustedSettings(trusted, after, acceptPolicyChanges);
  const providers = acceptPolicyChanges ? proposedProviders(before, after) : undefined;
  const settings = providers ? { ...standing, providers } : standing;
  return runGate(before, after, {
    ...runOptionsFrom(flags, root, settings),
    settings,
    paths,
    acceptPolicyChanges,
    allowExistingFailures,
    newProviders: providers !== undefined,
    base: commit,
    providerFiles: commit === undefined ? [] : await changedProviderFiles(repo, commit, settings.providers),
    sample: sample && { size: sample, seed },
  });
}

async function show(report: GateReport, flags: GateFlags): Promise<void> {
  print(await FORMATS[flags.json ? "json" : flags.format](report));
  for (const format of FILE_FORMATS) {
    const file = flags[format];
    if (file === undefined) continue;
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, `${await FORMATS[format](report)}\n`);
  }
  const summary = process.env.GITHUB_STEP_SUMMARY;
  if (flags.format === "github" && summary) appendFileSync(summary, `${await FORMATS.markdown(report)}\n`);
}
