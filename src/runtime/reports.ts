/** Outcomes and recorded inputs, from the application's call to the queue. */
import { quote } from "../core/diagnostic.ts";
import { PromptpatchError } from "../core/errors.ts";
import { type Checked, checkOutcome, checkRecordedInput, type Outcome, type RecordedInput } from "../core/outcome.ts";
import { asOurs, type Report } from "./faults.ts";
import { Outbox, type Sink } from "./outbox.ts";
import type { Registry } from "./types.ts";

export interface Sinks {
  outcomes?: Sink<Outcome>;
  inputs?: Sink<RecordedInput>;
}

type Reports = Pick<Registry, "report" | "recordInput" | "flush" | "close">;

const HINT = "Correct the call; the record was left out.";

function withoutKey(experiment: string): PromptpatchError {
  const message = `An outcome of the experiment ${quote(experiment)} has no key, so it cannot count towards a verdict.`;
  return new PromptpatchError("report-without-key", message, "Pass `report` the `key` that you gave to `resolve`.");
}

function randomId(): string {
  return globalThis.crypto?.randomUUID?.() ?? `${Date.now()}${Math.random()}${Math.random()}`;
}

/** `reportOnce` is for faults that every request would repeat. */
export function openReports(sinks: Sinks, report: Report, reportOnce: Report): Reports {
  const outcomes = sinks.outcomes && new Outbox("outcomes", sinks.outcomes, report);
  const inputs = sinks.inputs && new Outbox("inputs", sinks.inputs, report);

  const queue = <T>(outbox: Outbox<T> | undefined, option: string, make: () => Checked<T> | undefined): void => {
    try {
      if (!outbox)
        throw new PromptpatchError("no-report-sink", "A bundle has nowhere to report.", `Pass \`${option}\`.`);
      const checked = make();
      if (checked?.ok) outbox.add(checked.record);
      else if (checked) throw new Error(checked.problem);
    } catch (thrown) {
      reportOnce(asOurs(thrown, "invalid-report", "A record is not valid", HINT));
    }
  };
  const both = async (...flushes: (Promise<void> | undefined)[]): Promise<void> => {
    for (const result of await Promise.allSettled(flushes)) if (result.status === "rejected") throw result.reason;
  };

  return {
    report: (served, measurement) =>
      queue(outcomes, "onOutcomes", () => {
        const { tenant, prompt, version, arm, experiment, effectiveSha: effective_sha } = served;
        const { metric, value, key, id = randomId(), time: at = new Date() } = measurement;
        if (experiment && key === undefined) reportOnce(withoutKey(experiment));
        const time = typeof at === "string" ? at : at.toISOString();
        return checkOutcome({ id, time, tenant, prompt, version, arm, experiment, effective_sha, key, metric, value });
      }),
    recordInput: (served, given) =>
      queue(inputs, "onInputs", () => {
        const { variables, input, sampleRate = 1 } = given;
        if (!(sampleRate >= 0 && sampleRate <= 1)) throw new Error("`sampleRate` must be from 0 to 1");
        if (Math.random() >= sampleRate) return undefined;
        const { tenant, prompt, version, features, agent } = served;
        const time = new Date().toISOString();
        return checkRecordedInput({ id: randomId(), time, tenant, prompt, version, features, agent, variables, input });
      }),
    flush: () => both(outcomes?.flush(), inputs?.flush()),
    close: () => both(outcomes?.close(), inputs?.close()),
  };
}
