/** A fork: a patch file that holds the tenant's own copy of every section that may be replaced. */
import { afterPlan, type Plan, type Write } from "../change/plan.ts";
import type { Body } from "../core/body.ts";
import { error } from "../core/diagnostic.ts";
import { ConflictError, InvalidError, NotFoundError, PromptpatchError } from "../core/errors.ts";
import { findSection } from "../core/layers.ts";
import { findPrompt, leadingLine } from "../core/lineage.ts";
import type { Catalog } from "../core/model.ts";
import { isWholeReplace } from "../core/model.ts";
import { isName, NAME_HINT, suggest } from "../core/names.ts";
import { textOf, trimNewlines } from "../core/pieces.ts";
import { plural } from "../core/printable.ts";
import { activePrompts } from "../core/targets.ts";
import { templateFault } from "../core/template-guard.ts";
import { type RawPatch, rawPatch } from "../load/patches.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { withMergePoints } from "./fit/merge-points.ts";
import { smallestPatches } from "./fit/smallest.ts";
import { finishedText, patched, wholeReplace } from "./fit/trial.ts";
import { type Customisation, customisationOf, inPlaceOf, patchesOn, writeSameText, writeSections } from "./tenant.ts";

interface ForkRequest {
  tenant: string;
  /** One prompt. With none of `prompt`, `all` and `category`, the tenant's only one. */
  prompt?: string;
  /** Every active prompt, or those of a category. Any that the tenant has already forked are skipped. */
  all?: boolean;
  category?: string;
  /** Makes the tenant's folder if there is none. */
  create?: boolean;
}

/** Under the keys that `--json` prints. */
export interface Fork {
  tenant: string;
  prompt: string;
  version: string;
  base_sha: string;
  /** The sections that the tenant now owns, and those that still follow the base. */
  copied: string[];
  following: string[];
}

export interface ForkPlan {
  plan: Plan;
  forks: Fork[];
  skipped: { prompt: string; code: string; reason: string }[];
}

const SKIPPED = ["already-forked", "nothing-to-fork", "prompt-inactive", "not-served"];

/** Throws `ConflictError` (`already-forked`) for a second fork. The tenant's text stays as it is. */
export function planFork(snapshot: Snapshot, request: ForkRequest): ForkPlan {
  const { tenant } = request;
  const isMany = request.all || request.category !== undefined;
  const result: ForkPlan = { plan: { message: "", writes: [] }, forks: [], skipped: [] };
  const writes: Write[] = [];
  let current = request.create ? withTenant(snapshot, tenant) : snapshot;
  for (const prompt of isMany ? promptsIn(snapshot, request.category) : [request.prompt]) {
    try {
      const { write, fork } = forkOne(current, customisationOf(current, tenant, prompt));
      writes.push(write);
      result.forks.push(fork);
      // The next prompt's file must go beside this one.
      current = afterPlan(current, { writes: [write] });
    } catch (thrown) {
      if (!isMany || !(thrown instanceof PromptpatchError) || !SKIPPED.includes(thrown.code)) throw thrown;
      result.skipped.push({ prompt: prompt as string, code: thrown.code, reason: thrown.message });
    }
  }
  const what = result.forks.length === 1 ? result.forks[0]?.prompt : plural(result.forks.length, "prompt");
  return { ...result, plan: { message: `Fork ${what} for ${tenant}`, writes } };
}

/** A view in which the tenant exists, with no files of its own. */
function withTenant(snapshot: Snapshot, tenant: string): Snapshot {
  if (snapshot.tenant(tenant)) return snapshot;
  if (!isName(tenant)) {
    throw new PromptpatchError("invalid-name", `A tenant cannot be named ${JSON.stringify(tenant)}.`, NAME_HINT);
  }
  return afterPlan(snapshot, { writes: [{ path: `tenants/${tenant}/.keep`, text: "" }] });
}

function promptsIn(catalog: Catalog, category: string | undefined): string[] {
  const categoryOf = (name: string): string | undefined => leadingLine(findPrompt(catalog, name))?.file.value?.category;
  const active = activePrompts(catalog);
  const chosen = active.filter((name) => category === undefined || categoryOf(name) === category);
  if (category === undefined || chosen.length > 0) return chosen;
  const hint = suggest(category, [...new Set(active.flatMap((name) => categoryOf(name) ?? []))], "categories");
  throw new NotFoundError("unknown-category", `No active prompt has the category ${JSON.stringify(category)}.`, hint);
}

function canCopy({ section, lockedBy }: Body): boolean {
  return section.ops.includes("replace") && !lockedBy;
}

function forkOne(snapshot: Snapshot, own: Customisation): { write: Write; fork: Fork } {
  const { tenant, prompt, effective } = own;
  const { bodies, sha, version } = effective.compiled;
  if (own.layer?.forkedFrom) {
    const hint = `Edit ${own.path}, or leave the fork with \`prompt restore ${tenant}\`.`;
    throw new ConflictError("already-forked", `Tenant "${tenant}" already has a fork of ${prompt}.`, hint);
  }
  const options = new Map(bodies.filter(canCopy).map((body) => [body.section.id, copiesOf(own, body)]));
  if (options.size === 0) {
    const message = `No section of ${prompt} allows replace, so there is nothing for a fork to copy.`;
    throw new PromptpatchError("nothing-to-fork", message, "Add `replace` to the `ops` of the sections to be owned.");
  }
  const { write, chosen } = writeSameText(snapshot, own, options, { forked_from: { version, base_sha: sha } });
  const following = bodies.map(({ section }) => section.id).filter((id) => !chosen.has(id));
  return { write, fork: { tenant, prompt, version, base_sha: sha, copied: [...chosen.keys()], following } };
}

/** Ways to own a section, the plainest first. Injections stay patches, so that a later layer's gets its own line. */
function copiesOf(own: Customisation, body: Body): RawPatch[][] {
  const old = patchesOn(own, body);
  const all = old.map((patch) => ({ ...rawPatch(patch), section: body.section.id, versions: undefined }));
  const current = all.slice(Math.max(0, all.findLastIndex(isWholeReplace)));
  const copy = (folded: RawPatch[]): RawPatch[][] => {
    const result = patched(body, folded, own.effective.compiled.base.template);
    if (!result) return [];
    const whole = wholeReplace(body, textOf(result.pieces));
    // A copy that was already stale stays so: nobody has yet compared it with the base's newer text.
    const based_on = folded.find(isWholeReplace)?.based_on ?? whole.based_on;
    return [inPlaceOf(old, [{ ...whole, based_on }, ...current.filter((patch) => !folded.includes(patch))])];
  };
  const unfolded = current.slice(0, 1).filter(isWholeReplace);
  return [current.filter(({ op }) => op !== "inject"), unfolded].flatMap(copy);
}

interface ForkEdit {
  tenant: string;
  prompt?: string;
  /** Each section's whole new body, by its id. Sections that are left out stay as they are. */
  sections: Readonly<Record<string, string>>;
}

/** Sets the text of a fork's sections. One that does not allow `replace` takes any text that its operations can reach. */
export function planForkEdit(snapshot: Snapshot, { tenant, prompt, sections }: ForkEdit): Plan {
  const own = customisationOf(snapshot, tenant, prompt);
  if (!own.layer?.forkedFrom) {
    const hint = `Make one with \`prompt fork ${tenant}\`.`;
    throw new PromptpatchError("not-forked", `Tenant "${tenant}" has no fork of ${own.prompt}.`, hint);
  }
  const { base, bodies } = own.effective.compiled;
  const bySection = new Map<string, RawPatch[]>();
  for (const [id, given] of Object.entries(sections)) {
    const body = bodies.find(({ section }) => section.id === findSection(base.sections, id)?.id);
    if (!body) {
      const ids = base.sections.map((section) => section.id);
      const message = `${own.prompt} has no section ${JSON.stringify(id)}.`;
      throw new PromptpatchError("unknown-section", message, suggest(id, ids, "sections"));
    }
    const patches = patchesForText(own, body, trimNewlines(given.replace(/\r\n?/g, "\n")));
    if (patches) bySection.set(body.section.id, patches);
  }
  const writes = bySection.size > 0 ? [writeSections(snapshot, own, bySection)] : [];
  return { message: `Edit the fork of ${own.prompt} for ${tenant}`, writes };
}

/** None if the section has that text already. */
function patchesForText(own: Customisation, body: Body, text: string): RawPatch[] | undefined {
  const { template } = own.effective.compiled.base;
  const { id, ops } = body.section;
  const old = patchesOn(own, body);
  const current = patched(body, old.map(rawPatch), template) ?? body;
  if (finishedText(current, template) === text) return undefined;
  const fault = template ? templateFault(text, {}) : undefined;
  if (fault) throw new InvalidError([{ ...fault, message: `In section "${id}": ${fault.message}` }]);
  if (canCopy(body)) {
    const whole = wholeReplace(body, template ? withMergePoints(current, text) : text);
    return inPlaceOf(old, [{ ...whole, based_on: old.find(isWholeReplace)?.basedOn ?? whole.based_on }]);
  }
  const patches = smallestPatches(body, text, template);
  if (patches) return inPlaceOf(old, patches);
  const isLocked = ops.length === 0 || body.lockedBy;
  const message = `Section "${id}" ${isLocked ? "is locked" : `allows only ${ops.join(", ")}`}, for a fork too.`;
  const hint = isLocked ? "Leave its text as it is." : "Keep the base's text, and change only what those allow.";
  throw new InvalidError([error(isLocked ? "locked-section" : "op-not-allowed", { file: own.path }, message, hint)]);
}
