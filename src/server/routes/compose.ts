/** Rendering. The front does what is quick, and hands the rest to the worker, so that no template holds up a read. */
import { type Rendered, render } from "../../core/budget.ts";
import { InvalidError } from "../../core/errors.ts";
import { renderedJson } from "../../core/json.ts";
import type { Variables } from "../../core/render.ts";
import { type Effective, resolvePrompt } from "../../core/resolve.ts";
import { unlessBroken } from "../../history/candidates.ts";
import { name, record } from "../../load/schema.ts";
import type { ResolveRequest } from "../../runtime/types.ts";
import { countTokens } from "../../source/tokens.ts";
import { anyObject, SERVED_PROMPT } from "../api/answers.ts";
import { askedOf, Reply } from "../api/route.ts";
import { newBuckets } from "../buckets.ts";
import { type FrontCall, frontRoute } from "../front/call.ts";
import { tooMany } from "../problem.ts";
import { route } from "../work/call.ts";
import { FEATURES, LAYERS } from "./reads.ts";

type ComposeBody = ResolveRequest & { variables?: Variables };

const QUICK = { steps: 20_000, templateLength: 100_000, countedLength: 30_000 };
const TOO_SLOW = Symbol();

function countIfQuick(text: string): number {
  if (text.length > QUICK.countedLength) throw TOO_SLOW;
  return countTokens(text);
}

function renderIfQuick(effective: Effective, variables: Variables): Rendered | undefined {
  try {
    return effective.text.length > QUICK.templateLength
      ? undefined
      : render(effective, variables, countIfQuick, QUICK.steps);
  } catch (thrown) {
    if (thrown === TOO_SLOW || (thrown instanceof InvalidError && thrown.code === "template-limit")) return undefined;
    throw thrown;
  }
}

/** For the front alone to call, with the hash and the source that it found. 204 if the files no longer give that prompt. */
export const slowComposeRoute = route<ComposeBody & { source: string }>({
  id: "composeSlowly",
  method: "POST",
  path: "",
  summary: "",
  needs: "read",
  handle({ snapshot, tenant, body: { prompt, features, agent, key, sha, source, variables = {} } }) {
    const effective = unlessBroken(() => resolvePrompt(snapshot, { tenant, prompt, features, agent, key }));
    if (!effective || effective.sha !== sha) return new Reply(204, "");
    return { ...renderedJson(render(effective, variables, countTokens)), source };
  },
});

const spent = newBuckets();

/** Only the front has a last good prompt, so it must render that itself, within the tenant's share of time. */
function renderInShare({ front, tenant = "" }: FrontCall, effective: Effective, variables: Variables): Rendered {
  const share = front.served.limits.tenant_ms_per_second;
  const bucket = spent(tenant, share, share);
  if (bucket.level < 0)
    throw tooMany("tenant-too-slow", "This tenant's templates have used up its share of time.", -bucket.level / share);
  const start = performance.now();
  try {
    return render(effective, variables, countTokens);
  } finally {
    bucket.level -= performance.now() - start;
  }
}

export const composeRoute = frontRoute<ComposeBody>({
  id: "compose",
  method: "POST",
  path: "/prompts/compose",
  summary: "An effective prompt with its variables filled in.",
  needs: "read",
  hot: true,
  body: record("What to compose.", {
    tenant: name("None gives the base."),
    prompt: name("Needed only where there is a choice."),
    features: FEATURES,
    ...LAYERS,
    variables: anyObject("Values for the base's `variables`."),
  }),
  example: { tenant: "acme", prompt: "customer_support_agent", variables: { customer_name: "Sam" } },
  returns: SERVED_PROMPT,
  async handle(call) {
    const { variables = {} } = call.body;
    const { effective, source } = call.resolve(call.body);
    let rendered = renderIfQuick(effective, variables);
    if (!rendered) {
      const params: Record<string, string> = call.tenant === undefined ? {} : { tenant: call.tenant };
      const body = { ...call.body, sha: effective.sha, source };
      const answer = await call.front.link.call(slowComposeRoute, { ...askedOf(call), params, body });
      if (answer.status !== 204) return new Reply(answer.status, answer.body, answer.headers, answer.note);
      rendered = renderInShare(call, effective, variables);
    }
    return { ...renderedJson(rendered), source };
  },
});
