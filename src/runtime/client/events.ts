/** Keeps the server's event stream open. An event only says "look again", so a lost one is made up for by one look. */
import { backoff, later } from "../pace.ts";
import type { Api } from "./api.ts";

interface Listener {
  /** The stream has opened or broken. */
  onState(isLive: boolean): void;
  onEvent(): void;
}

/** Three of the server's heartbeats. */
const SILENCE_MS = 45_000;
/** A stream that ends sooner than this counts as a failure, so that a flapping server is not hammered. */
const STEADY_MS = 5000;
const DATA_LINE = /[\r\n]data:/;
const OVERLAP = "\ndata:".length - 1;

export function followEvents(api: Api, listener: Listener, signal: AbortSignal): void {
  const listen = async (failures: number): Promise<void> => {
    if (signal.aborted) return;
    let openedAt: number | undefined;
    let tail = "\n";
    // A proxy that buffers lets the headers through, so only a byte of the body shows that events can come.
    const onText = (piece: string): void => {
      const text = tail + piece;
      tail = text.slice(-OVERLAP);
      if (openedAt === undefined) {
        openedAt = performance.now();
        listener.onState(true);
      } else if (DATA_LINE.test(text)) listener.onEvent();
    };
    const call = { route: "/events", headers: { accept: "text/event-stream" }, silenceMs: SILENCE_MS, signal, onText };
    const failure = await api(call).catch((thrown: unknown) => thrown);
    if (openedAt !== undefined) listener.onState(false);
    const count = openedAt !== undefined && performance.now() - openedAt > STEADY_MS ? 0 : failures + 1;
    later(backoff(count, failure), () => void listen(count));
  };
  void listen(0);
}
