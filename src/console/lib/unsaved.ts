/** Edits that are not saved yet outlive their view, so a look at another page or an expired session loses nothing. */
import { useState } from "preact/hooks";
import { useMe } from "./session.ts";

const kept = new Map<string, unknown>();

addEventListener("beforeunload", (event) => {
  if (kept.size > 0) event.preventDefault();
});

export function forgetUnsaved(): void {
  kept.clear();
}

/** Like `useState`, under a key. `undefined` means that there is nothing to lose. */
export function useUnsaved<T>(key: unknown): [T | undefined, (value: T | undefined) => void] {
  const { name, role, tenant } = useMe();
  const id = JSON.stringify([name, role, tenant, key]);
  const [, redraw] = useState({});
  const set = (value: T | undefined): void => {
    if (value === undefined) kept.delete(id);
    else kept.set(id, value);
    redraw({});
  };
  return [kept.get(id) as T | undefined, set];
}
