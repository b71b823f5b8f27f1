/** The list of patches that tenants, features, agents and variants all hold. */
import validRange from "semver/ranges/valid.js";
import { compact, type JsonSchema } from "../core/data.ts";
import { type Diagnostic, error, inside, isError, type Place } from "../core/diagnostic.ts";
import { OPS, type Op, type Patch } from "../core/model.ts";
import { isBlank, trimNewlines } from "../core/pieces.ts";
import type { Reading } from "./document.ts";
import { choice, flag, list, record, text } from "./schema.ts";

/** A patch under the file's own keys. */
export interface RawPatch {
  section: string;
  op: Op;
  value: string;
  find?: string;
  at?: string;
  reason?: string;
  lock?: boolean;
  based_on?: string;
  versions?: string;
}

const patchSchema = record(
  "One change to one section.",
  {
    section: text("The id of a section of the base."),
    op: choice(`One of ${OPS.join(", ")}.`, OPS),
    value: text("The text to add, to put in place, or (for redact) to remove."),
    find: text("With replace: the one literal passage that the value takes the place of."),
    at: text("With inject: the name of the merge point."),
    reason: text("Why the patch exists. For people; the model never sees it."),
    lock: flag("Keeps later layers from touching the section."),
    based_on: text("A short hash of the base text that a whole-section replace was written against."),
    versions: text("A semver range: the patch applies only to those versions of the base."),
  },
  ["section", "op", "value"],
);

export const patchesSchema: JsonSchema = { ...list("Applied top to bottom.", patchSchema), maxItems: 1000 };

/** The sound patches. Each of the others has an error among the diagnostics. */
export function buildPatches(raws: readonly RawPatch[], { place, diagnostics }: Reading): Patch[] {
  const failed = new Set(diagnostics.filter(isError).map(({ at }) => at?.slice(0, (place.at?.length ?? 0) + 2).join()));
  const patches = raws.flatMap((raw, index) => {
    const here = inside(place, "patches", index);
    if (failed.has(here.at?.join())) return [];
    const { section, op, at, reason, lock, based_on: basedOn, versions } = raw;
    const find = raw.find === undefined ? undefined : trimNewlines(raw.find);
    const patch: Patch = {
      index,
      section,
      op,
      value: trimNewlines(raw.value),
      find,
      at,
      reason,
      lock,
      basedOn,
      versions,
    };
    const fault = patchFault(patch, here);
    if (fault) diagnostics.push(fault);
    return fault ? [] : [patch];
  });
  return compact(patches);
}

export function rawPatch({
  section,
  op,
  find,
  at,
  value,
  reason,
  lock,
  basedOn,
  versions,
}: Omit<Patch, "index">): RawPatch {
  return { section, op, find, at, value, reason, lock, based_on: basedOn, versions };
}

function patchFault({ section, op, value, find, at, versions }: Patch, place: Place): Diagnostic | undefined {
  const invalid = (key: string, message: string, hint: string): Diagnostic =>
    error("invalid-patch", inside(place, key), message, hint);
  if (find !== undefined && op !== "replace") {
    return invalid("find", `\`find\` has no meaning with ${op}.`, "Use `op: replace`, or remove `find`.");
  }
  if (find === "")
    return invalid("find", "`find` is empty.", "Give the passage, or remove `find` to replace the whole section.");
  if (op === "inject" && !at) return invalid("op", "An inject needs a merge point.", "Add `at: <name>`.");
  if (op !== "inject" && at !== undefined) {
    return invalid("at", `\`at\` has no meaning with ${op}.`, "Use `op: inject`, or remove `at`.");
  }
  if (op === "redact" ? value === "" : op !== "replace" && isBlank(value)) {
    const message = `The ${op} on section "${section}" has an empty value.`;
    return error("empty-value", inside(place, "value"), message, "Give it text, or remove the patch.");
  }
  if (versions !== undefined && (isBlank(versions) || validRange(versions) === null)) {
    return invalid(
      "versions",
      `${JSON.stringify(versions)} is not a semver range.`,
      'Write a range such as ">=23.1.0".',
    );
  }
  return undefined;
}
