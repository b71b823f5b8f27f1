/** Which version a request gets: pins, canaries and experiments. */
import { InvalidError, NotFoundError } from "./errors.ts";
import { type Lineage, leadingLine, missing, sound, unknownLine } from "./lineage.ts";
import { named, type Prompt } from "./model.ts";
import { compareVersions, isLine, majorOf } from "./names.ts";
import type { Experiment, Release } from "./release.ts";

export interface Route {
  /** `v23` for a line's editable file, `23.1.0` for a published version. */
  version: string;
  /** `canary` or `baseline` under a canary; the arm's name under an experiment. */
  arm?: string;
  experiment?: string;
  /** A feature that the arm switches on. */
  feature?: string;
}

/** Keys whose bucket is below a slice's `below` take its route; the first such slice wins. */
interface Split {
  seed: number;
  slices: readonly { below: number; route: Route }[];
}

export interface Routing {
  /** Tried in order: the canary, then an experiment. */
  splits: readonly Split[];
  /** For every other key, and for a request without one. */
  otherwise: Route;
}

const BUCKETS = 10_000;
const FNV_OFFSET = 0x811c9dc5;
const encoder = new TextEncoder();

/** 32-bit FNV-1a over the text's UTF-8 bytes, continued from `seed`. */
function fnv(seed: number, text: string): number {
  let hash = seed;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code > 127) return encoder.encode(text.slice(index)).reduce((h, byte) => Math.imul(h ^ byte, 0x01000193), hash);
    hash = Math.imul(hash ^ code, 0x01000193);
  }
  return hash;
}

function seedOf(salt: string): number {
  return fnv(FNV_OFFSET, `${salt}:`);
}

/** From 0 to 9,999: FNV-1a of `<salt>:<key>`, mixed by MurmurHash3's finaliser so that like keys scatter. */
function bucketOf(seed: number, key: string): number {
  let hash = fnv(seed, key);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return ((hash ^ (hash >>> 16)) >>> 0) % BUCKETS;
}

export function pickRoute(routing: Routing, key: string | undefined): Route {
  if (key === undefined) return routing.otherwise;
  for (const { seed, slices } of routing.splits) {
    const bucket = bucketOf(seed, key);
    for (const slice of slices) if (bucket < slice.below) return slice.route;
  }
  return routing.otherwise;
}

/** Every route that some request can take. */
export function allRoutes(routing: Routing): Route[] {
  return [routing.otherwise, ...routing.splits.flatMap(({ slices }) => slices.map(({ route }) => route))];
}

/** Whether published versions are served in place of the editable files. A release file may hold only experiments. */
export function isReleased(prompt: Prompt): boolean {
  return prompt.release !== undefined && (prompt.versions.length > 0 || prompt.release.value?.versions.length !== 0);
}

/** The editable file that a lineage follows. An exact pin follows none, and stays as it is. */
export function draftVersion({ root, pin, place }: Lineage, includeDrafts = true): string {
  if (pin) {
    if (!named<{ name: string }>(isLine(pin) ? root.lines : root.versions, pin)) throw unknownLine(root, pin, place);
    return pin;
  }
  const line = leadingLine(root, includeDrafts);
  if (!line) throw new InvalidError(root.problems);
  return line.name;
}

export function routingOf(lineage: Lineage, tenant: string | undefined): Routing {
  const { root, pin } = lineage;
  const release: Release = root.release ? sound(root.release) : { versions: [], experiments: [] };
  const follows = isReleased(root) && (!pin || isLine(pin));
  const version = follows ? defaultVersion(lineage, release) : draftVersion(lineage, false);
  // A tenant on a line stays on it; one that names no line may also try a higher one.
  const mayGet = (other: string): boolean =>
    follows && (pin ? majorOf(other) === majorOf(version) : majorOf(other) >= majorOf(version));

  const splits: Split[] = [];
  const canary = release.versions.findLast((entry) => entry.state === "canary" && mayGet(entry.version));
  if (canary) {
    const route = { version: canary.version, arm: "canary" };
    if (tenant !== undefined && canary.tenants?.includes(tenant)) return { splits, otherwise: route };
    const below = bucketsFor(canary.percent ?? 0);
    if (below > 0) splits.push({ seed: seedOf(`${root.name}@${canary.version}`), slices: [{ below, route }] });
  }

  const running = release.experiments.filter(
    ({ state, arms }) => state === "running" && arms.every((arm) => !arm.version || mayGet(arm.version)),
  );
  const experiment = running.find((each) => each.tenant === tenant) ?? running.find((each) => !each.tenant);
  if (experiment) splits.push(experimentSplit(root.name, experiment, version));
  return { splits, otherwise: canary ? { version, arm: "baseline" } : { version } };
}

function bucketsFor(percent: number): number {
  return Math.round((percent * BUCKETS) / 100);
}

function experimentSplit(prompt: string, { id, arms }: Experiment, version: string): Split {
  let total = 0;
  const slices = arms.map((arm) => {
    total += arm.weight;
    const route = { version: arm.version ?? version, arm: arm.name, experiment: id, feature: arm.feature };
    return { below: bucketsFor(total), route };
  });
  return { seed: seedOf(`${prompt}#${id}`), slices };
}

function defaultVersion({ root, pin, place }: Lineage, release: Release): string {
  const defaults = release.versions.filter(({ state }) => state === "default").map(({ version }) => version);
  const fitting = defaults.filter((version) => !pin || majorOf(version) === majorOf(pin)).sort(compareVersions);
  const isActive = (version: string): boolean => statusOf(root, version) === "active";
  const version = fitting.findLast(isActive) ?? fitting.at(-1);
  if (version) return version;
  const message = `No published version of ${root.name}${pin ? `@${pin}` : ""} is the default.`;
  throw missing("not-served", place, message, "Roll one out with `prompt rollout`, or read the draft with --draft.");
}

/** Archiving takes effect without a release, so the editable file speaks for its whole line. */
function statusOf(prompt: Prompt, version: string): string {
  return named(prompt.lines, `v${majorOf(version)}`)?.file.value?.status ?? "active";
}

/** Refuses a prompt that is archived, or not yet active. */
export function assertServed({ root, variants }: Lineage, version: string): void {
  const statuses = [[root.name, statusOf(root, version)], ...variants.map(({ name, base }) => [name, base.status])];
  for (const [name, status] of statuses) {
    if (status === "active") continue;
    const hint = `Serve it with \`prompt activate ${name}\`, or read it with --draft.`;
    throw new NotFoundError("prompt-inactive", `Prompt "${name}" has the status ${status}, and is not served.`, hint);
  }
}
