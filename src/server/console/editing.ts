/** The routes behind an editor: what it starts from, the preview of an unsaved edit, and a trial of one. */
import type { EditorView, PreviewRequest, RawLayer } from "../../console/api-types.ts";
import type { Trial, TrialRequest } from "../../console/view-types.ts";
import { InvalidError } from "../../core/errors.ts";
import { type Effective, resolvePrompt } from "../../core/resolve.ts";
import { RunError, sendMessage } from "../../evals/index.ts";
import { checkPlan } from "../../lint/index.ts";
import { PROFILE } from "../../load/layer.ts";
import { patchesSchema } from "../../load/patches.ts";
import { flag, list, matching, name, record, text, whole } from "../../load/schema.ts";
import { anyObject, having, orNull } from "../api/answers.ts";
import { HttpError } from "../problem.ts";
import { contentOf } from "../routes/files.ts";
import { profilePath } from "../routes/patches.ts";
import { type Call, route } from "../work/call.ts";
import { etagOf } from "../work/write.ts";
import { previewOf } from "./preview.ts";
import { proposalOf } from "./proposal.ts";

const AGENT = name("One of the tenant's agents.");
const FEATURE = name("One of the prompt's features.");
const LINE = matching("A line of the base; the highest by default.", "v\\d{1,9}", "Write a line such as v23.");
const VALUES = anyObject("The tenant's values, or the agent's, in place of the stored ones.");
const PREVIEW = having("The prompt as it would be.", {
  ok: flag("False if a finding is an error."),
  diagnostics: list("Lint's findings.", anyObject("One, with the `patch`, `section` or `variable` that it is about.")),
  warnings: list("Headings, rules and variables that the edit removes.", anyObject("One of them.")),
  effective: orNull(anyObject("As `prompt resolve --json` gives it, less any patch at fault.")),
  sections: list("Every section, with what it allows.", anyObject("One section, and who wrote each piece of it.")),
  tokens: whole("Before the caller's variables are filled in.", 0),
});

async function editorView(call: Call, which: PreviewRequest): Promise<EditorView> {
  const proposal = proposalOf(call, { ...which, tenant: call.params.tenant, prompt: call.params.prompt });
  const { before, path, schema, layer, request } = proposal;
  const file = layer === "base" ? null : contentOf<RawLayer>(before, path, schema);
  const profile = layer === "tenant" ? profilePath(before, request.tenant as string) : undefined;
  const holder = profile === undefined ? file : contentOf<RawLayer>(before, profile, PROFILE.schema);
  return {
    ...(await previewOf(proposal, call.principal)),
    file,
    etag: etagOf(before.source.read(path)),
    own_variables: holder?.variables ?? {},
    variables_etag: profile === undefined ? null : etagOf(before.source.read(profile)),
  };
}

async function trial(call: Call<TrialRequest>): Promise<Trial> {
  const { input, variables, ...edit } = call.body;
  const proposal = proposalOf(call, { ...edit, tenant: call.params.tenant, prompt: call.params.prompt });
  const { before, after, request, writes } = proposal;
  // What could not be saved must not reach the model either.
  const refused = (await checkPlan(before, { writes })).filter(({ severity }) => severity === "error");
  if (refused.length > 0) throw new InvalidError(refused);
  const prompts = [resolvePrompt(before, request), resolvePrompt(after, request)];
  const [old, now] = await call.site.withSession(call.tenant, async (session) => {
    const ask = (effective: Effective) => sendMessage(session, effective, { input, variables });
    // Both must have ended before the session's calls are counted.
    return Promise.allSettled(prompts.map(ask));
  });
  if (old?.status === "fulfilled" && now?.status === "fulfilled") return { before: old.value, after: now.value };
  const { reason } = (old?.status === "rejected" ? old : now) as PromiseRejectedResult;
  throw reason instanceof RunError ? trialRefusal(call, reason) : reason;
}

function trialRefusal({ principal }: Call, { code, message }: RunError): HttpError {
  if (code === "no-provider")
    return new HttpError(409, code, "No model is configured.", "Add `providers` to promptpatch.yaml.");
  if (code === "max-calls")
    return new HttpError(429, "eval-budget", "This tenant's model calls are used up for now.", "Try again later.");
  // A provider's own words may tell of the platform's account and addresses.
  return new HttpError(
    503,
    code,
    "The model could not be called.",
    principal.tenant === undefined ? message : "Try again shortly.",
  );
}

const EDITOR = { method: "GET", needs: "read", returns: PREVIEW } as const;

export const editingRoutes = [
  route<PreviewRequest>({
    id: "validate",
    method: "POST",
    path: "/prompts/validate",
    summary: "Findings and a preview for an unsaved edit. It calls no model. What is left out stays as it is stored.",
    needs: "try_prompts",
    body: record("The edit.", {
      tenant: name("Whose patch file is edited."),
      prompt: name("Needed where there is a choice."),
      agent: AGENT,
      feature: FEATURE,
      version: LINE,
      patches: patchesSchema,
      tenant_variables: VALUES,
      content: anyObject("The whole file, in place of `patches`. With no tenant or feature, it is a base."),
      yaml: text("The same, as text."),
    }),
    example: { tenant: "acme", patches: [{ section: "tone", op: "append", value: "Be formal." }] },
    returns: PREVIEW,
    handle: (call) => previewOf(proposalOf(call, call.body), call.principal),
  }),
  route<object, { agent?: string }>({
    ...EDITOR,
    id: "getTenantSections",
    path: "/tenants/{tenant}/prompts/{prompt}/sections",
    summary: "What an editor starts from: the preview of what is stored, with its `file`, variables and ETags.",
    query: { agent: AGENT },
    handle: (call) => editorView(call, call.query),
  }),
  route<object, { feature?: string; version?: string }>({
    ...EDITOR,
    id: "getSections",
    path: "/prompts/{prompt}/sections",
    summary: "The same for a base's draft, or for one of its features.",
    needs: "read_platform",
    query: { feature: FEATURE, version: LINE },
    handle: (call) => editorView(call, call.query),
  }),
  route<TrialRequest>({
    id: "tryMessage",
    method: "POST",
    path: "/tenants/{tenant}/prompts/{prompt}/try",
    summary: "The model's reply to one message, under the stored prompt and under an unsaved edit.",
    needs: "try_prompts",
    body: record(
      "The message, and the edit.",
      {
        input: { ...text("The user's message."), minLength: 1, maxLength: 10_000 },
        variables: anyObject("What a caller would pass in."),
        agent: AGENT,
        patches: patchesSchema,
        tenant_variables: VALUES,
      },
      ["input"],
    ),
    example: { input: "Where is my parcel?" },
    returns: having("Two replies.", { before: anyObject("With its `text`."), after: anyObject("With its `text`.") }),
    handle: trial,
  }),
];
