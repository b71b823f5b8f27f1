/** What was, and going back to it. */
import { NotFoundError } from "../../core/errors.ts";
import { lineageOf } from "../../core/lineage.ts";
import { isReleased } from "../../core/routing.ts";
import { findServed, type LogQuery, planRollback, servedJson } from "../../history/index.ts";
import { flag, list, name, record, text, version, whole } from "../../load/schema.ts";
import { planPromptRollback } from "../../release/index.ts";
import type { UndoPlan } from "../../release/undo.ts";
import { sensitiveRefusal } from "../access/visibility.ts";
import { CHANGES, having, orNull } from "../api/answers.ts";
import { type Call, route } from "../work/call.ts";
import { changesFor, withOwnComments } from "../work/history.ts";
import { stampOf } from "../work/release.ts";
import { ACCEPT_POLICY_CHANGES } from "./files.ts";

export const PERIOD = { since: text("A time in ISO 8601, or a day."), until: text("The same; a day counts whole.") };

const HISTORY = {
  method: "GET",
  needs: "read",
  textless: true,
  query: {
    ...PERIOD,
    author: text("A part of the name or address."),
    limit: whole("The newest so many; 100 by default.", 1, 10_000),
  },
  returns: CHANGES,
  async handle({ site, snapshot, principal, params, query }: Call<object, LogQuery>) {
    const { tenant } = params;
    const prompt =
      tenant !== undefined && params.prompt !== undefined
        ? lineageOf(snapshot, { name: params.prompt }).root.name
        : params.prompt;
    const changes = await changesFor(site, principal, { limit: 100, ...query, tenant, prompt });
    // A prompt that has been deleted still has a history. One that never was is a mistake.
    if (changes.length === 0 && prompt !== undefined) lineageOf(snapshot, { name: prompt });
    return { changes };
  },
} as const;

const TO = whole("A `version` from the history; by default the one before the last change.", 1);

const TENANT_ROLLBACK = {
  method: "POST",
  needs: "write_tenants",
  writes: true,
  body: record("Where to.", { to: TO, accept_policy_changes: ACCEPT_POLICY_CHANGES }),
  example: { to: 1 },
  async handle({ site, params: { tenant, prompt }, body: { to }, write }: Call<{ to?: number }>) {
    let restored: number | undefined;
    const result = await write(async (snapshot) => {
      const root = prompt === undefined ? undefined : lineageOf(snapshot, { name: prompt }).root.name;
      const plan = await planRollback(site.history().repo, snapshot.source.commit as string, snapshot, {
        tenant,
        prompt: root,
        to,
      });
      restored = plan.version;
      return plan;
    });
    return { ...result, version: restored };
  },
} as const;

export const historyRoutes = [
  route({
    ...HISTORY,
    id: "getPromptHistory",
    path: "/prompts/{prompt}/history",
    summary: "The changes to a prompt's files.",
    needs: "read_platform",
  }),
  route({
    ...HISTORY,
    id: "getTenantHistory",
    path: "/tenants/{tenant}/history",
    summary: "A tenant's changes, and the bases' that reached it.",
  }),
  route({
    ...HISTORY,
    id: "getTenantPromptHistory",
    path: "/tenants/{tenant}/prompts/{prompt}/history",
    summary: "The same for one prompt.",
  }),
  route({
    ...TENANT_ROLLBACK,
    id: "rollBackTenant",
    path: "/tenants/{tenant}/rollback",
    summary: "Restore all of a tenant's files, as a new commit.",
  }),
  route({
    ...TENANT_ROLLBACK,
    id: "rollBackTenantPrompt",
    path: "/tenants/{tenant}/prompts/{prompt}/rollback",
    summary: "Restore its files for one prompt.",
  }),
  route<{ to?: number | string; line?: string; draft?: boolean; comment?: string }>({
    id: "rollBackPrompt",
    method: "POST",
    path: "/prompts/{prompt}/rollback",
    summary: "Restore an earlier base, or move traffic back to an earlier published version.",
    needs: "write_bases",
    writes: true,
    textless: true,
    body: record("Where to.", {
      to: { description: "A `version` from the history, or a published one.", anyOf: [TO, version("Such as 1.2.0.")] },
      line: name("The major line, where several are served."),
      draft: flag("For a prompt with releases: restore its editable files, and leave its traffic alone."),
      accept_policy_changes: ACCEPT_POLICY_CHANGES,
    }),
    example: { to: 1 },
    async handle({ site, snapshot: first, principal, params, body: { to, line, draft, comment }, write }) {
      const prompt = params.prompt as string;
      const found = first.prompt(prompt);
      const isRelease = found !== undefined && isReleased(found) && !draft;
      const stamp = stampOf(principal);
      let plan: UndoPlan | undefined;
      const result = await write(
        async (snapshot) => {
          const history = async () => ({ ...site.history(), commit: snapshot.source.commit as string });
          plan = await planPromptRollback(history, snapshot, { prompt, to, line, draft, reason: comment }, stamp);
          return plan;
        },
        // A published version has passed its gates, and traffic must not wait for a model to leave a bad one.
        { lintOnly: isRelease, urgent: isRelease },
      );
      return { ...result, version: plan?.version, notes: plan?.notes };
    },
  }),
  route<object, { feature?: string[]; agent?: string }>({
    id: "getEffective",
    method: "GET",
    path: "/effective/{sha}",
    summary: "The prompt behind a trace's hash, or a prefix of it, and who wrote each layer.",
    needs: "read",
    query: {
      tenant: name("Only what this tenant was served."),
      prompt: name("Only this prompt."),
      feature: { ...list("The trace's features, where several were on at once.", name("A feature.")), maxItems: 256 },
      agent: name("The trace's agent, where a feature was on too."),
    },
    returns: having("What `prompt show --json` gives.", {
      effective_sha: text("All of the hash."),
      text: text("The prompt."),
      commit: orNull(text("The commit that first served it.")),
    }),
    async handle({ site, snapshot, principal, params, tenant, prompt, query, assertMaySee }) {
      const where =
        site.follower.tree.commit === undefined ? { uncommitted: () => snapshot } : { history: site.history() };
      const served = await findServed(where, params.sha as string, {
        tenant,
        prompt,
        features: query.feature,
        agent: query.agent,
      }).catch((thrown: unknown) => {
        if (!(thrown instanceof NotFoundError) || thrown.code !== "unknown-sha") throw thrown;
        const hint =
          "If several features, or a feature and an agent, were on at once, name them with ?feature= and ?agent=.";
        throw new NotFoundError(thrown.code, thrown.message, hint);
      });
      const { effective } = served;
      if (effective.compiled.base.sensitive && !principal.sensitive) throw sensitiveRefusal(effective.prompt);
      for (const each of [effective.prompt, ...effective.compiled.variants.map((variant) => variant.name)])
        assertMaySee(each);
      const found = servedJson(served);
      const [shown] = await withOwnComments(site, principal, [found]);
      return { ...shown, layers: await withOwnComments(site, principal, found.layers) };
    },
  }),
];
