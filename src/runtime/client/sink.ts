/** Sends batches of outcomes or inputs to the server. */
import { PromptpatchError } from "../../core/errors.ts";
import type { Report } from "../faults.ts";
import type { Sink } from "../outbox.ts";
import { type Api, jsonOf, Refusal } from "./api.ts";

/** Sending these again would get the same answer, and hold up every later batch. */
const FINAL_STATUSES = [400, 413, 422];

export function serverSink<T>(api: Api, noun: "outcomes" | "inputs", silenceMs: number, report: Report): Sink<T> {
  const reportLost = (count: number, why: unknown): void => {
    const hint = "Check the records against the token's tenant and the server's limits.";
    report(new PromptpatchError("reports-dropped", `The server rejected ${count} of the ${noun}: ${why}`, hint));
  };

  const send = async (records: readonly T[]): Promise<void> => {
    try {
      const { text } = await api({ route: `/${noun}`, body: { [noun]: records }, silenceMs });
      const { accepted, rejected } = jsonOf(text);
      // A sign-in page in front of the server answers 200 too.
      if (typeof accepted !== "number") throw new Error("the answer is not from a promptpatch server");
      if (Array.isArray(rejected) && rejected.length > 0) reportLost(rejected.length, rejected[0]?.problem);
    } catch (thrown) {
      if (!(thrown instanceof Refusal && FINAL_STATUSES.includes(thrown.status))) throw thrown;
      if (thrown.status !== 413 || records.length === 1) return reportLost(records.length, thrown.message);
      const half = records.length >> 1;
      await send(records.slice(0, half));
      await send(records.slice(half));
    }
  };
  return { send };
}
