/** Freezes a draft as a numbered version. */
import { readText, type Write } from "../change/plan.ts";
import { compileBase } from "../core/compile.ts";
import { error, inside } from "../core/diagnostic.ts";
import { InvalidError, PromptpatchError } from "../core/errors.ts";
import { findPrompt, leadingLine, sound, unknownLine } from "../core/lineage.ts";
import { type Base, type Named, named } from "../core/model.ts";
import { compareVersions, isLine, majorOf, parseRef } from "../core/names.ts";
import { someOf } from "../core/printable.ts";
import type { ReleasedVersion } from "../core/release.ts";
import { isReleased } from "../core/routing.ts";
import { suiteFor } from "../evals/index.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { BUMPS, type Bump, bumpBetween, bumpReasons, type Reason } from "./bump.ts";
import { draftText, freeze, isSameAsDraft } from "./freeze.ts";
import {
  baselineOf,
  inLine,
  type Ledger,
  moveVersion,
  openLedger,
  planOf,
  type ReleasePlan,
  type Stamp,
} from "./state.ts";

interface PublishRequest {
  prompt: string;
  /** The editable file, as `v23`. By default, the highest. */
  line?: string;
  /** By default, the least that is honest. */
  bump?: Bump;
  /** An exact number, in place of `bump`. */
  version?: string;
  changelog?: string;
}

interface PublishPlan extends ReleasePlan {
  version: string;
  state: ReleasedVersion["state"];
  parent?: string;
  /** Not set for a prompt's first version. */
  bump?: Bump;
  reasons: Reason[];
}

export function planPublish(snapshot: Snapshot, request: PublishRequest, stamp: Stamp): PublishPlan {
  const ledger = openLedger(snapshot, request.prompt);
  const { root, notes } = ledger;
  const line = lineToPublish(ledger, request);
  const optingIn = !isReleased(root);
  const { version, parent, reasons } = numberFor(ledger, line, request);
  const { changelog } = request;
  const isServed = ({ file }: Named<Base>): boolean => optingIn && sound(file).status !== "draft";

  const writes = [addVersion(ledger, line, { version, parent, changelog }, isServed(line), stamp)];
  // Once there is a release.yaml, a line with no default serves nobody.
  for (const other of root.lines.filter((each) => each !== line && isServed(each))) {
    const first = `${majorOf(other.name)}.0.0`;
    writes.push(addVersion(ledger, other, { version: first }, true, stamp));
    notes.push(`${other.name} is published too, as ${first}, so that its tenants are still served.`);
  }
  if (majorOf(version) !== majorOf(line.name)) writes.push(...openLine(ledger, line, version));
  notes.push(
    isServed(line)
      ? `${version} is the default, and serves what ${line.name}.yaml served. Edits to that file now wait for a release.`
      : `It has no traffic yet. Next: \`prompt rollout advance ${root.name}\`.`,
  );
  const plan = planOf(ledger, `Publish ${root.name} ${version}`, changelog);
  const state = isServed(line) ? "default" : "draft";
  // Versions come first, so that a process that watches the folder never reads of one that is not there yet.
  return {
    ...plan,
    writes: [...writes, ...plan.writes],
    version,
    state,
    parent,
    bump: parent ? bumpBetween(parent, version) : undefined,
    reasons,
  };
}

function lineToPublish({ snapshot, root }: Ledger, request: PublishRequest): Named<Base> {
  if (findPrompt(snapshot, request.prompt) !== root) {
    const message = `${request.prompt} is a variant, and has its parent's releases.`;
    throw new PromptpatchError("variant-release", message, `Publish ${root.name}.`);
  }
  const line = request.line === undefined ? leadingLine(root, true) : named(root.lines, request.line);
  if (!line) throw unknownLine(root, request.line ?? "v1", undefined);
  return line;
}

function numberFor(
  ledger: Ledger,
  line: Named<Base>,
  request: PublishRequest,
): Pick<PublishPlan, "version" | "parent" | "reasons"> {
  const { root } = ledger;
  const place = { file: line.file.path };
  const compile = (version: string): ReturnType<typeof compileBase> => compileBase({ root, variants: [] }, version);
  const draft = compile(line.name);
  const major = majorOf(line.name);
  const taken = [...root.versions.map(({ name }) => name), ...ledger.versions.map(({ version }) => version)];
  const highest = taken
    .filter((each) => majorOf(each) === major)
    .sort(compareVersions)
    .at(-1);
  const asked = askedVersion(request);
  if (highest === undefined) {
    if (asked && majorOf(asked) !== major) {
      throw new PromptpatchError(
        "invalid-version",
        `The first version of ${line.name} cannot be ${asked}.`,
        `Use ${major}.0.0.`,
      );
    }
    const parent = baselineOf(ledger, line.name)?.version;
    return { version: asked ?? `${major}.0.0`, parent, reasons: parent ? bumpReasons(compile(parent), draft) : [] };
  }

  // A withdrawn version is nothing to stay compatible with, and its text may be published again.
  const live = inLine(ledger, line.name).flatMap(({ version, state }) => (state === "retired" ? [] : version));
  const same = live.find((version) => isSameAsDraft(ledger, line, version));
  if (same) {
    const hint = "Edit the draft or one of its features first.";
    throw new InvalidError([error("unchanged-draft", place, `The draft is the same as version ${same}.`, hint)]);
  }
  const parent = live[0] ?? highest;
  const breaking = live
    .slice(1)
    .flatMap((version) => bumpReasons(compile(version), draft).filter(({ bump }) => bump === "major"));
  const all = [...breaking, ...bumpReasons(compile(parent), draft)];
  const reasons = [...new Map(all.map((each) => [each.reason, each])).values()];
  const least = BUMPS.findLast((bump) => reasons.some((each) => each.bump === bump)) ?? "patch";

  const version = asked ?? raised(highest, request.bump ?? least);
  if (compareVersions(version, highest) <= 0) {
    const hint = `Numbers are never used twice. The next is ${raised(highest, least)}.`;
    throw new PromptpatchError("invalid-version", `${version} is not above ${highest}.`, hint);
  }
  if (BUMPS.indexOf(bumpBetween(highest, version)) < BUMPS.indexOf(least)) {
    const why = someOf(reasons.filter(({ bump }) => bump === least).map(({ reason }) => reason));
    const message = `This is a ${least} change, so it cannot be ${version}: ${why}.`;
    throw new InvalidError([
      error("bump-too-low", inside(place), message, `Publish it as ${raised(highest, least)}, or undo that.`),
    ]);
  }
  return { version, parent, reasons };
}

function askedVersion({ version, bump }: PublishRequest): string | undefined {
  if (version === undefined) return undefined;
  if (bump === undefined && !isLine(version) && parseRef(`name@${version}`)) return version;
  throw new PromptpatchError(
    "invalid-version",
    `Cannot publish as ${JSON.stringify(version)}.`,
    "Give a bump, or a number such as 23.1.0.",
  );
}

function raised(version: string, bump: Bump): string {
  const [major = 0, minor = 0, patch = 0] = version.split(".").map(Number);
  return { major: `${major + 1}.0.0`, minor: `${major}.${minor + 1}.0`, patch: `${major}.${minor}.${patch + 1}` }[bump];
}

function addVersion(
  ledger: Ledger,
  line: Named<Base>,
  { version, parent, changelog }: { version: string; parent?: string; changelog?: string },
  isDefault: boolean,
  stamp: Stamp,
): Write {
  const { snapshot, root } = ledger;
  const entry: ReleasedVersion = { version, state: "draft", last_known_good: isDefault || undefined };
  moveVersion(entry, isDefault ? "default" : "draft", stamp);
  ledger.versions.push(entry);
  return freeze(ledger, line, {
    version,
    base_sha: compileBase({ root, variants: [] }, line.name).sha,
    parent,
    author: stamp.actor,
    published_at: stamp.now.toISOString(),
    changelog: changelog?.trim() || undefined,
    evals_sha: suiteFor(snapshot, { prompt: root.name, version: line.name }).hash,
  });
}

/**
 * Each line has its own editable file. So a major change moves to the new line's, and the old line's returns to its
 * newest version, ready for fixes to the tenants that stay.
 */
function openLine(ledger: Ledger, line: Named<Base>, version: string): Write[] {
  const { snapshot, root } = ledger;
  const name = `v${majorOf(version)}`;
  const higher = [...root.lines, ...root.versions].find((each) => majorOf(each.name) > majorOf(line.name));
  if (higher) {
    const message = `This is a major change to ${line.name}, and line v${majorOf(higher.name)} already exists.`;
    throw new InvalidError([
      error("line-exists", { file: line.file.path }, message, "Make the change in the highest line."),
    ]);
  }
  const own = inLine(ledger, line.name);
  const newest = (own.find(({ state }) => state !== "retired") ?? own[0])?.version ?? "";
  ledger.notes.push(
    `The draft is now ${name}.yaml, and ${line.name}.yaml is back at ${newest}.`,
    `Tenants that follow ${line.name} stay there. Once ${version} is the default, move them with \`prompt upgrade\`.`,
  );
  return [
    { path: `registry/${root.name}/${name}.yaml`, text: readText(snapshot.source, line.file.path) ?? "" },
    { path: line.file.path, text: draftText(ledger, newest) },
  ];
}
