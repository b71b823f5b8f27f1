/** The control loop. Each job must be safe to run on several replicas at once. */
import { reasonOf } from "../log.ts";
import { every, type Repeating } from "../timing.ts";
import { sendNotices } from "./notices.ts";
import { checkRollouts } from "./rollouts.ts";
import type { Site } from "./site.ts";

const JOBS: Record<string, (site: Site) => Promise<void>> = { rollouts: checkRollouts, notices: sendNotices };

export function startControl(site: Site): Repeating | undefined {
  const { controlSeconds } = site.options;
  if (controlSeconds === undefined) return undefined;
  // Each has its own timer, so that a webhook that hangs cannot delay a rollback.
  const loops = Object.entries(JOBS).map(([job, run]) => {
    const turn = (): Promise<void> =>
      run(site).catch((thrown: unknown) => site.log("error", "control-failed", { job, reason: reasonOf(thrown) }));
    return every(controlSeconds, turn, 0);
  });
  return { stop: async () => void (await Promise.all(loops.map((loop) => loop.stop()))) };
}
