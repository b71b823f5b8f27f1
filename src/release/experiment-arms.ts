/** What an experiment's arms must be, when it is written and when it starts. */
import { compileBase } from "../core/compile.ts";
import { isError } from "../core/diagnostic.ts";
import { InvalidError, NotFoundError, PromptpatchError } from "../core/errors.ts";
import { named } from "../core/model.ts";
import { isName, NAME_HINT, suggest } from "../core/names.ts";
import { type Arm, armsFault, type Experiment } from "../core/release.ts";
import { findTenant, resolveRoute, subjectOf } from "../core/resolve.ts";
import { routingOf } from "../core/routing.ts";
import { findVersion, type Ledger, reaches } from "./state.ts";

export interface ArmRequest extends Omit<Arm, "weight"> {
  /** Give it for every arm, or for none: then they share equally. */
  weight?: number;
}

const MAX_ARMS = 20;

export function invalidExperiment(message: string, hint: string): PromptpatchError {
  return new PromptpatchError("invalid-experiment", message, hint);
}

export function armsOf(ledger: Ledger, requested: readonly ArmRequest[], tenant: string | undefined): Arm[] {
  if (tenant !== undefined) findTenant(ledger.snapshot, tenant);
  const isEven = requested.every(({ weight }) => weight === undefined);
  // In hundredths, of which the first arm takes what is left over.
  const even = (index: number): number =>
    (Math.floor(10_000 / requested.length) + (index === 0 ? 10_000 % requested.length : 0)) / 100;
  const arms = requested.map(({ name, weight, version, feature }, index) => {
    if (!isName(name)) throw invalidExperiment(`An arm cannot be called ${JSON.stringify(name)}.`, NAME_HINT);
    return { name, weight: weight ?? (isEven ? even(index) : 0), version, feature };
  });
  const fault = designFault(arms) ?? armsFault(arms);
  if (fault)
    throw invalidExperiment(
      fault,
      "Give two or more arms with their own names, and weights above 0 that add up to 100.",
    );
  for (const arm of arms) assertExists(ledger, arm);
  return arms;
}

function designFault(arms: readonly Arm[]): string | undefined {
  if (arms.length < 2 || arms.length > MAX_ARMS) return `An experiment has from 2 to ${MAX_ARMS} arms.`;
  const odd = arms.find(({ weight }) => !(weight > 0) || Number(weight.toFixed(2)) !== weight);
  return odd && `Arm "${odd.name}" needs a weight above 0, with up to two decimals.`;
}

function assertExists(ledger: Ledger, { version, feature }: Arm): void {
  const { root } = ledger;
  const entry = version === undefined ? undefined : findVersion(ledger, version);
  if (entry?.state === "retired" && !entry.last_known_good) {
    throw invalidExperiment(
      `${version} is retired, so no arm may serve it.`,
      "Publish the draft again, for a new experiment.",
    );
  }
  const features =
    version === undefined
      ? [root.features, ...root.versions.map(({ file }) => file.value?.features ?? [])].flat()
      : compileBase({ root, variants: [] }, version).features;
  if (feature === undefined || named<{ name: string }>(features, feature)) return;
  const hint = suggest(feature, [...new Set(features.map(({ name }) => name))], "features");
  throw new NotFoundError(
    "unknown-feature",
    `${root.name}${version ? `@${version}` : ""} has no feature ${JSON.stringify(feature)}.`,
    hint,
  );
}

/** Each arm must resolve for each tenant that it will reach, or some of that tenant's requests would fail. */
export function assertArmsServe(ledger: Ledger, { tenant, arms }: Experiment): void {
  const { snapshot, root } = ledger;
  for (const arm of arms) assertExists(ledger, arm);
  const audience = (tenant === undefined ? [undefined, ...snapshot.tenantNames()] : [tenant]).filter((name) =>
    arms.every(({ version }) => version === undefined || reaches(ledger, name, version)),
  );
  if (audience.length === 0) {
    throw invalidExperiment(
      "Nobody in the experiment can get all of its versions.",
      "A tenant gets only versions of the line that it follows.",
    );
  }
  for (const name of audience) {
    const served = servedTo(ledger, name);
    // A tenant whose files are at fault is not served as it is, and should not hold up the others.
    if (!served) continue;
    for (const { version = served, feature } of arms) {
      const { diagnostics } = resolveRoute(
        subjectOf(snapshot, { tenant: name, prompt: root.name }),
        { version, feature },
        {},
      );
      if (diagnostics.some(isError)) throw new InvalidError(diagnostics);
    }
  }
}

function servedTo({ snapshot, root }: Ledger, tenant: string | undefined): string | undefined {
  try {
    const subject = subjectOf(snapshot, { tenant, prompt: root.name });
    const { version } = routingOf(subject.lineage, undefined).otherwise;
    return resolveRoute(subject, { version }, {}).diagnostics.some(isError) ? undefined : version;
  } catch (thrown) {
    if (thrown instanceof InvalidError) return undefined;
    throw thrown;
  }
}
