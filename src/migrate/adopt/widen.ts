/** Edits to a base that make room for copies, and leave everyone's text as it is. */
import { type Document, isMap, type YAMLMap } from "yaml";
import { afterPlan, readText, type Write } from "../../change/plan.ts";
import { editYaml } from "../../change/yaml-write.ts";
import { frame } from "../../core/assemble.ts";
import type { CompiledBase } from "../../core/compile.ts";
import { PromptpatchError } from "../../core/errors.ts";
import { OPS, type Op, type Section } from "../../core/model.ts";
import { compareWays } from "../../diff/registries.ts";
import { audiencesOf, waysOf } from "../../diff/routes.ts";
import type { RawPatch } from "../../load/patches.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import type { VariableUse } from "../../template/index.ts";
import type { Placement } from "./layout.ts";
import type { Slot } from "./outline.ts";
import { isLoose } from "./patches.ts";

/** Under the keys that `--json` prints. */
export interface Widening {
  /** The operations that each section now allows as well. */
  ops: { section: string; ops: Op[] }[];
  /** The sections whose heading, closing or gap is now a part of their text. */
  unframed: string[];
  /** Newly declared, as a template writes them. */
  variables: string[];
}

interface Unframing {
  slot: Slot;
  /** The gap that is left, where the heading goes into the text. */
  gap?: number;
  closing: boolean;
}

function editBase(snapshot: Snapshot, { base }: CompiledBase, edit: (document: Document) => void): Write {
  const path = base.place.file as string;
  return { path, text: editYaml(readText(snapshot.source, path) ?? "", path, edit) };
}

function sectionNode(document: Document, id: string): YAMLMap {
  const sections = document.get("sections");
  // An id such as 007 is a number to YAML, and keeps its spelling only in `source`.
  const isIt = ({ key }: { key: unknown }): boolean => (key as { source?: string }).source === id;
  const node = isMap(sections) ? sections.items.find(isIt)?.value : undefined;
  if (isMap(node)) return node;
  const message = `Section "${id}" is written as a YAML alias, so it cannot be changed by itself.`;
  throw new PromptpatchError("adopt-unsupported", message, "Write the section out, and run the command again.");
}

/** Moves what the layouts need out of the frames and into the texts, where patches can reach it. */
export function unframe(
  snapshot: Snapshot,
  compiled: CompiledBase,
  layouts: readonly (readonly Placement[])[],
): { write: Write; unframed: string[] } | undefined {
  const needs = new Map<Slot, Unframing>();
  for (const { slot, looseStart, looseEnd } of layouts.flatMap((layout) => layout.filter(isLoose))) {
    const need = needs.get(slot) ?? { slot, closing: false };
    const gap = looseStart === undefined ? need.gap : Math.min(looseStart, need.gap ?? looseStart);
    needs.set(slot, { slot, gap, closing: need.closing || looseEnd === true });
  }
  const first = compiled.sections.find(({ text }) => /\S/.test(text))?.section;
  const writeOf = (chosen: readonly Unframing[]): Write =>
    editBase(snapshot, compiled, (document) => {
      for (const need of chosen) unframeNode(document, need, first);
    });
  const isHarmless = (chosen: readonly Unframing[]): boolean =>
    keepsEveryText(snapshot, afterPlan(snapshot, { writes: [writeOf(chosen)] }), compiled.prompt);
  // A heading vanishes with a body that renders blank, and would stay if it were a part of that body.
  const wanted = [...needs.values()].filter(({ slot }) => slot.ops.length > 0 && !slot.cutsTemplate && !slot.mayVanish);
  if (wanted.length === 0) return undefined;
  const chosen = isHarmless(wanted) ? wanted : wanted.filter((need) => isHarmless([need]));
  if (chosen.length === 0 || (chosen !== wanted && !isHarmless(chosen))) return undefined;
  return { write: writeOf(chosen), unframed: chosen.map(({ slot }) => slot.body.section.id) };
}

function unframeNode(document: Document, { slot, gap, closing }: Unframing, first: Section | undefined): void {
  const { section } = slot.body;
  const node = sectionNode(document, section.id);
  const moved = { heading: gap === undefined ? "" : section.heading, closing: closing ? section.closing : "" };
  const blanks = "\n".repeat(section.id === first?.id ? 0 : section.gap - (gap ?? section.gap));
  node.set(
    "text",
    document.createNode(`${blanks}${frame({ section: { ...section, ...moved }, text: section.text })}\n`),
  );
  for (const [key, value] of Object.entries(moved)) if (value) node.delete(key);
  if (gap !== undefined && gap !== section.gap) node.set("gap", gap);
}

function keepsEveryText(before: Snapshot, after: Snapshot, prompt: string): boolean {
  return audiencesOf([before])
    .filter((audience) => audience.tenant === undefined || audience.prompt === prompt)
    .every((audience) =>
      compareWays(
        { catalog: before, ways: waysOf(before, audience) },
        { catalog: after, ways: waysOf(after, audience) },
      ).every((pair) => !pair.before?.effective || pair.before.effective.text === pair.after?.effective?.text),
    );
}

/** Allows the operations that the patches use, and declares the variables. `locked` sections that none uses close. */
export function allow(
  snapshot: Snapshot,
  compiled: CompiledBase,
  patches: readonly RawPatch[],
  uses: readonly VariableUse[],
  locked: readonly string[],
): { write: Write } & Omit<Widening, "unframed"> {
  const { sections, variables, tenantVariables } = compiled.base;
  const used = new Set(patches.map(({ section, op }) => `${section} ${op}`));
  const usedOn = (id: string): Op[] => OPS.filter((op) => used.has(`${id} ${op}`));
  const added = sections
    .map((section) => ({ section, ops: usedOn(section.id).filter((op) => !section.ops.includes(op)) }))
    .filter(({ ops }) => ops.length > 0);
  const declared = new Set([
    ...variables.map(({ name }) => name),
    ...tenantVariables.map(({ name }) => `tenant.${name}`),
  ]);
  const names = new Set(uses.map(({ name, attribute }) => (name === "tenant" ? `tenant.${attribute}` : name)));
  const undeclared = [...names].filter((name) => !declared.has(name));

  const write = editBase(snapshot, compiled, (document) => {
    for (const { section, ops } of added) {
      const all = OPS.filter((op) => section.ops.includes(op) || ops.includes(op));
      sectionNode(document, section.id).set("ops", document.createNode(all, { flow: true }));
    }
    for (const id of locked.filter((each) => usedOn(each).length === 0)) {
      sectionNode(document, id).set("patchable", false);
      sectionNode(document, id).delete("ops");
    }
    for (const name of undeclared) {
      const path = name.startsWith("tenant.")
        ? ["tenant_variables", name.slice("tenant.".length)]
        : ["variables", name];
      if (!isMap(document.get(path[0]))) document.set(path[0], document.createNode({}));
      document.setIn(path, document.createNode({}, { flow: true }));
    }
  });
  return { write, ops: added.map(({ section, ops }) => ({ section: section.id, ops })), variables: undeclared };
}
