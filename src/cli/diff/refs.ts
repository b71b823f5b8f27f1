/** `diff [TENANT] --from REF [--to REF]`. */
import { diagnosticJson } from "../../core/json.ts";
import { findPrompt } from "../../core/lineage.ts";
import { printableLine } from "../../core/printable.ts";
import { findTenant } from "../../core/resolve.ts";
import { diffRegistries, type RegistryDiff } from "../../diff/across.ts";
import { countOf, listed, maskedGroups, namesOf } from "../../diff/names.ts";
import { scopeOf } from "../../diff/scope.ts";
import { type Sides, sidesOf } from "../../diff/worktree.ts";
import { locate } from "../../load/locate.ts";
import { openSnapshot } from "../../load/snapshot.ts";
import { commitSource, resolveCommit } from "../../source/commit.ts";
import { requireRepo } from "../../source/git.ts";
import type { GitSource } from "../../source/tree.ts";
import { note, print, printJson, reportFindings } from "../output.ts";
import { noteDiagnostics } from "../show-prompt.ts";
import { openWorkspace } from "../workspace.ts";
import { type DiffStyle, diffLines } from "./text.ts";

export interface RefFlags {
  from?: string;
  to?: string;
  prompt?: string;
  context?: number;
  json?: boolean;
}

const MOST_NAMES = 20;

/** Prints the diff, and tells whether there is a difference. */
export async function showRefDiff(tenant: string | undefined, flags: RefFlags, style: DiffStyle): Promise<boolean> {
  const { from = "HEAD", to, prompt, context } = flags;
  const tenants = tenant === undefined ? undefined : [tenant];
  const { root, snapshot } = await openWorkspace({ ref: to, tenants });
  const repo = requireRepo(root);
  const commit = await resolveCommit(repo, from);
  const { source, cache } = snapshot;
  const sides: Sides =
    to === undefined
      ? await sidesOf(repo, source, commit, tenants)
      : { before: await commitSource(repo, commit, { tenants, reuse: source as GitSource }), after: source };
  const [before, after] = [openSnapshot(sides.before, cache), openSnapshot(sides.after, cache)];
  if (tenant !== undefined && !before.tenant(tenant)) findTenant(snapshot, tenant);
  if (prompt !== undefined && !before.prompt(prompt)) findPrompt(after, prompt);

  const result = diffRegistries(scopeOf(before, after, sides.paths), after, { tenant, prompt, context });
  const { groups, masked } = result;
  const faults = [...result.faults, ...(tenants ? [] : after.problems())];
  if (flags.json) {
    const diagnostics = locate(after.source, faults).map(diagnosticJson);
    printJson({
      changed: groups.length > 0,
      from: commit,
      to: after.source.commit ?? null,
      groups,
      masked,
      diagnostics,
    });
  } else {
    if (groups.length + masked.length > 0) print(textOf(result, style));
    else if (faults.length === 0) note("No difference.");
    await noteDiagnostics(after.source, faults);
  }
  if (faults.length > 0) reportFindings();
  return groups.length > 0;
}

function textOf({ groups, masked }: RegistryDiff, style: DiffStyle): string {
  const { paint } = style;
  const changes = groups.map(({ prompt, members, ...diff }) => {
    const state = members.every(({ before }) => before === null)
      ? " (new)"
      : members.every(({ after }) => after === null)
        ? " (removed)"
        : "";
    const heading = `${prompt}, for ${countOf(members)}${state}: ${listed(namesOf(members), MOST_NAMES)}`;
    return [paint.bold(printableLine(heading)), ...diffLines(diff, style)].join("\n");
  });
  const missed = maskedGroups(masked).map(
    ({ sentence, members }) => `${paint.yellow(printableLine(sentence))}\n  ${listed(namesOf(members), MOST_NAMES)}`,
  );
  return [...changes, ...missed].join("\n\n");
}
