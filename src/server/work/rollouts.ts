/**
 * Checks each canary once a window. The bookmark spares replicas from all reading the same outcomes. A step is taken
 * once even without it, because a plan that loses the race for the branch is made again, and finds nothing left to do.
 */
import { type CheckPlan, lastWindowEnd, planCheck } from "../../release/index.ts";
import type { Principal } from "../access/roles.ts";
import { reasonOf } from "../log.ts";
import { withGates } from "./release.ts";
import type { Site } from "./site.ts";
import { write } from "./write.ts";

/** A stored format: each canary's last check, by its prompt. */
interface Checked {
  /** The end of the last window that it saw. */
  window: string;
  /** The step that waits on a branch for review, which is not proposed a second time. */
  proposed?: string;
}

const CONTROLLER: Principal = { id: "control", name: "promptpatch", role: "platform-admin", sensitive: true };
/** Clients send outcomes in batches, so a window's last ones arrive after it has ended. */
const GRACE_MS = 2000;

export async function checkRollouts(site: Site): Promise<void> {
  if (site.options.readOnly) return;
  const windows = finishedWindows(site);
  if (windows.size === 0) return;
  await site.store.advance("rollouts", async (stored = "{}") => {
    const checked = new Map(Object.entries<Checked>(JSON.parse(stored)).filter(([prompt]) => windows.has(prompt)));
    for (const [prompt, window] of windows) {
      const last = checked.get(prompt);
      if (last?.window === window || site.stopping.aborted) continue;
      try {
        checked.set(prompt, { window, proposed: await check(site, prompt, last?.proposed) });
      } catch (thrown) {
        failed(site, prompt, thrown);
      }
    }
    return JSON.stringify(Object.fromEntries(checked));
  });
}

function finishedWindows(site: Site): Map<string, string> {
  const { snapshot } = site.follower.tree;
  const windows = new Map<string, string>();
  for (const prompt of snapshot.promptNames().filter((name) => snapshot.prompt(name)?.release)) {
    try {
      const end = lastWindowEnd(snapshot, prompt, new Date(Date.now() - GRACE_MS));
      if (end) windows.set(prompt, end);
    } catch (thrown) {
      failed(site, prompt, thrown);
    }
  }
  return windows;
}

/** It is tried again at the next turn. One prompt's fault must not keep another's bad canary in service. */
function failed({ log }: Site, prompt: string, thrown: unknown): void {
  log("error", "rollout-check-failed", { prompt, reason: reasonOf(thrown) });
}

/** Gives the step that now waits for review, if one does. */
async function check(site: Site, prompt: string, proposed: string | undefined): Promise<string | undefined> {
  await site.follower.readyToWrite();
  let plan!: CheckPlan;
  const step = (): string => `${plan.decision} ${plan.health?.version} ${plan.health?.since}`;
  const { commit, branch } = await withGates(site, CONTROLLER, false, (context) =>
    write(
      site,
      { principal: CONTROLLER },
      async (snapshot) => {
        plan = await planCheck(snapshot, { prompt }, context);
        return step() === proposed ? { ...plan, writes: [] } : plan;
      },
      { lintOnly: true, urgent: true },
    ),
  );
  const { decision, summary, health } = plan;
  const level = !commit ? "debug" : decision === "rollback" ? "warn" : "info";
  site.log(level, "rollout-checked", { prompt, version: health?.version, decision, summary, commit, branch });
  return branch ? step() : proposed;
}
