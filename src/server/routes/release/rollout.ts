/** A prompt's rollout: where it stands, and its steps. */
import type { AdvanceRequest } from "../../../console/release-types.ts";
import { VERSION_STATES, type VersionState } from "../../../core/transitions.ts";
import { choice, flag, list, name, record, text, version, whole } from "../../../load/schema.ts";
import { planAdvance, planApprove, planCheck, planPrune, planRetire, rolloutStatus } from "../../../release/index.ts";
import { anyObject, having, orNull, texts } from "../../api/answers.ts";
import { badRequest } from "../../problem.ts";
import { route } from "../../work/call.ts";
import { recordsOf, stampOf } from "../../work/release.ts";
import { type Commented, GATE_KEYS, stepResult, takeGatedStep, takeStep } from "./shared.ts";
import { VERSIONS } from "./versions.ts";

const PATH = "/prompts/{prompt}/rollout";
const STEP = { method: "POST", needs: "write_releases", writes: true, returns: stepResult() } as const;
const VERSION = version("By default the canary, or else the newest version on its way.");

export const rolloutRoutes = [
  route({
    id: "getRollout",
    method: "GET",
    path: PATH,
    summary: "Each version's state and next step, and the canary's health window by window.",
    needs: "read",
    textless: true,
    returns: having("What `prompt rollout status --json` gives for one prompt.", {
      prompt: text("Its name."),
      released: flag("False while the draft is what is served."),
      versions: VERSIONS,
      canary: orNull(anyObject("Its `decision`, `summary` and `metrics`. Null for a bound token.")),
    }),
    handle: ({ snapshot, prompt, principal, site }) =>
      rolloutStatus(snapshot, prompt as string, { ...recordsOf(site), now: new Date(), tenant: principal.tenant }),
  }),
  route<AdvanceRequest>({
    ...STEP,
    id: "advanceRollout",
    path: `${PATH}/advance`,
    summary: "Take a step, if its gates pass. The step is named, so a request that is sent twice takes one.",
    body: record(
      "The step.",
      {
        version: VERSION,
        to: choice("The state to enter. A canary needs `percent` or `tenants`.", VERSION_STATES),
        percent: { type: "number", description: "The canary's share of keys.", minimum: 0, maximum: 100 },
        tenants: list("Takes the place of the canary's allowlist.", name("A tenant.")),
        ...GATE_KEYS,
      },
      ["to"],
    ),
    example: { to: "staged" },
    returns: stepResult({ version: text("Its number."), state: choice("Its new state.", VERSION_STATES) }),
    handle(call) {
      const request = { ...call.body, prompt: call.prompt as string };
      if (request.to === "canary" && request.percent === undefined && request.tenants === undefined) {
        throw badRequest("A canary needs `percent` or `tenants`.", "The rollout's `next` has the usual percentage.");
      }
      return takeGatedStep(call, (snapshot, context) => planAdvance(snapshot, request, context));
    },
  }),
  route<{ version?: string; to?: VersionState }>({
    ...STEP,
    id: "approveRollout",
    path: `${PATH}/approve`,
    summary: "Approve a step, as the token's holder.",
    textless: true,
    body: record("The step.", {
      version: VERSION,
      to: choice("By default, the next that needs approvals.", VERSION_STATES),
    }),
    example: { to: "default" },
    handle(call) {
      const stamp = stampOf(call.principal);
      return takeStep(call, (snapshot) =>
        planApprove(snapshot, { ...call.body, prompt: call.prompt as string }, stamp),
      );
    },
  }),
  route({
    ...STEP,
    id: "checkRollout",
    path: `${PATH}/check`,
    summary: "Advance, hold or roll back the canary now, as the control loop does once a window.",
    returns: stepResult({ decision: choice("What was decided.", ["advance", "hold", "rollback", "no_canary"]) }),
    handle: (call) =>
      takeGatedStep(
        call,
        async (snapshot, context) => {
          // A write's answer has a `summary` of its own; this one is in `health`.
          const { summary: _summary, ...plan } = await planCheck(snapshot, { prompt: call.prompt as string }, context);
          return plan;
        },
        { urgent: true },
      ),
  }),
  route<{ version: string } & Commented>({
    ...STEP,
    id: "retireVersion",
    path: `${PATH}/retire`,
    summary: "End a version that is on its way, or a line that nobody follows.",
    textless: true,
    body: record("The version.", { version: version("Its number.") }, ["version"]),
    example: { version: "23.0.1", comment: "Not needed" },
    handle(call) {
      const request = { prompt: call.prompt as string, version: call.body.version, reason: call.body.comment };
      const stamp = stampOf(call.principal);
      return takeStep(call, (snapshot) => planRetire(snapshot, request, stamp), { urgent: true });
    },
  }),
  route<{ keep: number }>({
    ...STEP,
    id: "pruneVersions",
    path: `${PATH}/prune`,
    summary: "Remove old retired versions that nobody pins.",
    textless: true,
    body: record("What stays.", { keep: whole("How many of the newest retired versions.", 0) }, ["keep"]),
    example: { keep: 5 },
    returns: stepResult({ removed: texts("The versions that go.") }),
    handle: (call) =>
      takeStep(call, (snapshot) => planPrune(snapshot, { prompt: call.prompt as string, keep: call.body.keep })),
  }),
];
