import { createHook } from "node:async_hooks";

const kept: object[] = [];

/**
 * Node makes an object for each `nextTick`, and several for each request. A full garbage collection while none is
 * alive, as there is while a large registry loads, frees their hidden class, and V8 then makes them on a slow path for
 * good. Holding on to one prevents that.
 */
export function keepTicksFast(): void {
  const hook = createHook({ init: (_id, _type, _trigger, resource) => void kept.push(resource) }).enable();
  process.nextTick(() => {});
  hook.disable();
}
