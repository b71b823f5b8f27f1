/** Git's history, less what a principal may not read in it. */
import type { HistoryEntry } from "../../console/api-types.ts";
import { type Change, type LogQuery, readLog, withoutSensitiveText } from "../../history/index.ts";
import { git, records } from "../../source/git.ts";
import type { Principal } from "../access/roles.ts";
import type { Part } from "../registry/tree.ts";
import type { Site } from "./site.ts";

export async function changesFor(site: Site, principal: Principal, query: LogQuery): Promise<HistoryEntry[]> {
  const { repo, commit } = site.history();
  const { snapshot } = site.follower.tree;
  const changes = await readLog(repo, commit, query);
  const shown = principal.sensitive ? changes : withoutSensitiveText(snapshot, [...changes, ...(await markings(site))]);
  const entries = changes.map((change, index) =>
    shown[index] === change ? change : { ...(shown[index] as Change), redacted: true },
  );
  return withOwnComments(site, principal, entries);
}

const marked = new WeakMap<Part, Change[]>();

/** The changes that marked or unmarked a prompt. A filter may leave them out, and the prompt may be gone by now. */
async function markings(site: Site): Promise<Change[]> {
  const { shared } = site.follower.tree;
  const { repo, commit } = site.history();
  const isMarking = ({ changes }: Change): boolean =>
    Object.keys(changes).some((field) => /(?:^|:)sensitive$/.test(field));
  const found = marked.get(shared) ?? (await readLog(repo, commit, { basesOnly: true })).filter(isMarking);
  marked.set(shared, found);
  return found;
}

/** A commit's message may speak of any file in it, so a bound token reads only those of commits that were all its own. */
export async function withOwnComments<T extends { commit?: string | null; comment?: string }>(
  site: Site,
  { tenant }: Principal,
  entries: T[],
): Promise<T[]> {
  const ids = [...new Set(entries.flatMap(({ commit }) => commit ?? []))];
  if (tenant === undefined || ids.length === 0) return entries;
  const { repo } = site.history();
  const args = [
    "log",
    "--stdin",
    "--no-walk",
    "-z",
    "--format=%x01%H",
    "--name-only",
    "--no-renames",
    "--no-relative",
    "--no-show-signature",
    "--root",
    "--diff-merges=first-parent",
  ];
  const own = new Set<string>();
  let current = "";
  for (const field of records(await git(repo, args, { input: `${ids.join("\n")}\n` }))) {
    const line = field.trimStart();
    if (line.startsWith("\x01")) {
      current = line.slice(1);
      own.add(current);
    } else if (!line.startsWith(`${repo.prefix}tenants/${tenant}/`)) own.delete(current);
  }
  return entries.map((entry) => (!entry.commit || own.has(entry.commit) ? entry : { ...entry, comment: "" }));
}
