/** The bounds on a bound token's experiments, which share a file and one set of names with everyone's. */
import { afterPlan, type Plan } from "../../../change/plan.ts";
import type { Snapshot } from "../../../load/snapshot.ts";
import { listExperiments, versionStatuses } from "../../../release/index.ts";
import { badRequest, forbidden, HttpError } from "../../problem.ts";

const MAX_TENANT_BYTES = 64 * 1024;
/** Half of what a file may hold, so that there is always room for a rollback. */
const MAX_FILE_BYTES = 1024 * 1024;

/** `<tenant>.<id>`, with no other dot after the tenant, so that no name is ever refused for being another tenant's. */
export function ownId(tenant: string, asked: string): string {
  const id = asked.startsWith(`${tenant}.`) ? asked.slice(tenant.length + 1) : asked;
  if (id === "" || id.includes(".")) throw badRequest("The experiment's `id` may not hold a dot.", "Use - or _.");
  return `${tenant}.${id}`;
}

/** An arm gives a version traffic, and which versions get any is the platform's decision. */
export function assertReleasedTo(
  tenant: string,
  snapshot: Snapshot,
  prompt: string,
  arms: readonly { version?: string }[],
): void {
  const open = versionStatuses(snapshot, prompt, tenant).map(({ version }) => version);
  const closed = arms.find(({ version }) => version !== undefined && !open.includes(version));
  if (!closed) return;
  const hint = `Use one of GET /api/v1/prompts/${prompt}/versions, or ask a platform admin.`;
  throw forbidden(`Version ${closed.version} has not been released to this tenant.`, hint);
}

export function assertRoom(tenant: string, snapshot: Snapshot, plan: Plan): void {
  const isFull = plan.writes.some(({ text }) => Buffer.byteLength(text ?? "") > MAX_FILE_BYTES);
  const own = isFull
    ? []
    : listExperiments(afterPlan(snapshot, plan)).filter((each) => each.experiment.tenant === tenant);
  if (!isFull && Buffer.byteLength(JSON.stringify(own)) <= MAX_TENANT_BYTES) return;
  const hint = "Ask a platform admin to remove completed ones from release.yaml.";
  throw new HttpError(422, "limit-exceeded", "There is no room for more of this tenant's experiments.", hint);
}
