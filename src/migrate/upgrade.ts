/** Moves tenants, and the variants that they follow, to a higher major line. */
import { isMap, isSeq } from "yaml";
import { afterPlan, type Plan, readText, type Write } from "../change/plan.ts";
import { editYaml } from "../change/yaml-write.ts";
import { type Binding, bindingsOf } from "../core/bindings.ts";
import { type CompiledBase, compileBase } from "../core/compile.ts";
import { type Diagnostic, error, inside, isError, withoutRepeats } from "../core/diagnostic.ts";
import { indexBy } from "../core/groups.ts";
import { appliesTo, findSection } from "../core/layers.ts";
import { findPrompt, lineageOf } from "../core/lineage.ts";
import type { Layer } from "../core/model.ts";
import { formatRef, majorOf, type PromptRef } from "../core/names.ts";
import { plural } from "../core/printable.ts";
import { type Effective, findTenant, tryResolve } from "../core/resolve.ts";
import { assertServed, routingOf } from "../core/routing.ts";
import { attempt } from "../diff/routes.ts";
import { checkPlan } from "../lint/index.ts";
import { locate } from "../load/locate.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { tenantOfPath } from "../source/source.ts";

interface UpgradeRequest {
  prompt: string;
  /** A line, as `v24`. */
  to: string;
  /** Only these. A variant then stays where it is, since others may follow it. */
  tenants?: readonly string[];
}

/** A tenant, or with `tenant: null` a variant by itself. */
export interface Move {
  tenant: string | null;
  /** Set where it is this variant's `extends` that changes. */
  variant: string | null;
  from: string;
  before?: Effective;
  after?: Effective;
  /** Why it stays. Empty if it moves. */
  faults: Diagnostic[];
}

interface UpgradePlan {
  plan: Plan;
  moves: Move[];
}

type Patches = Pick<Layer, "place" | "patches">;

/** What moves as one: a tenant, or a variant with all that follow it. */
interface Group {
  moves: Move[];
  /** Each file, with the key in it that holds a pin to be rewritten. */
  files: (Patches & { pin?: "base_prompt" | "extends" })[];
}

/** A group that cannot move whole is left as it is, and the others go ahead. */
export async function planUpgrade(snapshot: Snapshot, request: UpgradeRequest): Promise<UpgradePlan> {
  const ref = { name: request.prompt, version: request.to };
  const target = servedBase(snapshot, ref);
  const groups = groupsBelow(snapshot, request, target.prompt).map((group) => ({
    ...group,
    writes: group.files.flatMap((file) => rewritten(snapshot, file, ref, target)),
  }));
  const all = { writes: groups.flatMap(({ writes }) => writes) };
  const after = afterPlan(snapshot, all);
  const found = all.writes.length > 0 ? (await checkPlan(snapshot, all)).filter(isError) : [];
  const byOwner = indexBy(found, (fault) => fault.tenant ?? tenantOfPath(fault.file ?? "") ?? fault.file ?? "");

  for (const { moves, files } of groups) {
    const byTenant = indexBy(files, ({ place }) => tenantOfPath(place.file ?? "") ?? "");
    for (const move of moves) {
      const request = move.tenant ? { tenant: move.tenant, prompt: target.prompt } : { prompt: move.variant as string };
      const resolve = (from: Snapshot) => attempt(() => tryResolve(from, request));
      const [was, now] = [resolve(snapshot), resolve(after)];
      [move.before, move.after] = [was?.effective, now?.effective];
      const own = byTenant.get(move.tenant ?? "") ?? [];
      const faults = [...(now?.diagnostics.filter(isError) ?? []), ...own.flatMap((file) => lapsed(file, move))];
      const linted = byOwner.get(move.tenant ?? files[0]?.place.file ?? "") ?? [];
      move.faults = withoutRepeats([
        ...move.faults,
        ...locate(after.source, faults),
        ...linted,
        ...heldBack(move, target),
      ]);
    }
    holdTogether(moves);
  }
  const moving = groups.filter(({ moves }) => moves.every(({ faults }) => faults.length === 0));
  const count = moving.flatMap(({ moves }) => moves).filter(({ tenant }) => tenant).length;
  const message = `Upgrade ${plural(count, "tenant")} to ${formatRef(ref)}`;
  return { plan: { message, writes: moving.flatMap(({ writes }) => writes) }, moves: groups.flatMap((g) => g.moves) };
}

/** Throws unless the line exists and is being served, since tenants that moved to it would get nothing. */
function servedBase(snapshot: Snapshot, ref: PromptRef): CompiledBase {
  const lineage = lineageOf(snapshot, ref);
  const { version } = routingOf(lineage, undefined).otherwise;
  assertServed(lineage, version);
  return compileBase(lineage, version);
}

function groupsBelow(snapshot: Snapshot, { prompt, to, tenants }: UpgradeRequest, root: string): Group[] {
  const isBelow = (ref: PromptRef | undefined): ref is Required<PromptRef> =>
    ref?.name === prompt && ref.version !== undefined && majorOf(ref.version) < majorOf(to);
  const variants = new Map<string, Group>();
  for (const name of snapshot.promptNames()) {
    for (const { name: line, file } of findPrompt(snapshot, name).lines) {
      const { extends: parent, place, patches = [] } = file.value ?? {};
      if (!place || !isBelow(parent)) continue;
      const moves = [{ tenant: null, variant: name, from: parent.version, faults: [] }];
      variants.set(`${name}@${line}`, { moves, files: [{ place, patches, pin: "extends" }] });
    }
  }

  const groups: Group[] = [];
  for (const tenant of new Set(tenants ?? snapshot.tenantNames())) {
    const { prompts, unplaced } = bindingsOf(snapshot, findTenant(snapshot, tenant));
    const binding = prompts.find((each) => each.prompt === root);
    const stays = (variant: string | null, faults: Diagnostic[]): void =>
      void groups.push({ moves: [{ tenant, variant, from: "", faults }], files: [] });
    // A file that cannot be read may hold a pin, so its tenant must not pass for one that has moved.
    const unread = withoutRepeats(binding?.patches?.diagnostics ?? unplaced).filter(isError);
    if (unread.length > 0) stays(null, locate(snapshot.source, unread));
    if (!binding || unread.length > 0) continue;

    const chain = lineageOf(snapshot, binding.ref).variants;
    const group = chain.map(({ name, line }) => variants.get(`${name}@${line}`)).find(Boolean);
    const [{ variant = null, from = "" } = {}] = group?.moves ?? [];
    if (group && tenants) {
      const message = `Tenant "${tenant}" follows the variant "${variant}", which would take others with it.`;
      stays(variant, [error("upgrade-variant", binding.place, message, "Run the command without --tenant.")]);
    } else if (group) {
      group.moves.push({ tenant, variant, from, faults: [] });
      group.files.push(...filesOf(binding, isBelow));
    } else if (isBelow(binding.ref)) {
      const moves = [{ tenant, variant: null, from: binding.ref.version, faults: [] }];
      groups.push({ moves, files: filesOf(binding, isBelow) });
    }
  }
  return tenants ? groups : [...groups, ...variants.values()];
}

function filesOf({ patches, agents }: Binding, isBelow: (ref: PromptRef | undefined) => boolean): Group["files"] {
  return [patches, ...agents.map(({ file }) => file)].flatMap((file) => {
    const layer = file?.value;
    return layer ? { ...layer, pin: isBelow(layer.basePrompt) ? ("base_prompt" as const) : undefined } : [];
  });
}

function rewritten(snapshot: Snapshot, file: Group["files"][number], ref: PromptRef, target: CompiledBase): Write[] {
  const renames = file.patches.flatMap(({ section, index }) => {
    const id = findSection(target.base.sections, section)?.id ?? section;
    return id === section ? [] : { index, id };
  });
  if (!file.pin && renames.length === 0) return [];
  const path = file.place.file as string;
  const text = editYaml(readText(snapshot.source, path) ?? "", path, (document) => {
    if (file.pin) document.set(file.pin, formatRef(ref));
    const list = document.get("patches");
    for (const { index, id } of renames) {
      const node = isSeq(list) ? list.items[index] : undefined;
      if (isMap(node)) node.set("section", id);
    }
  });
  return [{ path, text }];
}

/** A patch that is limited to the old versions would stop applying, and nothing else would say so. */
function lapsed({ place, patches }: Patches, { before, after }: Move): Diagnostic[] {
  if (!before || !after) return [];
  const hint = "Widen or remove its `versions`, or remove the patch.";
  return patches
    .filter((patch) => appliesTo(patch, before.version) && !appliesTo(patch, after.version))
    .map(({ index, section }) => {
      const message = `The patch to "${section}" applies to ${before.version}, and would not to ${after.version}.`;
      return error("upgrade-drops-patch", inside(place, "patches", index, "versions"), message, hint);
    });
}

/** A tenant can follow a variant and still pin the root, and then the variant's move leaves it where it was. */
function heldBack({ tenant, after }: Move, { version }: CompiledBase): Diagnostic[] {
  if (!after || majorOf(after.version) >= majorOf(version)) return [];
  const message = `Tenant "${tenant}" pins ${after.version} through its variant, and would stay there.`;
  return [error("upgrade-variant", {}, message, "Make its `base_prompt` follow the variant's line, such as @v1.")];
}

function holdTogether(moves: readonly Move[]): void {
  const stuck = moves.find(({ faults }) => faults.length > 0);
  if (!stuck) return;
  const message = `The variant "${stuck.variant}" moves with all of its tenants, and ${stuck.tenant ?? "it"} cannot move.`;
  const fault = error("upgrade-variant", {}, message, "Mend that, and run the command again.");
  for (const { faults } of moves) if (faults.length === 0) faults.push(fault);
}
