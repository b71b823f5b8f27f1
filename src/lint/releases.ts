/** Rules for published versions, and for what refers to them. */
import { compileBase } from "../core/compile.ts";
import { type Diagnostic, error, inside, type KeyPath, warning } from "../core/diagnostic.ts";
import { findPrompt } from "../core/lineage.ts";
import { type Catalog, named, type Prompt, type Published } from "../core/model.ts";
import { isLine } from "../core/names.ts";
import { type Subject, subjectOf } from "../core/resolve.ts";
import { allRoutes, routingOf } from "../core/routing.ts";
import { attempt } from "./subjects.ts";

/** The registry before a change, with at least these tenants; nothing where there is no history. */
export type Earlier = (tenants: readonly string[]) => Promise<Catalog | undefined>;

/** Versions that release.yaml names and that have no file. */
export function missingVersions({ name, release, versions }: Prompt): Diagnostic[] {
  const { versions: listed = [], experiments = [] } = release?.value ?? {};
  const mentions: { version?: string; at: KeyPath }[] = [
    ...listed.map(({ version }, index) => ({ version, at: ["versions", index] })),
    ...experiments.flatMap(({ state, arms }, index) =>
      state === "completed"
        ? []
        : arms.map(({ version }, arm) => ({ version, at: ["experiments", index, "arms", arm] })),
    ),
  ];
  return mentions.flatMap(({ version, at }) => {
    if (version === undefined || named(versions, version)) return [];
    const hint = "Restore it from git. Only `prompt rollout prune` removes versions.";
    const message = `There is no file registry/${name}/versions/${version}.yaml.`;
    return error("unknown-version", { file: release?.path, at }, message, hint);
  });
}

/** Arms of a running experiment whose feature is not in the version that they get. */
export function missingArmFeatures({ lineage, tenant }: Subject): Diagnostic[] {
  const { release } = lineage.root;
  const routing = release && attempt([], () => routingOf(lineage, tenant?.name));
  return (routing ? allRoutes(routing) : []).flatMap(({ version, feature, experiment }) => {
    const compiled = feature && attempt([], () => compileBase(lineage, version));
    if (!compiled || named(compiled.features, feature)) return [];
    const index = release?.value?.experiments.findIndex(({ id }) => id === experiment) ?? 0;
    const message = `Experiment "${experiment}" switches on feature "${feature}", which ${version} does not have.`;
    const place = inside({ file: release?.path }, "experiments", index);
    return error("unknown-feature", place, message, "Restore the feature, or stop the experiment.");
  });
}

/** A tenant left on an archived line or variant, or moved early to a draft one, while the prompt is in service. */
export function inactiveLine({ lineage, binding }: Subject): Diagnostic[] {
  const { root, pin, variants } = lineage;
  const line = pin === undefined ? undefined : named(root.lines, isLine(pin) ? pin : `v${Number.parseInt(pin, 10)}`);
  const followed = [{ name: root.name, line: line?.name, base: line?.file.value }, ...variants];
  const idle = followed.find(({ base }) => base && base.status !== "active");
  if (!idle || !binding) return [];
  const message = `${idle.name}@${idle.line} has the status ${idle.base?.status}, so this tenant is not served.`;
  return [
    warning("line-not-served", binding.place, message, "Move the tenant with `prompt upgrade`, or activate the line."),
  ];
}

/** Whether the tenant is pinned to a published version that gets no traffic otherwise. */
export function hasUnservedPin({ lineage: { root, pin }, tenant }: Subject): boolean {
  if (pin === undefined || !named(root.versions, pin)) return false;
  const { versions = [], experiments = [] } = root.release?.value ?? {};
  const state = versions.find(({ version }) => version === pin)?.state;
  // Promoting a tenant's own experiment pins it to the winner.
  const isArm = experiments.some(
    ({ tenant: scope, state, arms, promoted }) =>
      (scope ?? tenant?.name) === tenant?.name &&
      arms.some(({ name, version }) => version === pin && (state === "running" || (scope && promoted === name))),
  );
  return state !== "default" && state !== "canary" && !isArm;
}

/** What only a comparison shows. `pinned` are the subjects with `hasUnservedPin`. */
export async function changeFaults(
  catalog: Catalog,
  pinned: readonly Subject[],
  earlier: Earlier,
): Promise<Diagnostic[]> {
  const prompts = catalog.promptNames().map((name) => findPrompt(catalog, name));
  if (prompts.every(({ versions }) => versions.length === 0)) return [];
  const before = await earlier(pinned.flatMap(({ tenant }) => tenant?.name ?? []));
  if (!before) return [];
  return [
    ...prompts.flatMap((prompt) => editedVersions(before.prompt(prompt.name), prompt)),
    ...pinned.flatMap((subject) => newPin(before, subject)),
  ];
}

/** A version's file carries its own hash, but an edit can bring a new hash along. */
function editedVersions(before: Prompt | undefined, after: Prompt): Diagnostic[] {
  const contentOf = (version: Published): string =>
    JSON.stringify(version, (key, value) => (key === "place" && value?.file ? undefined : value));
  return after.versions.flatMap(({ name, file }) => {
    const old = named(before?.versions ?? [], name)?.file;
    // Either the loader reports it already, or this change is the one that mends it.
    const isMarked = [old, file].some((each) => each?.diagnostics.some(({ code }) => code === "version-edited"));
    if (!old?.value || !file.value || isMarked || contentOf(old.value) === contentOf(file.value)) return [];
    const hint = "Restore the file from git. Make the change in the draft, and publish a new version.";
    return error("version-edited", { file: file.path }, `Published version ${name} has been edited.`, hint);
  });
}

function newPin(before: Catalog, { lineage, tenant, binding }: Subject): Diagnostic[] {
  const { root, pin, place = {} } = lineage;
  const old = attempt([], () => subjectOf(before, { tenant: tenant?.name, prompt: root.name }));
  if (old?.lineage.pin === pin) return [];
  const state = root.release?.value?.versions.find(({ version }) => version === pin)?.state;
  const message = `Tenant "${tenant?.name}" gets a new pin to ${pin}, which is ${state ?? "not released"} and not being served.`;
  const found = error("pin-not-served", binding?.place ?? place, message, "Pin the default version, or follow a line.");
  return [{ ...found, tenant: tenant?.name, prompt: root.name }];
}
