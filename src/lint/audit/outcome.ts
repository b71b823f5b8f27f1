/** Tells whether two lists of patches can stand in for each other in one of a tenant's files. */
import type { Body } from "../../core/body.ts";
import { type CompiledBase, compileBase } from "../../core/compile.ts";
import { isError } from "../../core/diagnostic.ts";
import { applyLayer, findSection, type Patching } from "../../core/layers.ts";
import type { Layer, Patch } from "../../core/model.ts";
import { type Piece, textOf } from "../../core/pieces.ts";
import type { Subject } from "../../core/resolve.ts";
import { attempt, dutiesOf, type OwnLayer, versionsInUse } from "../subjects.ts";

/** An agent is tried after every set of the features that touch its sections, and those double with each one. */
const MAX_FEATURES = 6;
const BINDS_A_NAME = /\{%[-+]?\s*(?:set|for)\b/;
const STRIPS_SPACE = /\{[{%#]-|-[}%#]\}/;

/** All of a section that a later layer, or a render, can tell. */
function signatureOf({ pieces, filled, lockedBy }: Body): unknown {
  const text = textOf(pieces);
  return [text, [...new Set(filled)].sort(), lockedBy !== undefined, authorshipOf(pieces, BINDS_A_NAME.test(text))];
}

/** A template's names, and its stripping of white space, reach only its own author's text. This gives those borders. */
function authorshipOf(pieces: Body["pieces"], hasNames: boolean): number[] {
  const texts = new Map<Piece["origin"], string>();
  for (const { origin, text } of pieces) texts.set(origin, (texts.get(origin) ?? "") + text);
  const authors = [...texts].flatMap(([origin, text]) =>
    STRIPS_SPACE.test(text) || (hasNames && text.includes("{")) ? [origin] : [],
  );
  const borders: number[] = [];
  let position = 0;
  for (const { origin, text } of pieces) {
    const index = authors.indexOf(origin);
    const author = index === -1 ? 0 : origin ? index + 2 : 1;
    if (author !== (borders.at(-1) ?? 0)) borders.push(position, author);
    position += text.length;
  }
  return borders;
}

function after(
  compiled: CompiledBase,
  bodies: readonly Body[],
  layers: readonly Pick<Layer, "place" | "patches">[],
): Body[] | undefined {
  const { version, base } = compiled;
  const state: Patching = { version, isTemplate: base.template, bodies: [...bodies], applied: [], diagnostics: [] };
  for (const layer of layers) applyLayer(state, "tenant", "", layer);
  return state.diagnostics.some(isError) ? undefined : state.bodies;
}

/** Each list of layers that can come before `own`; nothing if there are too many to try. */
function layersBefore(subject: Subject, compiled: CompiledBase, own: OwnLayer): Layer[][] | undefined {
  if (own.kind === "tenant") return [[]];
  const sectionsOf = ({ patches }: Layer): unknown[] =>
    patches.map(({ section }) => findSection(compiled.base.sections, section));
  const touched = sectionsOf(own.layer);
  const features = compiled.features
    .flatMap(({ file }) => file.value ?? [])
    .filter((layer) => sectionsOf(layer).some((section) => touched.includes(section)));
  if (features.length > MAX_FEATURES) return undefined;
  const tenants = subject.binding?.patches?.value;
  const sets: Layer[][] = [tenants ? [tenants] : []];
  for (const layer of features) sets.push(...sets.map((set) => [...set, layer]));
  return sets;
}

/**
 * A test for patches that leave every section as the layer's own do, at every version in use and after any layers
 * that can come before. Whatever comes later then meets the same. It accepts none where that cannot be shown.
 */
export function sameOutcomeAs(subject: Subject, own: OwnLayer): (patches: readonly Patch[]) => boolean {
  const starts = versionsInUse(subject, dutiesOf(subject, [])).flatMap((version) => {
    const compiled = attempt([], () => compileBase(subject.lineage, version));
    const before = compiled && layersBefore(subject, compiled, own);
    if (!before) return [undefined];
    return before.map((layers) => {
      const bodies = after(compiled, compiled.bodies, layers);
      return bodies && { compiled, bodies };
    });
  });
  const outcome = (patches: readonly Patch[]): string | undefined => {
    const ends = starts.map((start) => start && after(start.compiled, start.bodies, [{ ...own.layer, patches }]));
    return ends.includes(undefined) ? undefined : JSON.stringify(ends.map((bodies) => bodies?.map(signatureOf)));
  };
  const wanted = starts.length > 0 ? outcome(own.layer.patches) : undefined;
  return (patches) => wanted !== undefined && outcome(patches) === wanted;
}
