/** What comes back from production: outcomes, recorded inputs and users' corrections. */
import type { BatchResult, CorrectionRequest } from "../../../console/release-types.ts";
import {
  type Checked,
  checkOutcome,
  checkRecordedInput,
  type Outcome,
  type RecordedInput,
} from "../../../core/outcome.ts";
import { findServed } from "../../../history/show.ts";
import { list, matching, name, record, text, whole } from "../../../load/schema.ts";
import { planCorrection, type RecordStore } from "../../../release/index.ts";
import { MAX_LINE } from "../../../release/store/lines.ts";
import { anyObject, having, texts } from "../../api/answers.ts";
import { route } from "../../work/call.ts";
import { recordsOf, stampOf } from "../../work/release.ts";
import { stepResult, takeStep } from "./shared.ts";

const MAX_BATCH = 5000;
const BATCH = {
  method: "POST",
  needs: "report_outcomes",
  returns: having("What became of the batch.", {
    accepted: whole("How many are stored. One that was stored before counts.", 0),
    rejected: list("The others.", having("One.", { index: whole("Its position.", 0), problem: text("Why.") })),
  }),
} as const;
const SENT = { id: "req-1", time: "2026-01-31T09:30:00Z", prompt: "customer_support_agent", version: "v23" };

/** A bad record is named in the answer, and does not cost the rest of its batch. */
async function storeBatch<T extends Outcome | RecordedInput>(
  store: RecordStore<T>,
  sent: readonly unknown[],
  check: (value: unknown) => Checked<T>,
  bound: string | undefined,
): Promise<BatchResult> {
  const records: T[] = [];
  const rejected: BatchResult["rejected"] = [];
  for (const [index, value] of sent.entries()) {
    const checked = check(value);
    const found = checked.ok ? ownRecord(checked.record, bound) : checked.problem;
    if (typeof found === "string") rejected.push({ index, problem: found });
    else records.push(found);
  }
  await store.append(records);
  return { accepted: records.length, rejected };
}

/** The record as it is to be stored, or why it is not. */
function ownRecord<T extends Outcome | RecordedInput>(given: T, bound: string | undefined): T | string {
  const stored = { ...given, tenant: given.tenant ?? bound ?? null };
  if (bound !== undefined && stored.tenant !== bound) return `this token is bound to the tenant "${bound}"`;
  return "input" in stored && JSON.stringify(stored).length > MAX_LINE ? "it is longer than 2 MiB" : stored;
}

export const reportRoutes = [
  route<{ outcomes: unknown[] }>({
    ...BATCH,
    id: "reportOutcomes",
    path: "/outcomes",
    summary: "Store outcomes. A batch may be sent again: each counts once.",
    body: record("A batch.", { outcomes: { ...list("Each as in docs/outcomes.md.", {}), maxItems: MAX_BATCH } }, [
      "outcomes",
    ]),
    example: { outcomes: [{ ...SENT, key: "user-1", metric: "error", value: false }] },
    handle: ({ site, body, principal }) =>
      storeBatch(recordsOf(site).outcomes, body.outcomes, checkOutcome, principal.tenant),
  }),
  route<{ inputs: unknown[] }>({
    ...BATCH,
    id: "recordInputs",
    path: "/inputs",
    summary: "Store production inputs, for shadow replays.",
    body: record("A batch.", { inputs: { ...list("Each as in docs/outcomes.md.", {}), maxItems: MAX_BATCH } }, [
      "inputs",
    ]),
    example: { inputs: [{ ...SENT, input: "Where is my parcel?" }] },
    handle: ({ site, body, principal }) =>
      storeBatch(recordsOf(site).inputs, body.inputs, checkRecordedInput, principal.tenant),
  }),
  route<CorrectionRequest>({
    id: "addCorrection",
    method: "POST",
    path: "/tenants/{tenant}/corrections",
    summary: "Make a user's correction a case in their tenant's fixtures. The case is not run, as it may well fail.",
    needs: "write_tenants",
    writes: true,
    body: record(
      "The correction.",
      {
        effective_sha: matching("The trace's hash, or its first digits.", "[0-9a-f]{4,64}", "Give 4 to 64 hex digits."),
        prompt: name("The trace's prompt."),
        features: list("The trace's features, where several layers were on.", name("A feature.")),
        agent: name("The trace's agent, likewise."),
        input: text("What the user said."),
        variables: anyObject("What the prompt was rendered with."),
        correction: text("The right answer, or what was wrong. A judge holds replies to it."),
        contains: texts("What the reply must say."),
        not_contains: texts("What it must not say."),
        description: text("The case's name."),
      },
      ["effective_sha", "input"],
    ),
    example: { effective_sha: "2bf1682b6438", input: "Do you ship to Norway?", not_contains: ["do not ship"] },
    returns: stepResult({ file: text("The fixtures that hold the case.") }),
    async handle(call) {
      const { effective_sha, prompt, features, agent, not_contains: notContains, ...words } = call.body;
      const tenant = call.tenant as string;
      const where = { history: call.site.history() };
      const { effective: served } = await findServed(where, effective_sha, { tenant, prompt, features, agent });
      call.assertMaySee(served.prompt);
      const stamp = stampOf(call.principal);
      return takeStep(call, (snapshot) => planCorrection(snapshot, { ...words, notContains, tenant, served }, stamp));
    },
  }),
];
