/** `rollback PROMPT`, for a prompt with releases or without. */
import type { Plan } from "../change/plan.ts";
import { PromptpatchError } from "../core/errors.ts";
import { isLine, majorOf } from "../core/names.ts";
import type { Step } from "../core/release.ts";
import { isReleased } from "../core/routing.ts";
import { planRollback } from "../history/rollback.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { git, type Repo } from "../source/git.ts";
import { planStopExperiment } from "./experiments.ts";
import { openLedger, pauseExperiments, planOf, type Stamp } from "./state.ts";
import { planReleaseRollback } from "./withdraw.ts";

interface UndoRequest {
  prompt: string;
  /** A number of the log's, or a published version. */
  to?: number | string;
  line?: string;
  /** Restore the editable files, though published versions are what is served. */
  draft?: boolean;
  reason?: string;
  force?: boolean;
}

export interface UndoPlan extends Plan {
  /** What it returns to. Not set where it only pauses experiments, or switches a feature off. */
  version?: number | string;
  notes: string[];
}

type History = () => Promise<{ repo: Repo; commit: string }>;

/** Undoes the latest change to what is served, which may be a feature that an experiment shipped. */
export async function planPromptRollback(
  history: History,
  snapshot: Snapshot,
  request: UndoRequest,
  stamp: Stamp,
): Promise<UndoPlan> {
  const { prompt, to, draft, line, reason } = request;
  const { experiments = [], versions = [] } = snapshot.prompt(prompt)?.release?.value ?? {};
  const shipped = experiments.filter((each) => each.shipped && !each.tenant).sort((a, b) => lastStep(b) - lastStep(a));
  const isLive = [...versions, ...experiments].some(({ state }) => state === "canary" || state === "running");
  const [latest] = shipped;
  if (latest && !isLive && !draft && to === undefined && line === undefined) {
    const defaults = versions.filter(({ state }) => state === "default").map(lastStep);
    const changed = defaults.length > 0 ? Math.max(...defaults) : await lastEdit(history, prompt);
    if (lastStep(latest) >= changed) {
      const plan = planStopExperiment(snapshot, { id: latest.id, reason: reason ?? "Rolled back." }, stamp);
      return { ...plan, notes: [...plan.notes, "The base is as it was. Roll back again to go further."] };
    }
  }
  const plan = await planBaseRollback(history, snapshot, request, stamp);
  const kept = shipped.map(
    ({ id, shipped }) => `Feature ${shipped} stays on; \`prompt experiment stop ${id}\` ends that.`,
  );
  return { ...plan, notes: [...plan.notes, ...kept] };
}

function lastStep({ history }: { history?: readonly Step[] }): number {
  return Date.parse(history?.at(-1)?.at ?? "") || 0;
}

/** When the prompt's editable files last changed, in milliseconds. */
async function lastEdit(history: History, prompt: string): Promise<number> {
  const { repo, commit } = await history();
  const folder = `${repo.prefix}registry/${prompt}`;
  const paths = [`:(literal)${folder}`, ...["yaml", "yml"].map((end) => `:(literal,exclude)${folder}/release.${end}`)];
  return 1000 * Number(await git(repo, ["log", "-1", "--first-parent", "--format=%ct", commit, "--", ...paths]));
}

async function planBaseRollback(
  history: History,
  snapshot: Snapshot,
  request: UndoRequest,
  stamp: Stamp,
): Promise<UndoPlan> {
  const { prompt, to, force, draft } = request;
  // A prompt that has been deleted is not in the snapshot, and a variant has no releases of its own.
  const found = snapshot.prompt(prompt);
  const hasVersions = found !== undefined && isReleased(found);
  const isTesting = found?.release?.value?.experiments.some(({ state }) => state === "running") ?? false;
  if (typeof to === "string" || (!draft && to === undefined && (hasVersions || isTesting))) {
    const line = request.line === undefined || isLine(request.line) ? request.line : `v${majorOf(request.line)}`;
    const plan = planReleaseRollback(snapshot, { ...request, to, line }, stamp);
    if (!hasVersions) plan.notes.push("The base is as it was. Roll back again to restore its earlier version.");
    return plan;
  }
  if (hasVersions && !draft) {
    const hint = "Give a published version, such as --to 1.2.0. To restore an earlier draft, add --draft.";
    throw new PromptpatchError("usage", `${prompt} serves published versions, so ${to} would change no traffic.`, hint);
  }
  const { repo, commit } = await history();
  const restored = await planRollback(repo, commit, snapshot, { prompt, to, force, reason: request.reason });
  if (!isTesting || hasVersions) return { ...restored, notes: [] };
  const ledger = openLedger(snapshot, prompt);
  pauseExperiments(ledger, stamp, request.reason ?? "Rolled back.", () => true);
  return { ...restored, writes: [...restored.writes, ...planOf(ledger, "").writes], notes: ledger.notes };
}
