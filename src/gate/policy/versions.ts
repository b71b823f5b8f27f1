/** What no reviewer can accept, and lint cannot see without the earlier registry. */
import { type Diagnostic, error } from "../../core/diagnostic.ts";
import { type Catalog, named } from "../../core/model.ts";
import { isLine } from "../../core/names.ts";
import type { Way } from "../../diff/routes.ts";

/** A version's file carries its own hash, but an edit can bring a new hash along. */
export function editedVersions(before: Catalog, after: Catalog): Diagnostic[] {
  return after.promptNames().flatMap((prompt) =>
    (after.prompt(prompt)?.versions ?? []).flatMap(({ name, file }) => {
      const old = named(before.prompt(prompt)?.versions ?? [], name)?.file;
      const isMarked = [old, file].some((each) => each?.diagnostics.some(({ code }) => code === "version-edited"));
      if (!old?.value || !file.value || isMarked || contentOf(old.value) === contentOf(file.value)) return [];
      const hint = "Restore the file from git. Make the change in the draft, and publish a new version.";
      return error("version-edited", { file: file.path }, `Published version ${name} has been edited.`, hint);
    }),
  );
}

function contentOf(version: object): string {
  return JSON.stringify(version, (key, value) => (key === "place" && value?.file ? undefined : value));
}

/** A new pin would give traffic to a version that has not passed its steps, or has been withdrawn. */
export function unservedPin(earlier: readonly Way[], later: readonly Way[]): Diagnostic[] {
  const { lineage, tenant } = later[0]?.subject ?? {};
  const { pin, root, place = {} } = lineage ?? {};
  if (!root || pin === undefined || isLine(pin) || pin === earlier[0]?.subject?.lineage.pin) return [];
  const { versions = [], experiments = [] } = root.release?.value ?? {};
  const state = versions.find(({ version }) => version === pin)?.state;
  const isArm = experiments.some(
    (experiment) =>
      (experiment.tenant ?? tenant?.name) === tenant?.name &&
      experiment.arms.some(
        ({ name, version }) =>
          version === pin && (experiment.state === "running" || (experiment.tenant && experiment.promoted === name)),
      ),
  );
  if (state === "default" || state === "canary" || isArm || !named(root.versions, pin)) return [];
  const message = `This is a new pin to ${pin}, which is ${state ?? "not released"} and not being served.`;
  return [error("pin-not-served", place, message, "Pin the default version, or follow a line.")];
}
