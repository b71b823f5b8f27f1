/** A write's checks are the gate's, with a report that holds only what the writer may see. */
import type { FileChange } from "../../change/plan.ts";
import type { CheckReport } from "../../console/api-types.ts";
import { isError } from "../../core/diagnostic.ts";
import { type DiagnosticJson, diagnosticJson } from "../../core/json.ts";
import { type GateReport, runGate } from "../../gate/index.ts";
import { type GateResult, judged } from "../../gate/report.ts";
import { lintRegistry } from "../../lint/index.ts";
import { openSnapshot, type Snapshot } from "../../load/snapshot.ts";
import { overlaySource } from "../../source/memory.ts";
import { tenantOfPath } from "../../source/source.ts";
import type { Principal } from "../access/roles.ts";
import { mayBeSensitive, promptsOfFile, shownDiagnostic } from "../access/visibility.ts";
import { HttpError } from "../problem.ts";
import type { Site } from "./site.ts";

export interface CheckOptions {
  /** For a step that has gates of its own, or that must not wait for a model, as a rollback must not. */
  lintOnly?: boolean;
  acceptPolicyChanges?: boolean;
  /** For a route whose very purpose is to stop serving a prompt. */
  withdraws?: boolean;
}

export const NOTHING_FOUND: CheckReport = {
  ok: true,
  blocked_by: [],
  diagnostics: [],
  warnings: [],
  summary: { passed: 0, failed: 0, errors: 0, skipped: 0 },
  results: [],
  affected: [],
  masked: [],
  policy_changes: [],
};

export function afterChanges(before: Snapshot, changes: readonly FileChange[]): Snapshot {
  return openSnapshot(
    overlaySource(
      before.source,
      changes.map(({ path, after }) => [path, after ?? null]),
    ),
    before.cache,
  );
}

export async function checkWrite(
  site: Site,
  principal: Principal,
  before: Snapshot,
  changes: readonly FileChange[],
  options: CheckOptions,
): Promise<CheckReport> {
  const after = afterChanges(before, changes);
  const paths = changes.map(({ path }) => path);
  const owners = [...new Set(paths.map(tenantOfPath))];
  const tenants = owners.includes(undefined) ? undefined : (owners as string[]);
  const shown = (found: DiagnosticJson[]): DiagnosticJson[] =>
    // A file that the write breaks is judged by what it was, or its author could not see why.
    found.map((each) => diagnosticJson(shownDiagnostic(before, principal, each, after) as never));
  if (options.lintOnly) {
    const diagnostics = await brought((await lintRegistry(after, { tenants })).map(diagnosticJson), before, tenants);
    const ok = !diagnostics.some(({ severity }) => severity === "error");
    return { ...NOTHING_FOUND, ok, blocked_by: ok ? [] : ["lint errors"], diagnostics: shown(diagnostics) };
  }
  const payer = principal.tenant ?? (owners.length === 1 ? owners[0] : undefined);
  const {
    ok: _ok,
    verdict: _verdict,
    reasons: _reasons,
    ...findings
  } = await site.withSession(payer, (session) =>
    runGate(before, after, {
      session,
      paths,
      promptOnly: site.options.promptOnly || !session.provider("default"),
      skipModelRule: Boolean(site.options.promptOnly) || !session.provider("judge"),
      acceptPolicyChanges: options.acceptPolicyChanges,
      allowExistingFailures: true,
    }),
  );
  const diagnostics = await brought(findings.diagnostics, before, tenants);
  // With no new error, a prompt that does not resolve was broken before. That counts only if the write is to it.
  const written = new Set(paths.flatMap((path) => promptsWritten(after, path)));
  const counts = ({ error, effective_sha, prompt }: GateResult): boolean =>
    !error || effective_sha !== undefined || written.has(prompt);
  const policy = findings.policy_changes.filter(({ code }) => !(options.withdraws && code === "prompt-withdrawn"));
  const report = judged({ ...findings, diagnostics, policy_changes: policy, results: findings.results.filter(counts) });
  return { ...reportFor(principal, before, { ...report, results: findings.results }), diagnostics: shown(diagnostics) };
}

function promptsWritten(after: Snapshot, path: string): readonly string[] {
  const tenant = tenantOfPath(path);
  const own = tenant === undefined ? [] : promptsOfFile(after, tenant, path);
  return own.length > 0 ? own : after.promptNames();
}

/** Less the errors that were there before: one broken file must not stop every other write, nor its own repair. */
async function brought(
  found: DiagnosticJson[],
  before: Snapshot,
  tenants: string[] | undefined,
): Promise<DiagnosticJson[]> {
  if (!found.some(({ severity }) => severity === "error")) return found;
  const identity = ({ code, file, message, excerpt }: DiagnosticJson): string =>
    JSON.stringify([code, file, message, excerpt]);
  const old = new Set((await lintRegistry(before, { tenants })).filter(isError).map(diagnosticJson).map(identity));
  return found.filter((each) => !old.has(identity(each)));
}

export function shownResult(principal: Principal, snapshot: Snapshot, result: GateResult): GateResult {
  const { tenant, prompt, status, error, since } = result;
  if (!principal.sensitive && mayBeSensitive(snapshot, prompt, tenant ?? undefined))
    return { tenant, prompt, status, description: "(sensitive)", ...(since && { since }) };
  // A provider's own words may tell of the platform's account and addresses.
  const isOurs = principal.tenant !== undefined && error?.code.startsWith("provider-");
  return error && isOurs
    ? { ...result, error: { code: error.code, message: "The model could not be called." } }
    : result;
}

function reportFor(principal: Principal, before: Snapshot, report: GateReport): CheckReport {
  const { ok, reasons, summary, affected, masked, policy_changes } = report;
  const results = report.results.map((result) => shownResult(principal, before, result));
  const warnings = report.removed_structure.flatMap(({ kind, text, message, prompt, tenants }) =>
    (tenants.length > 0 ? tenants : [null]).map((tenant) => ({ kind, text, message, prompt, tenant })),
  );
  const policy = policy_changes.map(({ code, message, file }) => ({ code, message, file }));
  return {
    ok,
    blocked_by: reasons,
    diagnostics: [],
    warnings,
    summary,
    results,
    affected,
    masked,
    policy_changes: policy,
  };
}

export function refusalFor(report: CheckReport): HttpError {
  const { diagnostics, results, blocked_by: reasons, policy_changes } = report;
  const refusal = (status: number, code: string, message: string, hint: string): HttpError =>
    new HttpError(status, code, `Nothing was written: ${message}`, hint, { report, diagnostics });
  const fault = diagnostics.find(({ severity }) => severity === "error");
  if (fault) return refusal(422, fault.code, fault.message, fault.hint);
  const said = `${reasons.join(", ")}.`;
  const codes = results.flatMap(({ error }) => error?.code ?? []);
  if (codes.includes("max-calls")) {
    return refusal(
      429,
      "eval-budget",
      "its cases need more model calls than are allowed.",
      "Try later, or have `server.limits` raised. Replies so far are kept.",
    );
  }
  if (codes.some((code) => code.startsWith("provider-")))
    return refusal(503, "evals-incomplete", said, "The model could not be called. Try again shortly.");
  if (policy_changes.length > 0 && reasons.every((reason) => reason.includes("policy"))) {
    return refusal(
      422,
      "policy-change",
      policy_changes[0]?.message ?? said,
      "A platform admin may send it with `accept_policy_changes: true`.",
    );
  }
  return refusal(422, "evals-failed", said, "`report.results` has the cases.");
}
