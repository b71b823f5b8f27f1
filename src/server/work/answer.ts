/** Runs one call in the worker. It never rejects. */
import { locate } from "../../load/locate.ts";
import { isSensitive, mayBeSensitive, sensitiveRefusal, shownDiagnostic } from "../access/visibility.ts";
import { type Answer, type Asked, json, type Note, Reply } from "../api/route.ts";
import { reasonOf } from "../log.ts";
import { isInternal, problemReply } from "../problem.ts";
import type { Call, Route } from "./call.ts";
import type { Site } from "./site.ts";
import { viewOf } from "./view.ts";
import { write } from "./write.ts";

export async function answer(site: Site, route: Route, asked: Asked): Promise<Answer> {
  const { principal, tenant, params } = asked;
  let note: Note = {};
  let status = 200;

  const run = async (): Promise<Reply> => {
    // A write must not be refused for a name that another replica has only just made.
    if (route.writes) await site.follower.readyToWrite();
    const snapshot = viewOf(site.follower.tree, principal, params.tenant);
    const { comment, accept_policy_changes } = Object(asked.body);
    const call: Call = {
      ...asked,
      site,
      snapshot,
      assertMaySee(prompt) {
        if (!principal.sensitive && mayBeSensitive(snapshot, prompt, tenant)) throw sensitiveRefusal(prompt);
        if (isSensitive(snapshot, prompt, tenant)) note = { action: "sensitive-read", prompt };
      },
      async write(plan, options) {
        const writer = { principal, tenant: params.tenant, comment, dryRun: Object(asked.query).dry_run };
        const { created, ...result } = await write(site, writer, plan, {
          acceptPolicyChanges: accept_policy_changes,
          ...options,
        });
        if (result.commit) note = { action: "write", commit: result.commit };
        if (result.commit) status = result.branch ? 202 : created ? 201 : 200;
        return result;
      },
    };
    if (asked.prompt !== undefined && !route.textless) call.assertMaySee(asked.prompt);
    const result = await route.handle(call as Call<never, never>);
    const { etag } = Object(result);
    return result instanceof Reply ? result : json(result, status, typeof etag === "string" ? { etag } : {});
  };

  try {
    const reply = await site.pacer.run(tenant, run);
    return { ...reply, note: { ...note, ...reply.note } };
  } catch (thrown) {
    if (isInternal(thrown)) site.log("error", "request-failed", { route: route.id, reason: reasonOf(thrown) });
    const { snapshot } = site.follower.tree;
    return problemReply(thrown, (found) =>
      locate(snapshot.source, found).map((each) => shownDiagnostic(snapshot, principal, each)),
    );
  }
}
