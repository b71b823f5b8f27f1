/** The flags of every command that runs evals. */
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import { PromptpatchError } from "../core/errors.ts";
import type { Catalog } from "../core/model.ts";
import { printableLine } from "../core/printable.ts";
import {
  createSession,
  defaultCacheDir,
  type EvalTarget,
  type RunOptions,
  type Sample,
  sampleTargets,
} from "../evals/index.ts";
import { type EvalsPart, MAX_CONCURRENCY, MAX_REPEAT } from "../load/settings/evals.ts";
import { encodingOf } from "../source/decode.ts";
import { progressBar } from "./eval-progress.ts";
import { wholeNumber } from "./flags.ts";
import { note } from "./output.ts";

export interface EvalFlags {
  promptOnly?: boolean;
  repeat?: number;
  passRate?: number;
  maxCalls?: number;
  concurrency?: number;
  offline?: boolean;
  cacheDir?: string;
  cache?: boolean;
  dryRun?: boolean;
  shard?: RunOptions["shard"];
  sample?: Sample["size"];
  seed?: string;
}

/** How cases run. */
export function withEvalFlags(command: Command): Command {
  return command
    .option("--prompt-only", "skip the assertions that need a model")
    .option("--repeat <n>", "check this many replies for each case", wholeNumber(1, MAX_REPEAT))
    .option("--pass-rate <share>", "the share of them that must pass, such as 0.8 or 80%", share)
    .option("--max-calls <n>", "make at most this many calls to models", wholeNumber(0))
    .option("--concurrency <n>", "calls under way at once", wholeNumber(1, MAX_CONCURRENCY))
    .addOption(new Option("--offline", "answer from the reply cache alone").conflicts("cache"))
    .option("--cache-dir <dir>", "the reply cache (default: .promptpatch/replies)")
    .option("--no-cache", "neither read nor write the reply cache");
}

/** For a command that can run a part of its cases, or only count their calls. */
export function withSlateFlags(command: Command): Command {
  return command
    .option("--dry-run", "tell how many calls the run needs, and make none")
    .option("--sample <n|n%>", "a slice of the tenants that covers every kind of patched section", sampleSize)
    .option("--seed <text>", "chooses the sample (default: 0)")
    .option("--shard <i/n>", "run one share of the work; join the shards' --json reports with --merge", shard);
}

/** Options for `runEvals`, with one session. `settings` are the ones that the command trusts. */
export function runOptionsFrom(flags: EvalFlags, root: string, settings: EvalsPart): RunOptions {
  const { promptOnly, repeat, passRate, maxCalls, concurrency, offline, dryRun } = flags;
  const { providers } = settings;
  const session = createSession({
    providers,
    settings: settings.evals,
    root,
    cacheDir: flags.cache === false ? undefined : resolve(flags.cacheDir ?? defaultCacheDir(root)),
    maxCalls,
    concurrency,
    offline,
    dryRun,
    signal: [providers?.default, providers?.judge].some((each) => each?.type === "exec") ? untilKilled() : undefined,
    onWarning: (message) => note(`warning ${printableLine(message)}`),
  });
  return { session, promptOnly, repeat, passRate, shard: flags.shard, onProgress: progressBar() };
}

/** The targets, or with `--sample` a slice of them, of which the user is told. */
export function sampled<T extends EvalTarget>(catalog: Catalog, targets: T[], { sample, seed = "0" }: EvalFlags): T[] {
  if (!sample) return targets;
  const slice = sampleTargets(catalog, targets, { size: sample, seed });
  const tenants = (list: T[]): number => new Set(list.flatMap(({ tenant }) => tenant ?? [])).size;
  note(`Sampled ${tenants(slice)} of ${tenants(targets)} tenants with seed ${printableLine(seed)}.`);
  return slice;
}

/** The JSON in each of the files given to `--merge`. They can be far larger than a registry's own files. */
export function readShards<Report>(files: readonly string[]): { name: string; report: Report }[] {
  return files.map((name) => {
    const bytes = readFileSync(name);
    try {
      // PowerShell's `>` writes UTF-16.
      const text = new TextDecoder(encodingOf(bytes) === "utf-16le" ? "utf-16le" : "utf-8").decode(bytes);
      return { name, report: JSON.parse(text) ?? {} };
    } catch {
      const hint = "It may have been cut short. Run that shard again with --json.";
      throw new PromptpatchError("shard-invalid", `${name} is not JSON.`, hint);
    }
  });
}

/** An `exec` provider's commands are in process groups of their own, which the terminal's Ctrl-C does not reach. */
function untilKilled(): AbortSignal {
  const controller = new AbortController();
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    process.once(name, () => {
      controller.abort();
      process.kill(process.pid, name);
    });
  }
  return controller.signal;
}

function share(value: string): number {
  const rate = value.endsWith("%") ? Number(value.slice(0, -1)) / 100 : Number(value);
  if (rate > 0 && rate <= 1) return rate;
  throw new InvalidArgumentError("Give a share above 0 and up to 1, such as 0.8 or 80%.");
}

function sampleSize(value: string): Sample["size"] {
  return value.endsWith("%")
    ? { percent: Number((share(value) * 100).toPrecision(12)) }
    : { count: wholeNumber(1)(value) };
}

function shard(value: string): RunOptions["shard"] {
  const [index = 0, total = 0] = /^(\d{1,6})\/(\d{1,6})$/.exec(value)?.slice(1).map(Number) ?? [];
  if (index >= 1 && index <= total) return { index, total };
  throw new InvalidArgumentError("Write it as 1/4, 2/4 and so on, counting from 1.");
}
