/** The routes that only read: the map of tenants, a tenant's notices, and two versions compared. */
import type { Notice } from "../../console/api-types.ts";
import type { Comparison } from "../../console/view-types.ts";
import { NotFoundError } from "../../core/errors.ts";
import { type Effective, resolvePrompt, tryResolve } from "../../core/resolve.ts";
import { listTargets } from "../../core/targets.ts";
import { diffPrompts } from "../../diff/index.ts";
import { unlessBroken } from "../../history/candidates.ts";
import { list, matching, text } from "../../load/schema.ts";
import { openSnapshot } from "../../load/snapshot.ts";
import { commitSource } from "../../source/commit.ts";
import { type Repo, tryGit } from "../../source/git.ts";
import { isSensitive, mayBeSensitive, sensitiveRefusal } from "../access/visibility.ts";
import { anyObject, having, orNull } from "../api/answers.ts";
import { type Call, route } from "../work/call.ts";
import type { Site } from "../work/site.ts";
import { noticesFor, rewritesOf } from "./behind.ts";
import { overviewOf } from "./overview.ts";

/** A plain folder is served too. */
function repoOf(site: Site): Repo | undefined {
  return site.follower.tree.commit === undefined ? undefined : site.history().repo;
}

async function notices({ site, snapshot, params, principal, assertMaySee }: Call): Promise<{ notices: Notice[] }> {
  const tenant = params.tenant as string;
  const rewrites = listTargets(snapshot, { tenants: [tenant] }).flatMap((target) => {
    if (!principal.sensitive && mayBeSensitive(snapshot, target.prompt, tenant)) return [];
    const effective = unlessBroken(() => tryResolve(snapshot, target).effective);
    return effective ? rewritesOf(snapshot, effective) : [];
  });
  const found = [...(await noticesFor(site.follower.tree, repoOf(site), rewrites)).values()];
  for (const { prompt } of found) assertMaySee(prompt);
  return { notices: found };
}

interface Range {
  from?: string;
  to?: string;
}

async function compare({ site, params, query, principal }: Call<object, Range>): Promise<Comparison> {
  const { repo, commit: tip } = site.history();
  const { tenant, prompt = "" } = params;
  const at = async (commit: string): Promise<Effective | undefined> => {
    // Any other commit may be an edit that waits for review, or was turned down.
    if ((await tryGit(repo, ["merge-base", "--is-ancestor", commit, tip])).status !== 0) {
      throw new NotFoundError("unknown-version", `The history has no commit ${commit}.`, "Take one from /history.");
    }
    const source = await commitSource(repo, commit, { tenants: tenant === undefined ? [] : [tenant] });
    const then = unlessBroken(() => openSnapshot(source));
    if (!then) return undefined;
    if (!principal.sensitive && isSensitive(then, prompt, tenant)) throw sensitiveRefusal(prompt);
    const request = tenant === undefined ? { prompt, draft: true } : { prompt, tenant: then.tenant(tenant) && tenant };
    const effective = unlessBroken(() => resolvePrompt(then, request));
    // Asked for by a variant's name, it would be another tenant's text.
    return tenant === undefined || effective?.compiled.prompt === prompt ? effective : undefined;
  };
  const [before, after] = await Promise.all([
    query.from === undefined ? undefined : at(query.from),
    at(query.to ?? tip),
  ]);
  return { ...diffPrompts(before, after), before: before?.sha ?? null, after: after?.sha ?? null };
}

const commit = (description: string) => matching(description, "[0-9a-f]{40}|[0-9a-f]{64}", "Give a commit's whole id.");
const COMPARE = {
  method: "GET",
  query: {
    from: commit("The earlier commit; without it, everything counts as added."),
    to: commit("The newest by default."),
  },
  returns: having("The differences.", {
    sections: list("The sections that differ.", anyObject("One, with its `lines`.")),
    fields: list("What differs outside the text.", anyObject("One field.")),
    before: orNull(text("The effective SHA at `from`.")),
    after: orNull(text("The effective SHA at `to`.")),
  }),
  handle: compare,
} as const;

export const insightRoutes = [
  route({
    id: "getOverview",
    method: "GET",
    path: "/prompts/{prompt}/overview",
    summary: "Which sections each tenant customises, and who is behind or close to a fork.",
    needs: "read_platform",
    textless: true,
    returns: having("Tenants by sections.", {
      sections: list("In the base's order.", anyObject("Its `id`, and whether it is `locked`.")),
      tenants: list("In order of name.", anyObject("One tenant.")),
    }),
    handle: ({ site, params }) =>
      overviewOf(site.follower.tree, repoOf(site), params.prompt as string, site.settings().audit),
  }),
  route({
    id: "getNotices",
    method: "GET",
    path: "/tenants/{tenant}/notices",
    summary: "The sections that the tenant replaces or has forked, and that the base has changed since.",
    needs: "read",
    returns: having("The open notices.", {
      notices: list("One for each section.", anyObject("The base then and now, and the tenant's text.")),
    }),
    handle: notices,
  }),
  route<object, Range>({
    ...COMPARE,
    id: "compareTenant",
    path: "/tenants/{tenant}/prompts/{prompt}/compare",
    summary: "A tenant's effective prompt at two commits.",
    needs: "read",
  }),
  route<object, Range>({
    ...COMPARE,
    id: "compareBase",
    path: "/prompts/{prompt}/compare",
    summary: "A base's draft at two commits.",
    needs: "read_platform",
  }),
];
