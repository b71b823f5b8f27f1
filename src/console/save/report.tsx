/** What a write's checks found: lint, the evals, and whom it reaches. */
import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { describeFailure } from "../../evals/results.ts";
import type { GateResult } from "../../gate/report.ts";
import type { CheckReport, DiagnosticJson, EvalResult } from "../api-types.ts";
import { problemOf } from "../lib/api.ts";
import { atField } from "../lib/plain-words.ts";
import { count, plural, titleOf } from "../lib/words.ts";
import { Button } from "../ui/controls.tsx";
import { Callout, Facts, Note, type Tone } from "../ui/marks.tsx";
import { Failure } from "../ui/states.tsx";

const AT_FIRST = 8;
const RESULT_TONES: Record<EvalResult["status"], Tone> = {
  failed: "bad",
  error: "bad",
  skipped: "warn",
  passed: "good",
};
const ORDER = Object.keys(RESULT_TONES);

export function Findings({ findings, named }: { findings: readonly DiagnosticJson[]; named?: boolean }): VNode {
  return (
    <>
      {findings.map(({ severity, message, hint, tenant }, index) => (
        <Note
          key={index}
          tone={severity === "error" ? "bad" : "warn"}
          title={named && tenant && !message.includes(`"${tenant}"`) ? `${tenant}: ${message}` : message}
        >
          {hint}
        </Note>
      ))}
    </>
  );
}

interface GroupProps<T> {
  title: string;
  items: readonly T[];
  children(item: T): ComponentChildren;
}

/** A change to a base may have a line for each of 10,000 tenants, so they come a few at a time. */
export function Group<T>({ title, items, children }: GroupProps<T>): VNode | null {
  const [shown, setShown] = useState(AT_FIRST);
  if (items.length === 0) return null;
  return (
    <section class="stack tight">
      <h3>{title}</h3>
      {items.slice(0, shown).map(children)}
      {items.length > shown && (
        <div>
          <Button kind="quiet" onClick={() => setShown(shown * 5)}>
            Show more of the other {count(items.length - shown)}
          </Button>
        </div>
      )}
    </section>
  );
}

export function EvalResults({ results, named }: { results: readonly EvalResult[]; named?: boolean }): VNode {
  const sorted = results.toSorted((a, b) => ORDER.indexOf(a.status) - ORDER.indexOf(b.status));
  // One case runs for many agents, features and tenants. Where it went the same way, one line says so.
  const lines = new Map<string, EvalResult[]>();
  for (const result of sorted) {
    const key = JSON.stringify([result.description, result.status, result.status === "passed" || result.tenant]);
    if (!lines.get(key)?.push(result)) lines.set(key, [result]);
  }
  return (
    <Group title="Tests" items={[...lines.values()]}>
      {(same) => {
        const { status, description, tenant, agent, failures = [], error, since } = same[0] as GateResult;
        const whose =
          status !== "passed" && [named && (tenant ?? "the base"), agent && `agent ${agent}`].filter(Boolean);

        return (
          <Note tone={RESULT_TONES[status]} title={description}>
            {status === "error" ? "could not run" : status === "skipped" ? "skipped, as no model was asked" : status}
            {whose && whose.length > 0 && ` for ${whose.join(", ")}`}
            {same.length > 1 && ` (${count(same.length)} runs)`}
            {since === "existing" && ", as it did before this change"}
            {error && <p>{error.message}</p>}
            {failures.map((failure) => {
              const [expected, ...seen] = describeFailure(failure);
              return (
                <details key={failure.assertion}>
                  <summary>{expected}</summary>
                  <p class="well prose">{seen.join("\n")}</p>
                </details>
              );
            })}
          </Note>
        );
      }}
    </Group>
  );
}

function tally({ passed, failed, errors, skipped }: CheckReport["summary"]): string {
  const parts = Object.entries({ passed, failed, "could not run": errors, skipped }).filter(([, runs]) => runs > 0);
  return parts.length > 0
    ? `Tests: ${parts.map(([word, runs]) => `${count(runs)} ${word}`).join(", ")}.`
    : "No test was run.";
}

export function Report({ report, isShared, why }: { report: CheckReport; isShared?: boolean; why?: string }): VNode {
  const { ok, blocked_by, policy_changes, summary, diagnostics, warnings, masked, affected, results } = report;
  const tenantsIn = (items: readonly { tenant: string | null }[]): number =>
    new Set(items.flatMap(({ tenant }) => tenant ?? [])).size;
  // Whoever has a stale patch gets a notice, and is listed below as left behind.
  const findings = diagnostics.filter(({ code, severity }) => code !== "stale-patch" || severity === "error");
  const isClean = summary.skipped + summary.failed + summary.errors === 0 && warnings.length === 0;
  return (
    <>
      <Callout tone={ok ? (isClean ? "good" : "warn") : "bad"} title={ok ? "Ready to save" : "This cannot be saved"}>
        {!ok && (why ?? `Blocked by: ${blocked_by.join(", ")}.`)} {tally(summary)}
      </Callout>
      {isShared && (
        <Facts
          facts={{
            Reaches: plural(tenantsIn(affected), "tenant"),
            "Leaves behind": plural(tenantsIn(masked), "tenant"),
            Breaks: plural(
              tenantsIn([
                ...results.filter(({ status, since }: GateResult) => status === "failed" && since !== "existing"),
                ...diagnostics.flatMap(({ severity, tenant }) => (severity === "error" && tenant ? { tenant } : [])),
              ]),
              "tenant",
            ),
          }}
        />
      )}
      <Group title="Findings" items={findings}>
        {(finding) => <Findings findings={[isShared ? finding : atField(finding)]} named={isShared} />}
      </Group>
      <Group title="Rules that it loosens" items={policy_changes}>
        {({ message }) => <Note tone="warn" title={message} />}
      </Group>
      <Group title="Taken out of the prompt" items={[...new Set(warnings.map(({ message }) => message))]}>
        {(message) => <Note tone="warn" title={message} />}
      </Group>
      <EvalResults results={results} named={isShared} />
      <Group title="Who does not get the change" items={isShared ? masked : []}>
        {({ tenant, section, detail }) => (
          <Note tone="warn" title={`${titleOf(section)}: ${tenant ?? "a feature or variant"} ${detail}.`} />
        )}
      </Group>
    </>
  );
}

/** Why a write was refused, with its checks' report where it has one. */
export function Refusal({ error, isShared }: { error: Error | undefined; isShared?: boolean }): VNode {
  const { report, diagnostics = [] } = problemOf(error) ?? {};
  if (report) return <Report report={report} isShared={isShared} why={error?.message} />;
  return (
    <>
      <Failure error={error} />
      <Findings findings={diagnostics.filter(({ message }) => !error?.message.includes(message))} named={isShared} />
    </>
  );
}
