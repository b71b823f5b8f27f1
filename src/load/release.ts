/** `release.yaml` and `versions/<x.y.z>.yaml`, which only the tool writes. */
import { child, type Data, entriesOf, type JsonSchema, orderedJson } from "../core/data.ts";
import { type Diagnostic, error, inside, type Place } from "../core/diagnostic.ts";
import { sha256Hex } from "../core/hash.ts";
import type { Published } from "../core/model.ts";
import { majorOf } from "../core/names.ts";
import { armsFault, type Release } from "../core/release.ts";
import { EXPERIMENT_STATES, VERSION_STATES } from "../core/transitions.ts";
import { buildBase } from "./base.ts";
import { baseSchema, type RawBase } from "./base-schema.ts";
import type { FileKind, Reading } from "./document.ts";
import { buildLayer, FEATURE, type RawLayer } from "./layer.ts";
import { choice, dictionary, flag, list, matching, name, record, text, version } from "./schema.ts";

const percent = { type: "number", description: "Percent of keys.", minimum: 0, maximum: 100 };

const tenants = list("Tenants whose every request goes to the canary.", name("A tenant."));
const by = text("Who.");
const at = matching(
  "When.",
  "\\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\\d|3[01])T(?:[01]\\d|2[0-3]):[0-5]\\d:[0-5]\\d(?:\\.\\d+)?Z",
  "Write a time in UTC, such as 2026-01-31T09:30:00Z.",
);

const gate = record(
  "One gate.",
  { gate: text("Its name."), status: text("Its result."), summary: text("What it found.") },
  ["gate", "status", "summary"],
);
const override = record(
  "Why the step was taken all the same.",
  { reason: text("The reason given."), gates: list("The gates that blocked.", text("A gate.")) },
  ["reason", "gates"],
);

function history(states: readonly string[]): JsonSchema {
  const keys = { to: choice("The new state.", states), at, by, percent, tenants, reason: text("Why."), override };
  const step = record("One step.", { ...keys, gates: list("The gates that were run.", gate) }, ["to", "at", "by"]);
  return list("Its steps, oldest first.", step);
}

const approval = record("One approval.", { to: choice("The step approved.", VERSION_STATES), by, at }, [
  "to",
  "by",
  "at",
]);

const releasedVersion = record(
  "One published version.",
  {
    version: version("Its number."),
    state: choice("How far it is rolled out.", VERSION_STATES),
    percent,
    tenants,
    last_known_good: flag("The version that a rollback returns to."),
    approvals: list("Who has approved which step.", approval),
    history: history(VERSION_STATES),
  },
  ["version", "state"],
);

const arm = record(
  "One arm.",
  { name: name("Its name."), weight: percent, version: version("Its version."), feature: name("Its feature.") },
  ["name", "weight"],
);

const experiment = record(
  "One experiment.",
  {
    id: name("Its name."),
    state: choice("Only a running experiment splits traffic.", EXPERIMENT_STATES),
    tenant: name("The one tenant that it is for."),
    description: text("What it tries."),
    metric: text("The outcomes' metric that decides it."),
    better: choice("Which way that metric should go.", ["higher", "lower"]),
    promoted: name("The arm that was promoted."),
    shipped: name("The feature that was promoted."),
    arms: list("Their weights add up to 100.", arm),
    history: history(EXPERIMENT_STATES),
  },
  ["id", "state", "arms"],
);

export const RELEASE: FileKind<Partial<Release>, Release> = {
  name: "release",
  schema: record("Which published version gets which traffic.", {
    versions: list("The published versions.", releasedVersion),
    experiments: list("The experiments.", experiment),
  }),
  build({ versions = [], experiments = [] }, { place, diagnostics }) {
    diagnostics.push(...releaseFaults({ versions, experiments }, place));
    return { versions, experiments };
  },
};

function releaseFaults({ versions, experiments }: Release, place: Place): Diagnostic[] {
  const faults: Diagnostic[] = [];
  const report = (key: string, index: number, message: string): void => {
    const hint = "Restore the file from git, and change it only with `prompt rollout` and `prompt experiment`.";
    faults.push(error("invalid-release", inside(place, key, index), message, hint));
  };
  for (const [index, { version, state, last_known_good }] of versions.entries()) {
    const earlier = versions.slice(0, index);
    const shares = earlier.some((other) => other.state === state && majorOf(other.version) === majorOf(version));
    const isSecondGood =
      last_known_good && earlier.some((other) => other.last_known_good && majorOf(other.version) === majorOf(version));
    if (isSecondGood) report("versions", index, `Line v${majorOf(version)} has more than one last known good.`);
    if (earlier.some((other) => other.version === version)) report("versions", index, `${version} is listed twice.`);
    else if (shares && (state === "default" || state === "canary")) {
      report("versions", index, `Line v${majorOf(version)} has more than one ${state}.`);
    }
  }
  for (const [index, { id, arms }] of experiments.entries()) {
    const fault = armsFault(arms);
    if (fault) report("experiments", index, fault);
    if (experiments.findIndex((other) => other.id === id) < index)
      report("experiments", index, `"${id}" is listed twice.`);
  }
  return faults;
}

export interface VersionHeader {
  version: string;
  base_sha: string;
  parent?: string;
  author?: string;
  published_at?: string;
  changelog?: string;
  evals_sha?: string;
}

interface RawPublished extends VersionHeader {
  content_sha: string;
  base: RawBase;
  features?: Record<string, RawLayer>;
}

/** The hash of all that a version's file holds but this hash. Comments and layout do not count. */
export function contentSha(data: Data): string {
  const spelt = (item: Data): Data => {
    if (typeof item === "string") return item;
    if (Array.isArray(item)) return item.map(spelt);
    return "entries" in item ? { entries: item.entries.map(([key, value]) => [key, spelt(value)]) } : [item.typed];
  };
  return sha256Hex(orderedJson(spelt({ entries: entriesOf(data).filter(([key]) => key !== "content_sha") })));
}

export const PUBLISHED: FileKind<RawPublished, Published> = {
  name: "version",
  schema: record(
    "A published version. It is written once, by `prompt publish`.",
    {
      version: version("Its number, which is also the file's name."),
      base_sha: text("The base's hash."),
      content_sha: text("The hash of the rest of this file."),
      parent: version("The version that it follows."),
      author: text("Who published it."),
      published_at: text("When."),
      changelog: text("What changed, and why."),
      evals_sha: text("The hash of the base's eval suite then."),
      base: baseSchema,
      features: dictionary("The features as they were.", FEATURE.schema, name("A feature.")),
    },
    ["version", "base_sha", "content_sha", "base"],
  ),
  build(raw, { place, data, diagnostics }) {
    if (raw.content_sha !== contentSha(data) || !place.file?.replace(/\.ya?ml$/, "").endsWith(`/${raw.version}`)) {
      const hint = "Restore the file from git. Make the change in the draft, and publish a new version.";
      diagnostics.push(error("version-edited", place, `Published version ${raw.version} has been edited.`, hint));
    }
    const within = (...keys: string[]): Reading => ({
      place: inside(place, ...keys),
      data: keys.reduce<Data>((outer, key) => child(outer, key) ?? "", data),
      diagnostics,
    });
    return {
      version: raw.version,
      baseSha: raw.base_sha,
      parent: raw.parent,
      author: raw.author,
      publishedAt: raw.published_at,
      changelog: raw.changelog,
      evalsSha: raw.evals_sha,
      base: buildBase(raw.base, within("base")),
      features: Object.entries(raw.features ?? {}).map(([name, layer]) => ({
        name,
        layer: buildLayer(layer, within("features", name)),
      })),
    };
  },
};
