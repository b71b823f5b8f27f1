/** A change cannot mark its own homework: what it does to the rules that judge it. */
import { orBase, SERVED } from "../../diff/routes.ts";
import type { Scope } from "../../diff/scope.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import type { Visitor } from "../reach.ts";
import type { PolicyChange } from "../report.ts";
import { lostCases } from "./cases.ts";
import { policyLog } from "./changes.ts";
import { loosenedByMove, loosenedLines, loosenedWays } from "./locks.ts";
import { skippedSteps } from "./releases.ts";
import { loosenedSettings } from "./settings.ts";

export interface PolicyWatch {
  /** Must see every audience that the change can reach, the bases first. */
  visit: Visitor;
  changes(): PolicyChange[];
}

/** `providerFiles` are the changed files that an `exec` provider runs or reads. */
export function policyWatch(scope: Scope, after: Snapshot, providerFiles: readonly string[] = []): PolicyWatch {
  const { before, edited } = scope;
  const log = policyLog(after.source);
  if (!scope.tenants) log.add(loosenedSettings(before, after));
  for (const file of scope.paths.length > 0 ? providerFiles : []) {
    log.add([{ code: "provider-changed", message: `${file}, which a provider runs on, changes too.`, file }]);
  }
  if (scope.editsRegistry) log.add([...loosenedLines(before, after), ...skippedSteps(before, after)]);
  return {
    changes: log.changes,
    visit(audience, earlier, later) {
      const { tenant } = audience;
      log.add(loosenedWays(orBase(before, audience, earlier), later), tenant);
      const wasServed = earlier.some(({ route, compiled }) => route === SERVED && compiled);
      // A tenant that is removed gets the base from then on.
      if (wasServed && !later.some(({ route }) => route === SERVED) && (tenant === undefined || after.tenant(tenant))) {
        const { prompt } = audience;
        const message = `${prompt} is no longer served, so requests for it will fail.`;
        log.add([{ code: "prompt-withdrawn", message, prompt, file: earlier[0]?.compiled?.base.place.file }], tenant);
      }
      if (tenant === undefined) log.add(lostCases(scope, after, audience));
      else if (edited.has(tenant)) {
        log.add([...loosenedByMove(before, after, tenant), ...lostCases(scope, after, audience)], tenant);
      }
    },
  };
}
