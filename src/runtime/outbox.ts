/** Batches records in a bounded queue, off the request's path. */
import { PromptpatchError } from "../core/errors.ts";
import { asOurs, type Report } from "./faults.ts";
import { backoff, later, serially } from "./pace.ts";

export interface Sink<T> {
  send(records: readonly T[]): void | Promise<void>;
  /** Set where `send` has stored the records by the time that it returns, so that it works in an `exit` handler. */
  isImmediate?: boolean;
}

const MAX_BATCH = 500;
/** In characters of JSON. Servers cap a request's body. */
const MAX_BATCH_LENGTH = 256 * 1024;
const MAX_QUEUED_LENGTH = 32 * 1024 * 1024;
const DELAY_MS = 1000;

/** Those with something queued, for the end of the process. One pair of listeners serves them all. */
const unsent = new Set<Outbox<unknown>>();
let isListening = false;

function listenForExit(): void {
  if (isListening) return;
  isListening = true;
  globalThis.process?.on?.("beforeExit", () => {
    for (const outbox of unsent) outbox.lastChance(false);
  });
  globalThis.process?.on?.("exit", () => {
    for (const outbox of unsent) outbox.lastChance(true);
  });
}

export class Outbox<T> {
  /** As JSON, so that what the caller later does to its objects changes nothing. */
  readonly #queue: string[] = [];
  #length = 0;
  #failures = 0;
  #dropped = 0;
  #isClosed = false;
  #cancel: (() => void) | undefined;
  readonly #noun: string;
  readonly #sink: Sink<T>;
  readonly #report: Report;

  /** Rejects if a batch cannot be delivered. It then stays queued. */
  readonly flush = serially(() => this.#drain());

  constructor(noun: string, sink: Sink<T>, report: Report) {
    this.#noun = noun;
    this.#sink = sink;
    this.#report = report;
  }

  add(record: T): void {
    const json = JSON.stringify(record);
    if (json.length > MAX_BATCH_LENGTH) {
      throw new PromptpatchError("invalid-report", `One of the ${this.#noun} is over 256 KiB.`, "Record less of it.");
    }
    if (this.#length + json.length > MAX_QUEUED_LENGTH) {
      if (this.#dropped++ === 0) this.#reportDropped("The queue is full, so new ones are being dropped");
      return;
    }
    this.#queue.push(json);
    this.#length += json.length;
    if (this.#queue.length === 1) {
      unsent.add(this as Outbox<unknown>);
      listenForExit();
    }
    if (this.#failures > 0) return;
    if (this.#queue.length === MAX_BATCH) this.#schedule(0);
    else if (!this.#cancel) this.#schedule(DELAY_MS);
  }

  close(): Promise<void> {
    this.#isClosed = true;
    return this.flush();
  }

  lastChance(isExiting: boolean): void {
    unsent.delete(this as Outbox<unknown>);
    if (!isExiting) this.flush().catch(this.#report);
    else if (this.#sink.isImmediate) void this.#sink.send(this.#queue.splice(0).map((json) => JSON.parse(json)));
  }

  #schedule(delay: number): void {
    this.#cancel?.();
    this.#cancel = later(delay, () => this.flush().catch(this.#report));
  }

  #reportDropped(what: string): void {
    const hint = `Mend what keeps the ${this.#noun} from being delivered.`;
    this.#report(new PromptpatchError("reports-dropped", `Some ${this.#noun} are lost. ${what}.`, hint));
  }

  #nextBatch(most: number): string[] {
    let [count, length] = [0, 0];
    for (const json of this.#queue) {
      length += json.length;
      if (count === most || length > MAX_BATCH_LENGTH) break;
      count++;
    }
    return this.#queue.slice(0, count);
  }

  async #drain(): Promise<void> {
    this.#cancel?.();
    this.#cancel = undefined;
    // Only what is queued now, so that a flush ends even under steady traffic.
    for (let left = this.#queue.length; left > 0; ) {
      const batch = this.#nextBatch(Math.min(left, MAX_BATCH));
      try {
        await this.#sink.send(batch.map((json) => JSON.parse(json)));
      } catch (thrown) {
        this.#failures++;
        if (!this.#isClosed) this.#schedule(backoff(this.#failures, thrown));
        throw asOurs(thrown, "report-failed", `The ${this.#noun} were not delivered`, "They stay queued.");
      }
      this.#queue.splice(0, batch.length);
      for (const json of batch) this.#length -= json.length;
      left -= batch.length;
      this.#failures = 0;
    }
    if (this.#dropped > 0) this.#reportDropped(`${this.#dropped} were dropped while the queue was full`);
    this.#dropped = 0;
    if (this.#queue.length === 0) unsent.delete(this as Outbox<unknown>);
    else this.#schedule(this.#queue.length < MAX_BATCH ? DELAY_MS : 0);
  }
}
