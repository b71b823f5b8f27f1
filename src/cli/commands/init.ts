import { join, relative, sep } from "node:path";
import { type Command, Option } from "commander";
import type { Write } from "../../change/plan.ts";
import { ConflictError } from "../../core/errors.ts";
import { pipelineFiles } from "../../gate/pipelines.ts";
import { openSnapshot } from "../../load/snapshot.ts";
import { findRoot, folderSource, readCapped } from "../../source/folder.ts";
import { findRepo } from "../../source/git.ts";
import { type WriteFlags, withWriteFlags } from "../flags.ts";
import { note } from "../output.ts";
import { runPlan } from "../run-plan.ts";
import { SAMPLE_FILES, SETTINGS_FILE } from "../starter.ts";

interface InitFlags extends WriteFlags {
  ci?: "github" | "gitlab";
  empty?: boolean;
}

const GITLAB_PART = ".gitlab/prompt-gate.yml";

export default function define(command: Command): void {
  withWriteFlags(command)
    .addOption(
      new Option("--ci <host>", "also write the gate's pipeline, or add it to a registry").choices([
        "github",
        "gitlab",
      ]),
    )
    .option("--empty", "leave out the sample prompt and tenant")
    .action(async (flags: InitFlags) => {
      const found = findRoot(".");
      const root = (flags.ci && found) || process.cwd();
      const isNew = found !== root;
      if (!isNew && !flags.ci) {
        const hint = "Add a prompt with `prompt import FILE`, or the gate's pipeline with `prompt init --ci github`.";
        throw new ConflictError("already-exists", "This folder already holds a registry.", hint);
      }
      if (found && isNew) assertOutside(found, root);
      const { top, prefix } = findRepo(root) ?? { top: root, prefix: "" };
      const starter = isNew ? [SETTINGS_FILE, ...(flags.empty ? [] : SAMPLE_FILES)] : [];
      const pipeline = flags.ci ? pipelineFor(flags.ci, top, prefix) : [];
      const writes = [...starter, ...pipeline].filter((write) => !isWritten(root, write));
      const message = isNew ? "Start a prompt registry" : "Add the prompt gate's pipeline";
      await runPlan({ root, top, snapshot: openSnapshot(folderSource(root)) }, { message, writes }, flags);

      if (flags.dryRun || flags.json) return;
      if (writes.some(({ path }) => path.endsWith(GITLAB_PART))) {
        note(`\nThe gate runs once .gitlab-ci.yml has this:\n  include:\n    - local: ${GITLAB_PART}`);
      }
      if (flags.ci) {
        note(
          "\nSet the CI variable PROMPTPATCH_PACKAGE to a git URL or a tarball of promptpatch: the pipeline installs that.",
        );
      }
      const tryIt = flags.empty ? "" : "  prompt resolve demo    the sample tenant's prompt\n";
      if (isNew)
        note(`\nNext:\n${tryIt}  prompt import FILE     bring in your own\n  prompt hook install    lint every commit`);
    });
}

/** A registry among another's files would break the prompt or tenant that it lands in. */
function assertOutside(outer: string, root: string): void {
  const [top] = relative(outer, root).split(sep);
  if (top !== "registry" && top !== "tenants") return;
  const hint = "Use that registry, or start the new one outside its registry/ and tenants/.";
  throw new ConflictError("already-exists", `This folder is a part of the registry in ${outer}.`, hint);
}

/** With paths from the registry's root. A pipeline that is already there is the team's own, and gets a file to include. */
function pipelineFor(host: "github" | "gitlab", top: string, prefix: string): Write[] {
  const up = prefix.replace(/[^/]+/g, "..");
  return pipelineFiles(host, { prefix }).map(({ path, text }) => {
    const there = readCapped(join(top, path));
    const isTaken = path === ".gitlab-ci.yml" && there !== undefined && String(there) !== text;
    return { path: up + (isTaken ? GITLAB_PART : path), text };
  });
}

/** Throws where the file is there and holds something else. */
function isWritten(root: string, { path, text }: Write): boolean {
  const there = readCapped(join(root, path));
  if (there === undefined || String(there) === text) return there !== undefined;
  throw new ConflictError(
    "already-exists",
    `${path} already exists. Nothing was written.`,
    "Move it aside, and try again.",
  );
}
