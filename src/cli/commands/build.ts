import { mkdirSync, realpathSync, statSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { Command } from "commander";
import { isError } from "../../core/diagnostic.ts";
import { InvalidError, NotFoundError, PromptpatchError } from "../../core/errors.ts";
import { shortSha } from "../../core/hash.ts";
import { findPrompt } from "../../core/lineage.ts";
import { plural, printableLine } from "../../core/printable.ts";
import { findTenant } from "../../core/resolve.ts";
import { surveyBundle } from "../../runtime/bundle/survey.ts";
import { addTypings, type Typings, typingsText } from "../../runtime/bundle/typings.ts";
import { makeBundle } from "../../runtime/bundle/write.ts";
import { replaceFile } from "../../source/replace-file.ts";
import { collect, type Flags, withFlags } from "../flags.ts";
import { note, print, printJson } from "../output.ts";
import { openWorkspace } from "../workspace.ts";

interface BuildFlags extends Pick<Flags, "ref" | "json"> {
  output?: string;
  types?: string;
  tenant?: string[];
  prompt?: string[];
  withoutSensitive?: boolean;
}

const STDOUT = "-";

export default function define(command: Command): void {
  withFlags(command, "ref", "json")
    .option("-o, --output <file>", "write the bundle here; - is stdout")
    .option("--types <file>", "write TypeScript types for the prompts' names and variables")
    .option("--tenant <name>", "only this tenant, with no sign of the others; may be repeated", collect)
    .option("-p, --prompt <name>", "only this prompt; may be repeated", collect)
    .option("--without-sensitive", "leave out the prompts that are marked sensitive")
    .action(build);
}

function checkTargets({ output, types, json }: BuildFlags): void {
  const refuse = (message: string, hint: string): never => {
    throw new PromptpatchError("usage", message, hint);
  };
  if (!output && !types) refuse("Nothing says where to write.", "Give -o bundle.json, --types prompts.ts, or both.");
  if (output && types && resolve(output) === resolve(types)) refuse("-o and --types are the same.", "Name two files.");
  if (json && [output, types].includes(STDOUT)) refuse("--json needs stdout for itself.", "Name a file.");
}

async function build(flags: BuildFlags): Promise<void> {
  checkTargets(flags);
  const { output, types, withoutSensitive } = flags;
  const [tenants, prompts] = [flags.tenant, flags.prompt].map((names) => names?.flatMap((name) => name.split(",")));
  const { snapshot } = await openWorkspace({ ref: flags.ref });
  snapshot.settings();
  for (const name of tenants ?? []) findTenant(snapshot, name);
  for (const name of prompts ?? []) findPrompt(snapshot, name);

  const { commit } = snapshot.source;
  const bundle = makeBundle(snapshot, { tenants, prompts, withoutSensitive, commit });
  const typings: Typings = new Map();
  const faults = [
    // A stray file under tenants/ may be some tenant's patches, but not those of a tenant that was found.
    ...snapshot.problems().filter(({ file }) => !(tenants && file?.startsWith("tenants/"))),
    ...surveyBundle(snapshot, bundle, (effective) => types && addTypings(typings, effective)),
  ].filter(isError);
  if (faults.length > 0) {
    note("Nothing was written, because of these faults:\n");
    throw new InvalidError(faults);
  }
  if (bundle.prompts.length === 0) {
    const hint = "Add one with `prompt import`, or leave out --without-sensitive.";
    throw new NotFoundError("unknown-prompt", "The bundle would hold no prompt.", hint);
  }

  if (output) writeTo(output, bundle.text);
  if (types) writeTo(types, typingsText(typings));
  const { checksum, prompts: included, tenants: listed } = bundle;
  if (flags.json) {
    const files = { output: output ?? null, types: types ?? null };
    return printJson({ ...files, checksum, commit: commit ?? null, prompts: included, tenants: listed });
  }
  const holds = `${plural(included.length, "prompt")}, ${plural(listed.length, "tenant")}`;
  if (output) note(`Wrote ${printableLine(output)}: ${holds}, checksum ${shortSha(checksum)}.`);
  if (types) note(`Wrote ${printableLine(types)}: types for ${plural(typings.size, "prompt")}.`);
}

function writeTo(path: string, text: string): void {
  if (path === STDOUT) print(text.trimEnd());
  else if (statSync(path, { throwIfNoEntry: false })?.isFile() === false) writeFileSync(path, text);
  else replaceTarget(path, text);
}

/** A link stays a link, and a file keeps its mode. */
function replaceTarget(path: string, text: string): void {
  const stats = statSync(path, { throwIfNoEntry: false });
  const target = stats ? realpathSync(path) : path;
  mkdirSync(dirname(target), { recursive: true });
  replaceFile(target, text, { mode: stats?.mode });
}
