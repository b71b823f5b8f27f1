/** The route by which Langfuse's clients fetch a prompt. The label is the tenant. */
import { flag, name, text } from "../../load/schema.ts";
import { frontRoute } from "../front/call.ts";
import { langfusePrompt } from "../langfuse/prompt.ts";
import { badRequest } from "../problem.ts";

/** The clients cache a request with no label under this one, so the two must mean the same. */
const DEFAULT_LABEL = "production";

export const langfuseRoute = frontRoute<object, { label?: string; version?: string }>({
  id: "getLangfusePrompt",
  method: "GET",
  path: "/api/public/v2/prompts/{prompt}",
  outside: true,
  summary: "An effective prompt, for Langfuse's clients.",
  needs: "read",
  hot: true,
  basicAuth: true,
  query: { label: name("The tenant."), version: text("Refused."), resolve: flag("Ignored.") },
  handle(call) {
    const { label = DEFAULT_LABEL, version } = call.query;
    if (version !== undefined) {
      // Its caller expects a text that never changes, and a major line's does.
      const hint = "Pass the tenant as the label. To pin a tenant, set `base_prompt: name@1.2.0` in its patch file.";
      throw badRequest("A prompt cannot be fetched by its version number here.", hint);
    }
    if (label === DEFAULT_LABEL && call.principal.tenant === undefined && call.front.served.catalog.tenant(label)) {
      const hint = "Use a token that is bound to that tenant, or rename it.";
      throw badRequest(`A tenant is named "${label}", which these clients also send for no tenant.`, hint);
    }
    const tenant = label === DEFAULT_LABEL ? undefined : label;
    const { effective, source } = call.resolve({ tenant, prompt: call.prompt });
    return { ...langfusePrompt(effective), labels: [label], source };
  },
});
