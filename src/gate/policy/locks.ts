/** Locks that end up looser. What each audience is held to is compared, so the route taken does not matter. */
import { bindingsOf } from "../../core/bindings.ts";
import type { Body } from "../../core/body.ts";
import { type CompiledBase, compileBase } from "../../core/compile.ts";
import { inside } from "../../core/diagnostic.ts";
import { appliesTo, findSection } from "../../core/layers.ts";
import { lineageOf, rootPrompts } from "../../core/lineage.ts";
import type { Catalog, Layer, Op } from "../../core/model.ts";
import { isBlank } from "../../core/pieces.ts";
import { draftVersion } from "../../core/routing.ts";
import { pairSections } from "../../diff/prompts.ts";
import { attempt, earlierWay, type Way, waysOf } from "../../diff/routes.ts";
import type { Loosening } from "./changes.ts";
import { loosenedValues } from "./values.ts";

/** Shorter lines, such as "Rules:", turn up in two sections by chance. */
const DISTINCTIVE_LENGTH = 20;

export function loosenedWays(earlier: readonly Way[], later: readonly Way[]): Loosening[] {
  return later.flatMap((way) => {
    const old = earlierWay(earlier, way);
    const [from, to] = [old?.compiled, way.compiled];
    if (!from || !to) return [];
    const [was, is] = [old, way].map((each) => each?.subject?.binding?.patches?.value);
    return [...loosenedBase(from, to), ...liftedLocks([from, was], [to, is], "features and agents")];
  });
}

/** Every editable file, served or not: a lock opened while a prompt is archived would go unseen when it returns. */
export function loosenedLines(before: Catalog, after: Catalog): Loosening[] {
  return after.promptNames().flatMap((name) =>
    (before.prompt(name)?.lines ?? []).flatMap(({ name: version }) => {
      const [from, to] = [before, after].map((catalog) =>
        attempt(() => {
          const lineage = lineageOf(catalog, { name, version });
          return compileBase(lineage, draftVersion(lineage));
        }),
      );
      return from && to ? loosenedBase(from, to) : [];
    }),
  );
}

/** A tenant whose `base_prompt` leaves one prompt for another: callers that name no prompt follow it there. */
export function loosenedByMove(before: Catalog, after: Catalog, tenant: string): Loosening[] {
  const [was, is] = [before, after].map((catalog) => {
    const found = catalog.tenant(tenant);
    return found && bindingsOf(catalog, found).prompts.map(({ prompt }) => prompt);
  });
  if (!was || !is) return [];
  const roots = rootPrompts(before);
  const left = (was.length === 0 && roots.length === 1 ? roots : was).filter((prompt) => !is.includes(prompt));
  const joined = is.filter((prompt) => !was.includes(prompt));
  return left.flatMap((from) =>
    joined.flatMap((to) =>
      loosenedWays(waysOf(before, { tenant, prompt: from }), waysOf(after, { tenant, prompt: to })).map((each) => ({
        ...each,
        message: `Moving from ${from} to ${to}: ${each.message}`,
      })),
    ),
  );
}

const known = new WeakMap<CompiledBase, WeakMap<CompiledBase, Loosening[]>>();

function loosenedBase(before: CompiledBase, after: CompiledBase): Loosening[] {
  const byBefore = known.get(after) ?? new WeakMap<CompiledBase, Loosening[]>();
  const found = byBefore.get(before) ?? [
    ...loosenedSections(before, after),
    ...loosenedValues(before, after),
    ...after.features.flatMap(({ name, file }) => {
      const old = before.features.find((each) => each.name === name)?.file.value;
      return liftedLocks([before, old], [after, file.value], "agents");
    }),
  ];
  known.set(after, byBefore.set(before, found));
  return found;
}

function opsOf({ section, lockedBy }: Body): readonly Op[] {
  return lockedBy ? [] : section.ops;
}

/** Whether a tenant has no way to take its text out. */
function isProtected(body: Body): boolean {
  return !opsOf(body).includes("replace");
}

function loosenedSections(before: CompiledBase, after: CompiledBase): Loosening[] {
  const pairs = pairSections(before.bodies, after.bodies);
  return pairs.flatMap(({ id, old, now }): Loosening[] => {
    if (!old) return [];
    const place = now ? inside(after.base.place, "sections", id) : inside(after.base.place, "sections");
    const report = (message: string): Loosening => ({ code: "lock-loosened", message, prompt: after.prompt, ...place });
    const ops = opsOf(old);
    const rule = ops.length === 0 ? "was locked" : `allowed only ${ops.join(", ")}`;
    if (!now) {
      const heldSomething = ops.length === 0 || (isProtected(old) && !isBlank(old.section.text));
      return heldSomething ? [report(`Section "${id}" ${rule}, and is gone.`)] : [];
    }
    const gained = opsOf(now).filter((op) => !ops.includes(op));
    if (gained.length > 0) return [report(`Section "${id}" ${rule}, and now allows ${gained.join(", ")}.`)];
    if (old.section.required && !now.section.required) return [report(`Section "${id}" is no longer required.`)];
    if (!isProtected(old) || old.section.text === now.section.text) return [];

    const lost = old.section.text
      .split("\n")
      .map((line) => line.trim())
      .filter((line) => line.length >= DISTINCTIVE_LENGTH && !now.section.text.includes(line));
    const home = pairs.find(
      (other) =>
        other.now &&
        opsOf(other.now).some((op) => (op === "replace" || op === "redact") && !ops.includes(op)) &&
        lost.some((line) => other.now?.section.text.includes(line) && !other.old?.section.text.includes(line)),
    );
    return home ? [report(`Text moves from "${id}", which ${rule}, to "${home.id}", where it can be removed.`)] : [];
  });
}

type Layered = [base: CompiledBase, layer: Layer | undefined];

/** Sections that a layer's own `lock: true` no longer closes to the layers after it. */
function liftedLocks(before: Layered, after: Layered, to: string): Loosening[] {
  const [now, layer] = after;
  const locked = ([{ version }, own]: Layered): string[] =>
    (own?.patches ?? []).flatMap((patch) => (patch.lock && appliesTo(patch, version) ? patch.section : []));
  const current = (id: string): Body | undefined =>
    now.bodies.find(({ section }) => section === findSection(now.base.sections, id));
  return locked(before).flatMap((id): Loosening[] => {
    const body = current(id);
    if (!body || opsOf(body).length === 0 || locked(after).some((other) => current(other) === body)) return [];
    const message = `A patch's \`lock: true\` no longer closes section "${id}" to ${to}.`;
    return [{ code: "lock-loosened", message, prompt: now.prompt, file: (layer ?? before[1])?.place.file }];
  });
}
