/**
 * Keeps each tenant's earlier files for as long as they stand in for broken ones. A swap only notes what it
 * replaced; a sweep in the background then checks those tenants, reports faults and lets go of the rest.
 */
import { bindingsOf } from "../../core/bindings.ts";
import { InvalidError, PromptpatchError } from "../../core/errors.ts";
import { allRoutes } from "../../core/routing.ts";
import type { Report } from "../faults.ts";
import { later, startSlice } from "../pace.ts";
import type { Contents } from "./contents.ts";
import { faultOf, type Layers, layerChoices, open, type View, viewCatalog } from "./view.ts";

type Name = string | undefined;

export class LastGood {
  #contents: Contents;
  /** Newest first. The key `undefined` is the base's, which serves tenants with no folder too. */
  readonly #earlier = new Map<Name, View[]>();
  readonly #unchecked = new Set<Name>();
  readonly #report: Report;
  #cancel: (() => void) | undefined;

  constructor(contents: Contents, report: Report) {
    this.#contents = contents;
    this.#report = report;
  }

  current(name: Name): View {
    const { prompts, tenants, commit } = this.#contents;
    return { prompts, tenant: name === undefined ? undefined : tenants.get(name), commit };
  }

  earlier(name: Name): readonly View[] {
    return this.#earlier.get(name !== undefined && this.#contents.tenants.has(name) ? name : undefined) ?? [];
  }

  /** `next` must share its unchanged objects with the contents before it. With `only`, nothing else differs. */
  advance(next: Contents, checkNew: boolean, only?: readonly string[]): void {
    const { prompts, tenants, commit } = this.#contents;
    this.#contents = next;
    for (const name of only ?? tenants.keys()) {
      if (next.tenants.has(name)) continue;
      this.#earlier.delete(name);
      this.#unchecked.delete(name);
    }
    for (const name of only ?? [undefined, ...next.tenants.keys()]) {
      const tenant = name === undefined ? undefined : tenants.get(name);
      if (prompts === next.prompts && (name === undefined || tenant === next.tenants.get(name))) continue;
      // A new tenant had only the bare base before, and that is no last good prompt.
      const isNew = name === undefined ? prompts.size === 0 : !tenant;
      if (!isNew) this.#earlier.set(name, [{ prompts, tenant, commit }, ...(this.#earlier.get(name) ?? [])]);
      if (!isNew || checkNew) this.#unchecked.add(name);
    }
    if (this.#unchecked.size > 0) this.#cancel ??= later(0, () => this.#sweep());
  }

  stop(): void {
    this.#cancel?.();
    this.#cancel = undefined;
  }

  #sweep(): void {
    this.#cancel = undefined;
    const isOver = startSlice();
    for (const name of this.#unchecked) {
      this.#unchecked.delete(name);
      this.#check(name);
      if (!isOver()) continue;
      // Waiting as long as it worked leaves requests half of the time.
      this.#cancel = later(10, () => this.#sweep());
      return;
    }
  }

  #check(name: Name): void {
    const view = this.current(name);
    const earlier = this.#earlier.get(name) ?? [];
    const needed = new Set<View>();
    for (const prompt of promptsToCheck(view, earlier)) {
      const opened = open(viewCatalog(view), name, prompt);
      const before = earlier.map((old) => open(viewCatalog(old), name, prompt));
      const choices = new Map<string, Layers>([["[[],null]", { features: [] }]]);
      for (const each of opened instanceof InvalidError ? before : [opened]) {
        if (each instanceof PromptpatchError) continue;
        for (const layers of allRoutes(each.routing).flatMap((route) => layerChoices(each.subject, route))) {
          choices.set(JSON.stringify([layers.features, layers.agent]), layers);
        }
      }
      for (const layers of choices.values()) {
        const fault = faultOf(opened, layers);
        if (!fault) continue;
        this.#report(fault);
        const good = earlier[before.findIndex((old) => !faultOf(old, layers))];
        if (good) needed.add(good);
      }
    }
    const kept = earlier.filter((old) => needed.has(old));
    if (kept.length > 0) this.#earlier.set(name, kept);
    else this.#earlier.delete(name);
  }
}

/** Where only prompts have changed, the tenant's own and those that changed; else all. */
function promptsToCheck(view: View, earlier: readonly View[]): string[] {
  const { tenant, prompts } = view;
  const bindings = tenant && bindingsOf(viewCatalog(view), tenant);
  const isSettled = earlier.length === 1 && earlier[0]?.tenant === tenant && bindings?.unplaced.length === 0;
  if (!isSettled) return [...prompts.keys()];
  const hasChanged = (name: string): boolean => prompts.get(name) !== earlier[0]?.prompts.get(name);
  return [...prompts.keys()].filter((name) => hasChanged(name) || bindings.prompts.some((own) => own.prompt === name));
}
