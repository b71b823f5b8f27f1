/** Undoing a change, archiving and reactivating: each is a new change, and history is never rewritten. */
import { type Plan, readText, type Write } from "../change/plan.ts";
import { editYaml } from "../change/yaml-write.ts";
import { bindingsOf } from "../core/bindings.ts";
import { ConflictError, NotFoundError } from "../core/errors.ts";
import { findPrompt, leadingLine, unknownLine } from "../core/lineage.ts";
import { named } from "../core/model.ts";
import type { PromptRef } from "../core/names.ts";
import { openSnapshot, type Snapshot } from "../load/snapshot.ts";
import { commitSource } from "../source/commit.ts";
import type { Repo } from "../source/git.ts";
import { filesUnder, type Source } from "../source/source.ts";
import { isShallow, UNSHALLOW } from "./commits.ts";
import { mainLine, revisionsOf } from "./log.ts";

interface RollbackRequest {
  /** A tenant's files, or with `prompt` too, its files for that prompt. With only `prompt`, that prompt's own. */
  tenant?: string;
  prompt?: string;
  /** A version as the log numbers them; by default, the one before the last change. */
  to?: number;
  reason?: string;
  /** Overwrite changes that are not committed. */
  force?: boolean;
}

interface RollbackPlan extends Plan {
  version: number;
  commit: string;
}

/** What is published stays published, and `release.yaml` changes only by its own steps. */
const RELEASE_FILE = /^registry\/[^/]+\/(?:versions\/|release\.ya?ml$)/;

/** `tip` is the commit that `snapshot` stands on. */
export async function planRollback(
  repo: Repo,
  tip: string,
  snapshot: Snapshot,
  request: RollbackRequest,
): Promise<RollbackPlan> {
  const { tenant, prompt } = request;
  const folder = tenant === undefined ? `registry/${prompt}` : `tenants/${tenant}`;
  const tenants = tenant === undefined ? [] : [tenant];
  const [commits, head] = await Promise.all([mainLine(repo, tip, [folder]), commitSource(repo, tip, { tenants })]);
  const revisions = revisionsOf(commits);
  const isOurs = (path: string, among: readonly Snapshot[]): boolean =>
    !RELEASE_FILE.test(path) && (!tenant || !prompt || among.some((each) => belongsTo(each, tenant, prompt, path)));

  const last = revisions.findLast(({ steps }) => steps.some(({ path, after }) => !after || isOurs(path, [snapshot])));
  const version = request.to ?? (last?.version ?? 0) - 1;
  const target = revisions[version - 1]?.commit.id;
  if (!target) {
    const has = revisions.length > 1 ? `Its versions are 1 to ${revisions.length}` : "It has no earlier version";
    const hint = (await isShallow(repo)) ? UNSHALLOW : `${has}; \`prompt log\` lists them.`;
    throw new NotFoundError(
      "unknown-version",
      `${folder} has no ${request.to ? `version ${version}` : "version to go back to"}.`,
      hint,
    );
  }

  const old = await commitSource(repo, target, { tenants });
  const among = [snapshot, openSnapshot(head), openSnapshot(old)];
  const paths = new Set([...filesUnder(old, folder), ...filesUnder(head, folder)]);
  const writes = [...paths].flatMap((path): Write[] => {
    if (old.files.get(path)?.oid === head.files.get(path)?.oid || !isOurs(path, among)) return [];
    const text = readText(old, path);
    if (!request.force) assertCommitted(snapshot.source, head, path, text);
    return [{ path, text: text ?? null }];
  });
  return {
    message:
      `Roll back ${tenant ?? prompt} to version ${version}\n\nRestores ${folder} as it was in ${target}. ${request.reason ?? ""}`.trim(),
    writes,
    version,
    commit: target,
  };
}

/** `tenant.yaml` is shared by all of a tenant's prompts, so it goes with whichever is rolled back only if there is no other. */
function belongsTo(snapshot: Snapshot, tenant: string, prompt: string, path: string): boolean {
  // Where the file is absent, so may be the folder that would tell whose it is.
  if (!snapshot.source.read(path)) return false;
  const found = snapshot.tenant(tenant);
  const bindings = found ? bindingsOf(snapshot, found).prompts : [];
  if (path === found?.profile?.path) return bindings.every((binding) => binding.prompt === prompt);
  const around = found?.folders.findLast((folder) => path.startsWith(`${folder.path}/`));
  const own = bindings.find((binding) => binding.prompt === prompt);
  return Boolean(own?.agents.some(({ file }) => file.path === path) || (around && own?.folders.includes(around)));
}

function assertCommitted(source: Source, head: Source, path: string, wanted: string | undefined): void {
  const current = readText(source, path);
  if (current === wanted || current === readText(head, path)) return;
  throw new ConflictError(
    "uncommitted-changes",
    `${path} has changes that are not committed.`,
    "Commit them, or overwrite them with --force.",
  );
}

/** Archives every line of a prompt, or activates its leading one; or just the line that `ref` names. */
export function planStatus(snapshot: Snapshot, ref: PromptRef, status: "active" | "archived"): Plan {
  const prompt = findPrompt(snapshot, ref.name);
  const line = ref.version === undefined ? undefined : named(prompt.lines, ref.version);
  if (ref.version !== undefined && !line) throw unknownLine(prompt, ref.version, undefined);
  const archived = prompt.lines.filter(({ file }) => file.value?.status === "archived");
  const waking = archived.length === prompt.lines.length ? archived : [leadingLine(prompt, true) ?? []].flat();
  const lines = line ? [line] : status === "archived" ? prompt.lines : waking;
  const writes = lines.flatMap(({ file: { path, value } }): Write[] => {
    if (value?.status === status) return [];
    const text = editYaml(readText(snapshot.source, path) ?? "", path, (document) => {
      if (status === "active") document.delete("status");
      else document.set("status", status);
    });
    return [{ path, text }];
  });
  return { message: `${status === "active" ? "Activate" : "Archive"} ${ref.name}`, writes };
}
