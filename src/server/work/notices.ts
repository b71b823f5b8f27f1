/** Tells the tenants that a base's change leaves behind. A bookmark in the store makes one replica do it. */
import { deliverNotices, noticesBetween } from "../../migrate/index.ts";
import { tryGit } from "../../source/git.ts";
import { isAncestor } from "../../source/write-commit.ts";
import { advance } from "../registry/tree.ts";
import { commitUpdate } from "../registry/updates.ts";
import type { Site } from "./site.ts";

/** A stored format. */
interface Bookmark {
  /** All notices up to this commit have been sent. */
  commit: string;
  /** While some fail: the commit that they lead to, the ids that did arrive, and the rounds so far. */
  pending?: { to: string; sent: string[]; rounds: number; not_before: number };
}

const MAX_ROUNDS = 20;
const LONGEST_PAUSE_SECONDS = 3600;

export async function sendNotices(site: Site): Promise<void> {
  const { commit } = site.follower.tree;
  if (commit === undefined || !site.settings().notify?.webhook) return;
  await site.store.advance("notices", async (stored) =>
    JSON.stringify(stored ? await step(site, JSON.parse(stored)) : { commit }),
  );
}

async function step(site: Site, bookmark: Bookmark): Promise<Bookmark> {
  const { pending } = bookmark;
  const last = pending?.to ?? bookmark.commit;
  if (pending ? Date.now() < pending.not_before : last === site.follower.tree.commit) return bookmark;
  // Another replica may be ahead of this one, and going back would tell of the change in reverse.
  await site.follower.readyToWrite();
  const { tree } = site.follower;
  const { repo, commit: tip } = site.history();
  if (!(await isAncestor(repo, last, tip))) {
    site.log("warn", "notices-skipped", { reason: "The branch was rewritten.", from: last, to: tip });
    return { commit: tip };
  }
  const to = pending?.to ?? tip;
  const shared = await tryGit(repo, [
    "diff-tree",
    "--quiet",
    "-r",
    bookmark.commit,
    to,
    "--",
    `${repo.prefix}registry`,
  ]);
  if (shared.status === 0) return { commit: to };

  const [before, after] = await Promise.all(
    [bookmark.commit, to].map(async (each) => advance(tree, await commitUpdate(repo, tip, each)).snapshot),
  );
  const webhook = site.settings().notify?.webhook;
  if (!before || !after || !webhook) return bookmark;
  const sent = new Set(pending?.sent);
  const notices = noticesBetween(before, after).filter(({ id }) => !sent.has(id));
  const deliveries = await deliverNotices(notices, webhook, { signal: site.stopping });
  const rounds = (pending?.rounds ?? 0) + 1;
  for (const { delivered, id, tenant, prompt, error } of deliveries) {
    if (delivered) sent.add(id);
    const event = delivered ? "notice-sent" : rounds < MAX_ROUNDS ? "notice-failed" : "notice-dropped";
    site.log(delivered ? "info" : "error", event, { id, tenant, prompt, reason: error ?? undefined });
  }
  if (rounds >= MAX_ROUNDS || deliveries.every(({ delivered }) => delivered)) return { commit: to };
  const pause = Math.min(LONGEST_PAUSE_SECONDS, (site.options.controlSeconds ?? 1) * 2 ** (rounds - 1));
  return { commit: bookmark.commit, pending: { to, sent: [...sent], rounds, not_before: Date.now() + pause * 1000 } };
}
