/** Hooks for what takes time: loading a view's data, and running what a button does. */
import { useEffect, useRef, useState } from "preact/hooks";

export interface Loading<T> {
  value?: T;
  error?: Error;
  /** The latest value for any key, for a view that keeps it on screen while the next one loads. */
  last?: T;
  /** Loads again, keeping the present value until the new one is there. */
  reload(): void;
}

/** Loads whenever `key` changes, after `delay` milliseconds of calm. An answer for an earlier key is dropped. */
export function useLoad<T>(key: unknown, load: (signal: AbortSignal) => Promise<T>, delay = 0): Loading<T> {
  const id = JSON.stringify(key);
  const [round, setRound] = useState(0);
  const [state, setState] = useState<{ id?: string; value?: T; error?: Error }>({});
  useEffect(() => {
    const controller = new AbortController();
    const { signal } = controller;
    const timer = setTimeout(() => {
      load(signal).then(
        (value) => signal.aborted || setState({ id, value }),
        (error: Error) => signal.aborted || setState({ id, error }),
      );
    }, delay);
    return () => {
      clearTimeout(timer);
      controller.abort();
    };
  }, [id, round]);
  const reload = (): void => {
    setState((old) => (old.error ? {} : old));
    setRound((old) => old + 1);
  };
  return { ...(state.id === id && { value: state.value, error: state.error }), last: state.value, reload };
}

export interface Action {
  busy: boolean;
  error?: Error;
  /** Does nothing while an earlier run is under way, so a double click makes one request. */
  run(action: () => Promise<unknown>): void;
}

export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, "run">>({ busy: false });
  const running = useRef(false);
  const run: Action["run"] = (action) => {
    if (running.current) return;
    running.current = true;
    setState({ busy: true });
    const end = (error?: Error): void => {
      running.current = false;
      setState({ busy: false, error });
    };
    action().then(() => end(), end);
  };
  return { ...state, run };
}

/** Keeps a view of live figures fresh, while its tab is in sight. */
export function useRefresh({ reload, error }: Loading<unknown>, seconds: number): void {
  useEffect(() => {
    const timer = setInterval(() => document.hidden || error || reload(), 1000 * seconds);
    return () => clearInterval(timer);
  }, [seconds, error]);
}
