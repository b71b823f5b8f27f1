/** What release steps need from the server, whether a request takes them or the control loop. */
import type { GateContext, RecordStore, Stamp } from "../../release/index.ts";
import { authorOf, type Principal } from "../access/roles.ts";
import { storeUnavailable } from "../store/store.ts";
import type { Site } from "./site.ts";

/** Take it once for a write: a plan that is made again must come out the same. */
export function stampOf(principal: Principal): Stamp {
  const { name, email } = authorOf(principal);
  return { actor: `${name} <${email}>`, now: new Date() };
}

/** A store that is down answers 503, and never passes for one with no records. */
export function recordsOf({ store, log }: Site): Pick<GateContext, "outcomes" | "inputs"> {
  const refuse = (thrown: unknown): never => {
    throw storeUnavailable(log, thrown);
  };
  const guarded = <T>(records: RecordStore<T>): RecordStore<T> => ({
    append: (batch) => records.append(batch).catch(refuse),
    scan: (query, visit) => records.scan(query, visit).catch(refuse),
  });
  return { outcomes: guarded(store.outcomes), inputs: guarded(store.inputs) };
}

export function withGates<T>(
  site: Site,
  principal: Principal,
  promptOnly: boolean | undefined,
  use: (context: GateContext) => Promise<T>,
): Promise<T> {
  return site.withSession(principal.tenant, (session) =>
    use({ ...stampOf(principal), ...recordsOf(site), session, promptOnly: promptOnly || site.options.promptOnly }),
  );
}
