/** Keeps the tree at the branch's newest commit, and lands commits on it, one at a time. */
import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { FileChange } from "../../change/plan.ts";
import { InvalidError, NotFoundError } from "../../core/errors.ts";
import { linkFault } from "../../load/layout.ts";
import { type Repo, tryGit } from "../../source/git.ts";
import { type Author, createCommit } from "../../source/write-commit.ts";
import { type Log, reasonOf } from "../log.ts";
import type { ApiOptions } from "../options.ts";
import { HttpError } from "../problem.ts";
import { coalesced, newQueue } from "../timing.ts";
import { advance, type Tree, type Update } from "./tree.ts";
import { commitUpdate, folderUpdate } from "./updates.ts";
import { checkoutUpstream, remoteUnavailable, remoteUpstream, type Upstream } from "./upstream.ts";

export interface Proposal {
  changes: readonly FileChange[];
  author: Author;
  message: string;
}

/** `branch` is set where the commit waits there for review. */
export interface Landed {
  commit: string;
  branch?: string;
}

export interface Follower {
  readonly tree: Tree;
  /** Throws `no-history` while a folder is served in place of a commit. */
  repo(): Repo;
  /** Catches up. A failure is reported to the listener, and the last tree stays. */
  sync(): Promise<void>;
  /** Catches up, or throws why no write can be made. */
  readyToWrite(): Promise<void>;
  /** Commits on the newest tree, if `holds` says that the proposal is still right for it. */
  land(proposal: Proposal, holds: (now: Tree) => Promise<boolean>): Promise<Landed | undefined>;
}

export interface Listener {
  /** If it throws, the tree stays where it was. */
  moved(from: Tree | undefined, to: Tree): void;
  synced(ok: boolean): void;
}

const PATIENCE_MS = 60_000;

export async function openFollower(
  options: ApiOptions,
  dataDir: () => string,
  log: Log,
  listener: Listener,
): Promise<Follower> {
  const { remote, root } = options;
  let upstream = remote === undefined ? undefined : await remoteUpstream(options, remote, dataDir(), log);
  let tree: Tree | undefined;
  let failure: unknown;
  const queue = newQueue();

  const apply = (update: Update | undefined): void => {
    if (!update) return;
    const next = advance(tree, update);
    // Every tenant would seem to have no folder, and get the bare base.
    if (next.shared.files.has("tenants")) throw new InvalidError([linkFault("tenants")]);
    listener.moved(tree, next);
    tree = next;
  };
  const moveTo = async ({ repo }: Upstream, commit: string): Promise<void> => {
    if (commit !== tree?.commit) apply(await commitUpdate(repo, tree?.commit, commit));
  };
  const pull = async (): Promise<void> => {
    upstream ??= await checkoutUpstream(options);
    const tip = await upstream?.tip();
    if (upstream && tip && (tree?.commit || (await holdsRegistry(upstream.repo, tip)))) return moveTo(upstream, tip);
    if (tree?.commit) throw new Error("The served branch is gone.");
    if (remote === undefined) return apply(folderUpdate(root, tree));
    const hint = "If the registry is in a folder of that repository, name it with --remote-dir.";
    throw new NotFoundError("no-registry", "The remote's branch has no registry/ folder.", hint);
  };
  const tryPull = async (): Promise<void> => {
    const before = failure;
    failure = await pull().then(
      () => undefined,
      (thrown: unknown) => thrown,
    );
    if (failure && !before && tree) log("error", "sync-failed", { reason: reasonOf(failure) });
    if (before && !failure) log("info", "sync-recovered");
    listener.synced(!failure);
  };
  const sync = coalesced(queue, tryPull);

  await sync();
  const lastKnown = tree || failure instanceof NotFoundError ? undefined : await upstream?.lastKnown?.();
  if (upstream && lastKnown) await moveTo(upstream, lastKnown);
  if (!tree) throw failure;

  const writable = (): { upstream: Upstream; parent: string } => {
    if (failure) throw remote === undefined ? failure : remoteUnavailable();
    if (!upstream || !tree?.commit) throw noHistory();
    if (upstream.branch) return { upstream, parent: tree.commit };
    const hint = "Check out a branch and restart the server, or name one with --branch.";
    throw new HttpError(409, "detached-head", "The server follows no branch, so it cannot commit.", hint);
  };

  const land: Follower["land"] = async (proposal, holds) => {
    const deadline = Date.now() + PATIENCE_MS;
    for (let attempt = 1; Date.now() < deadline; attempt++) {
      const { upstream, parent } = writable();
      if (!(await holds(tree as Tree))) return undefined;
      const commit = await createCommit(upstream.repo, { ...proposal, parent });
      if (options.review) {
        const branch = reviewBranch(parent, proposal.changes);
        return { commit: await upstream.propose(commit, branch), branch };
      }
      if (await upstream.publish(parent, commit)) {
        apply({ commit, revision: commit, files: proposal.changes.map(({ path, after }) => [path, after ?? null]) });
        return { commit };
      }
      await sleep(Math.random() * Math.min(200, 10 * attempt));
      await tryPull();
    }
    const message = "The branch stayed locked, or kept moving. Nothing was written.";
    throw new HttpError(503, "busy", message, "Try again shortly.", { retry_after: 5 });
  };

  return {
    get tree() {
      return tree as Tree;
    },
    repo() {
      if (!upstream || !tree?.commit) throw noHistory();
      return upstream.repo;
    },
    sync,
    readyToWrite: () => sync().then(() => void writable()),
    land: (proposal, holds) => queue(() => land(proposal, holds)),
  };
}

async function holdsRegistry(repo: Repo, commit: string): Promise<boolean> {
  const has = async (path: string): Promise<boolean> =>
    (await tryGit(repo, ["cat-file", "-e", `${commit}:${repo.prefix}${path}`])).status === 0;
  return (await has("registry")) || has("promptpatch.yaml");
}

function noHistory(): HttpError {
  const hint = "Commit the registry: `git init && git add . && git commit`. The server picks that up by itself.";
  return new HttpError(
    409,
    "no-history",
    "The registry is not in a git commit, so it has no history to read or add to.",
    hint,
  );
}

/** A change sent twice makes one branch. The parent counts, or one that was merged and undone could never be sent again. */
function reviewBranch(parent: string, changes: readonly FileChange[]): string {
  const hash = createHash("sha256").update(parent);
  for (const { path, before = "", after = "" } of changes)
    hash.update(`${path}\0${before.length}\0`).update(before).update(after);
  const subject = changes[0]?.path.split("/")[1]?.replace(/[^\w-]/g, "-");
  return `promptpatch/${subject}-${hash.digest("hex").slice(0, 10)}`;
}
