/** Prunes and merges the patches of one file, keeping its outcome. */
import { type Document, isMap, isNode, isSeq, visit } from "yaml";
import { readText, type Write } from "../../change/plan.ts";
import { editYaml } from "../../change/yaml-write.ts";
import { inside, isError, warning } from "../../core/diagnostic.ts";
import type { Patch } from "../../core/model.ts";
import { isWholeReplace } from "../../core/model.ts";
import type { Subject } from "../../core/resolve.ts";
import { parseFile } from "../../load/document.ts";
import { AGENT, PATCHES } from "../../load/layer.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import { parseYamlDocument } from "../../load/yaml.ts";
import type { Finding } from "../policy.ts";
import type { OwnLayer } from "../subjects.ts";
import { sameOutcomeAs } from "./outcome.ts";
import type { DeadPatch } from "./patches.ts";

export interface Tidied {
  /** The findings that the write settles. */
  settled: Finding[];
  /** Nothing if the file cannot be edited to hold the result. */
  write(): Write | undefined;
}

interface Job {
  snapshot: Snapshot;
  subject: Subject;
  own: OwnLayer;
  /** The dead ones, were these the layer's patches. */
  deadAmong(patches: readonly Patch[]): DeadPatch[];
  /** Whether the settings leave the finding standing. What they waive is left alone. */
  stands(finding: Finding): boolean;
}

/** The one patch that does what the two do, if they are of kinds that join. */
function joined(first: Patch, second: Patch): Patch | undefined {
  const isAlike =
    first.op === second.op && first.at === second.at && ["append", "prepend", "inject"].includes(first.op);
  const extendsCopy = isWholeReplace(first) && first.value !== "" && ["append", "prepend"].includes(second.op);
  // The second's reason or lock would be lost.
  const losesNothing = (second.reason ?? first.reason) === first.reason && (!second.lock || first.lock);
  if (!(isAlike || extendsCopy) || !losesNothing || first.versions !== second.versions) return undefined;
  const values = second.op === "prepend" ? [second.value, first.value] : [first.value, second.value];
  return { ...first, value: values.join("\n") };
}

function itemsOf(document: Document): unknown[] {
  const list = document.get("patches");
  return isSeq(list) ? list.items : [];
}

/** Whether taking the patch out of its file would take along a comment, or an anchor that others may use. */
function carriesMore(item: unknown): boolean {
  let found = !isMap(item);
  if (isMap(item)) {
    visit(item, (_key, node) => {
      found ||= isNode(node) && Boolean(node.comment || node.commentBefore || ("anchor" in node && node.anchor));
    });
  }
  return found;
}

/** Makes as many of the steps as `isSame` allows: all at once if it can, or else one by one from the last. */
function takeSteps<Step>(
  start: readonly Patch[],
  steps: readonly Step[],
  take: (patches: readonly Patch[], step: Step) => readonly Patch[] | undefined,
  isSame: (patches: readonly Patch[]) => boolean,
): [readonly Patch[], Step[]] {
  const run = (isAllowed: (patches: readonly Patch[]) => boolean): [readonly Patch[], Step[]] => {
    let patches = start;
    const taken = steps.toReversed().filter((step) => {
      const next = take(patches, step);
      if (!next || !isAllowed(next)) return false;
      patches = next;
      return true;
    });
    return [patches, taken.reverse()];
  };
  const all = run(() => true);
  return all[1].length === 0 || isSame(all[0]) ? all : run(isSame);
}

export function tidy({ snapshot, subject, own, deadAmong, stands }: Job): Tidied {
  const { place, patches: original } = own.layer;
  const path = place.file ?? "";
  let items: unknown[] | undefined;
  let test: ReturnType<typeof sameOutcomeAs> | undefined;
  const text = (): string => readText(snapshot.source, path) ?? "";
  const isBare = ({ index }: Patch): boolean => {
    items ??= itemsOf(parseYamlDocument(text()));
    return !carriesMore(items[index]);
  };
  const isSame = (patches: readonly Patch[]): boolean => {
    test ??= sameOutcomeAs(subject, own);
    return test(patches);
  };
  const mergeFinding = ({ index, section, op }: Patch): Finding => {
    const message = `This ${op} on "${section}" can join the patch before it there.`;
    return {
      ...warning("patches-mergeable", inside(place, "patches", index), message, "Run `prompt audit --fix`."),
      section,
    };
  };

  const prune = (patches: readonly Patch[]): [readonly Patch[], Finding[]] => {
    // A range may be meant for a version that is yet to come, or to come back.
    const dead = deadAmong(patches).filter(
      (each) => each.applied.patch.versions === undefined && stands(each) && isBare(each.applied.patch),
    );
    return takeSteps(patches, dead, (list, { applied }) => list.filter((each) => each !== applied.patch), isSame);
  };
  const merge = (patches: readonly Patch[]): [readonly Patch[], Finding[]] => {
    const joinBack = (list: readonly Patch[], { index }: Patch): Patch[] | undefined => {
      const position = list.findIndex((each) => each.index === index);
      const second = list[position] as Patch;
      const first = list.slice(0, position).findLast(({ section }) => section === second.section);
      const both = first && joined(first, second);
      if (!both || !stands(mergeFinding(second)) || !isBare(second)) return undefined;
      return list.flatMap((each) => (each === second ? [] : each === first ? both : each));
    };
    const [result, taken] = takeSteps(patches, patches, joinBack, isSame);
    return [result, taken.map(mergeFinding)];
  };

  // Each step can lay another bare. Merging comes last, or it could bury a dead patch in a live one.
  const settled: Finding[] = [];
  let patches = original;
  for (let found: Finding[] | undefined; found?.length !== 0; settled.push(...found)) {
    [patches, found] = prune(patches);
    if (found.length === 0) [patches, found] = merge(patches);
  }

  return {
    settled,
    write() {
      const edited = editYaml(text(), path, (document) => keepOnly(document, patches, original));
      // An alias can make an edit show in a second place.
      const { value, diagnostics } = parseFile(own.kind === "agent" ? AGENT : PATCHES, path, edited);
      const content = (list: readonly Patch[]): string => JSON.stringify(list.map((patch) => ({ ...patch, index: 0 })));
      const isRight = value && !diagnostics.some(isError) && content(value.patches) === content(patches);
      return isRight ? { path, text: edited } : undefined;
    },
  };
}

function keepOnly(document: Document, patches: readonly Patch[], original: readonly Patch[]): void {
  const list = document.get("patches");
  if (!isSeq(list)) return;
  list.items = patches.map(({ index, value }) => {
    const item = list.items[index];
    if (isMap(item) && value !== original[index]?.value) item.set("value", `${value}\n`);
    return item;
  });
}
