/** The base that copies are adopted onto, which is inferred from them if the prompt does not exist yet. */
import { afterPlan, type Write } from "../../change/plan.ts";
import { type CompiledBase, compileBase } from "../../core/compile.ts";
import { type Diagnostic, warning } from "../../core/diagnostic.ts";
import { PromptpatchError } from "../../core/errors.ts";
import { lineageOf } from "../../core/lineage.ts";
import { formatRef, isLine, type PromptRef } from "../../core/names.ts";
import { routingOf } from "../../core/routing.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import type { Original } from "../import/original.ts";
import { baseYaml } from "../import/write.ts";
import { assertPromptName } from "../prompt-name.ts";
import { lineFollowed } from "../tenant.ts";
import { type Copy, readCopy } from "./copies.ts";
import { inferBase } from "./infer.ts";

export interface Target {
  /** The registry with the base in it. */
  snapshot: Snapshot;
  /** What the tenants' `base_prompt` will say. */
  ref: PromptRef;
  compiled: CompiledBase;
  /** Set where the base is new, with the sections to lock unless a copy changes them. */
  inferred?: { write: Write; locked: readonly string[] };
  notices: Diagnostic[];
}

export function compiledAt(snapshot: Snapshot, ref: PromptRef): CompiledBase {
  const lineage = lineageOf(snapshot, ref);
  return compileBase(lineage, routingOf(lineage, undefined).otherwise.version);
}

export function existingTarget(snapshot: Snapshot, asked: PromptRef, widens: boolean | undefined): Target {
  const compiled = compiledAt(snapshot, asked);
  if (widens && !isLine(compiled.version)) {
    const message = `Tenants get the published version ${compiled.version}, which --widen-ops cannot change.`;
    const hint = "Allow the operations in the draft, publish it and roll it out. Then adopt without the flag.";
    throw new PromptpatchError("adopt-published", message, hint);
  }
  return { snapshot, ref: asked.version ? asked : lineFollowed(compiled), compiled, notices: [] };
}

/** Jinja, unless at least as many copies have braces that are not Jinja as have tags that are. */
export function inferTemplate(originals: readonly Original[]): { isTemplate: boolean; notices: Diagnostic[] } {
  const tagged = originals.filter(({ text }) => /\{[{%#]/.test(text));
  const faults = tagged.flatMap((original) => {
    const copy = readCopy("", original, true);
    return Array.isArray(copy) ? copy.slice(0, 1) : [];
  });
  const [fault] = faults;
  if (!fault || 2 * faults.length < tagged.length) return { isTemplate: true, notices: [] };
  const message = "This is not Jinja, so the base has `template: false` and every brace reaches the model as written.";
  const notice = warning("import-literal", {}, message, `If it is meant as Jinja, correct it first. ${fault.hint}`);
  return { isTemplate: false, notices: [{ ...fault, ...notice }] };
}

/** There must be at least one copy. */
export function inferredTarget(
  snapshot: Snapshot,
  { name, version = "v1" }: PromptRef,
  copies: readonly Copy[],
  isTemplate: boolean,
): Target {
  assertPromptName(name, "-p");
  if (!isLine(version)) {
    const message = `There is no ${formatRef({ name, version })}.`;
    throw new PromptpatchError("unknown-prompt", message, `To make the prompt from the copies, write -p ${name}.`);
  }
  const { draft, locked, notices } = inferBase(copies, isTemplate);
  const path = `registry/${name}/${version}.yaml`;
  const write = { path, text: baseYaml(draft, path) };
  const [after, ref] = [afterPlan(snapshot, { writes: [write] }), { name, version }];
  return { snapshot: after, ref, compiled: compiledAt(after, ref), inferred: { write, locked }, notices };
}
