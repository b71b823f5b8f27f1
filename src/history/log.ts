/** Git's history as numbered versions of each prompt's files and each tenant's. */
import { type Effective, resolvePrompt } from "../core/resolve.ts";
import { listTargets } from "../core/targets.ts";
import type { Repo } from "../source/git.ts";
import { unlessBroken } from "./candidates.ts";
import { type Commit, type FileStep, readCommits } from "./commits.ts";
import { changedFields, effectiveFields, type FieldChanges, fieldsOf } from "./fields.ts";
import { type Blobs, isServedFile, readSteps, startReplay } from "./replay.ts";
import { parseTime } from "./time.ts";

type ChangeType = "CREATE" | "UPDATE" | "DELETE" | "ACTIVATE" | "DEACTIVATE";

export interface Change {
  /** Counts the commits to this prompt's or tenant's folder, from 1. `null` for a base's change in a tenant's log. */
  version: number | null;
  change_type: ChangeType;
  /** Whose files changed. */
  source: "base" | "tenant";
  tenant: string | null;
  prompt: string | null;
  changes: FieldChanges;
  files: string[];
  author: string;
  email: string;
  comment: string;
  commit: string;
  at: string;
}

export interface LogQuery {
  /** With `prompt` too, only the changes that concern that prompt. With neither, everything. */
  tenant?: string;
  prompt?: string;
  /** Leave out the tenants' changes from a log of everything. */
  basesOnly?: boolean;
  /** Times in ISO 8601. */
  since?: string;
  until?: string;
  /** A part of the author's name or address. */
  author?: string;
  /** The newest so many. */
  limit?: number;
}

/** One commit's changes to one prompt's or tenant's folder. */
interface Revision {
  folder: string;
  version: number;
  commit: Commit;
  steps: FileStep[];
  /** Whether the folder had a base or patch file, or failing that any file, before and after. */
  existed: boolean;
  exists: boolean;
}

const MAIN_FILE = /^registry\/[^/]+\/v\d+\.ya?ml$|\/patches\.ya?ml$/;

/** Versions follow first parents, so a merged pull request is one version, and numbers never shift. */
export function mainLine(repo: Repo, tip: string, paths: readonly string[]): Promise<Commit[]> {
  return readCommits(repo, ["--first-parent", tip], paths);
}

/** Oldest first. */
export function revisionsOf(commits: readonly Commit[]): Revision[] {
  const states = new Map<string, { version: number; main: number; all: number }>();
  return commits.flatMap((commit) => {
    const byFolder = new Map<string, FileStep[]>();
    for (const step of commit.files) {
      const folder = /^(?:registry|tenants)\/[^/]+(?=\/)/.exec(step.path)?.[0];
      if (folder) byFolder.set(folder, [...(byFolder.get(folder) ?? []), step]);
    }
    return [...byFolder].map(([folder, steps]): Revision => {
      const old = states.get(folder) ?? { version: 0, main: 0, all: 0 };
      const growth = (some: FileStep[]): number =>
        some.filter((step) => step.after).length - some.filter((step) => step.before).length;
      const main = old.main + growth(steps.filter(({ path }) => MAIN_FILE.test(path)));
      const state = { version: old.version + 1, main, all: old.all + growth(steps) };
      states.set(folder, state);
      const count = old.main > 0 || main > 0 ? "main" : "all";
      return { folder, version: state.version, commit, steps, existed: old[count] > 0, exists: state[count] > 0 };
    });
  });
}

/** Newest first. */
export async function readLog(repo: Repo, tip: string, query: LogQuery = {}): Promise<Change[]> {
  const { tenant, prompt, limit = Number.POSITIVE_INFINITY } = query;
  const everything = query.basesOnly ? ["registry"] : ["registry", "tenants"];
  const paths =
    tenant !== undefined
      ? ["registry", `tenants/${tenant}`]
      : prompt !== undefined
        ? [`registry/${prompt}`]
        : everything;
  const commits = await mainLine(repo, tip, paths);
  const credit = await creditMerges(repo, tip, commits, paths);
  const matches = filterOf(query);
  const isWanted = (commit: Commit): boolean => matches(commit, credit(commit, commit.files));

  const revisions = revisionsOf(commits).filter(({ folder }) => tenant === undefined || folder.startsWith("tenants/"));
  const wanted = revisions.filter(({ commit }) => isWanted(commit)).slice(tenant === undefined ? -limit : 0);
  const blobs = await readSteps(
    repo,
    wanted.flatMap(({ steps }) => steps),
    () => true,
  );
  let changes = wanted.map((revision) => describe(revision, blobs, credit(revision.commit, revision.steps)));
  if (tenant !== undefined) {
    const order = new Map(commits.map(({ id }, position) => [id, position]));
    const reached = await baseChangesReaching(repo, commits, tenant, prompt, isWanted, credit);
    const concerns = ({ prompt: own }: Change): boolean => prompt === undefined || own === null || own === prompt;
    changes = [...reached, ...changes.filter(concerns)].sort(
      (a, b) => (order.get(a.commit) ?? 0) - (order.get(b.commit) ?? 0),
    );
  }
  return changes.slice(-limit).reverse();
}

function filterOf({ since, until, author = "" }: LogQuery): (commit: Commit, writer: Commit) => boolean {
  const from = since ? parseTime(since) : Number.NEGATIVE_INFINITY;
  // A day alone means all of that day.
  const to = until ? parseTime(until.includes(":") ? until : `${until}T23:59:59`) : Number.POSITIVE_INFINITY;
  return ({ at }, writer) =>
    Date.parse(at) >= from &&
    Date.parse(at) <= to &&
    `${writer.author} ${writer.email}`.toLowerCase().includes(author.toLowerCase());
}

type Credit = (commit: Commit, steps: readonly FileStep[]) => Commit;

/** A merge says who merged. Who made the change, and why, is in the commit on the branch that wrote the file. */
async function creditMerges(
  repo: Repo,
  tip: string,
  commits: readonly Commit[],
  paths: readonly string[],
): Promise<Credit> {
  const key = ({ path, after }: FileStep): string => `${path} ${after?.oid}`;
  const writers = new Map<string, Commit[]>();
  if (commits.some(({ parents }) => parents.length > 1)) {
    const onMain = new Set(commits.map(({ id }) => id));
    for (const commit of await readCommits(repo, ["--no-merges", "--full-history", "--date-order", tip], paths)) {
      if (onMain.has(commit.id)) continue;
      for (const step of commit.files) writers.set(key(step), [...(writers.get(key(step)) ?? []), commit]);
    }
  }
  return (commit, steps) => {
    if (commit.parents.length < 2) return commit;
    const ordered = [...steps.filter(({ path }) => MAIN_FILE.test(path)), ...steps];
    return ordered.map((step) => writers.get(key(step))?.findLast(({ at }) => at <= commit.at)).find(Boolean) ?? commit;
  };
}

function stamp(
  commit: Commit,
  { author, email, comment }: Commit,
): Pick<Change, "author" | "email" | "comment" | "commit" | "at"> {
  return { author, email, comment, commit: commit.id, at: commit.at };
}

function describe({ folder, version, commit, steps, existed, exists }: Revision, blobs: Blobs, writer: Commit): Change {
  const [top, name = ""] = folder.split("/");
  const mains = steps.filter(({ path }) => MAIN_FILE.test(path));
  const changes: FieldChanges = {};
  const prompts = new Set<string | null>();
  let type: ChangeType = "UPDATE";
  for (const step of steps) {
    const { path } = step;
    const [before, after] = [step.before, step.after].map((file) => fieldsOf(blobs.get(file?.oid ?? ""), path));
    if (!before || !after) continue;
    const inner = path.slice(folder.length + 1).replace(/\.ya?ml$/, "");
    // A published version repeats the whole base, whose own changes are in the log already.
    for (const fields of inner.startsWith("versions/") ? [before, after] : []) {
      for (const field of fields.keys()) if (/^(?:base|features)\./.test(field)) fields.delete(field);
    }
    Object.assign(changes, changedFields(before, after, mains.length === 1 && mains[0] === step ? "" : `${inner}:`));
    const [was, is] = [before, after].map(
      (fields) => String(fields.get("status") ?? "active").toLowerCase() === "active",
    );
    if (mains.includes(step) && step.before && step.after && was !== is) type = is ? "ACTIVATE" : "DEACTIVATE";
    prompts.add(/^(?!agents\/)([^/]+)\//.exec(inner)?.[1] ?? null);
  }
  if (existed !== exists) type = exists ? "CREATE" : "DELETE";
  const isTenant = top === "tenants";
  return {
    version,
    change_type: type,
    source: isTenant ? "tenant" : "base",
    tenant: isTenant ? name : null,
    prompt: isTenant ? (prompts.size === 1 ? ([...prompts][0] ?? null) : null) : name,
    changes,
    files: steps.map(({ path }) => path),
    ...stamp(commit, writer),
  };
}

/** The commits to `registry/` that changed what the tenant is served, with the change as the tenant saw it. */
async function baseChangesReaching(
  repo: Repo,
  commits: readonly Commit[],
  tenant: string,
  only: string | undefined,
  isWanted: (commit: Commit) => boolean,
  credit: Credit,
): Promise<Change[]> {
  const replay = startReplay(
    await readSteps(
      repo,
      commits.flatMap(({ files }) => files),
      isServedFile,
    ),
  );
  const served = (): Map<string, Effective | undefined> => {
    const catalog = replay.catalog();
    const targets =
      catalog.tenant(tenant) && unlessBroken(() => listTargets(catalog, { tenants: [tenant], prompt: only }));
    return new Map(
      (targets ?? []).map((target) => [target.prompt, unlessBroken(() => resolvePrompt(catalog, target))]),
    );
  };
  return commits.flatMap((commit) => {
    const shared = commit.files.filter(({ path }) => path.startsWith("registry/"));
    const own = commit.files.filter((step) => !shared.includes(step));
    const before = shared.length > 0 && isWanted(commit) ? served() : undefined;
    replay.apply(shared);
    let after = before && served();
    replay.apply(own);
    // The tenant's files may have changed to fit the base, in the same commit.
    if (after && own.length > 0 && [...after.values()].includes(undefined)) after = served();
    return [...(before ?? [])].flatMap(([prompt, old]): Change[] => {
      const now = after?.get(prompt);
      const changes = changedFields(effectiveFields(old), effectiveFields(now));
      if (Object.keys(changes).length === 0) return [];
      if (old && now && old.version !== now.version) changes.version = { old: old.version, new: now.version };
      const type = old && now ? "UPDATE" : now ? "ACTIVATE" : "DEACTIVATE";
      const names = [prompt, ...((now ?? old)?.compiled.variants.map(({ name }) => name) ?? [])];
      const steps = shared.filter(({ path }) => names.includes(path.split("/")[1] ?? ""));
      const files = steps.map(({ path }) => path);
      return [
        {
          version: null,
          change_type: type,
          source: "base",
          tenant,
          prompt,
          changes,
          files,
          ...stamp(commit, credit(commit, steps)),
        },
      ];
    });
  });
}
