/** An editor's state, and how two people's edits of one file are brought together. No DOM here. */
import type { EditorView, RawPatch, SectionView } from "../api-types.ts";

/** A patch, with a key that stays the same while others come and go. */
export interface Edit extends RawPatch {
  key: number;
}

export interface Draft {
  edits: readonly Edit[];
  /** The layer's own variables, those for other prompts too. */
  variables: Readonly<Record<string, unknown>>;
}

let lastKey = 0;

export function newEdit(patch: RawPatch): Edit {
  return { ...patch, value: String(patch.value ?? "").replace(/\n+$/, ""), key: ++lastKey };
}

export function draftOf({ file, own_variables }: EditorView): Draft {
  return { edits: (file?.patches ?? []).map(newEdit), variables: own_variables };
}

/** A field that was opened and left empty is no edit yet. */
export function isFilledIn(edit: RawPatch): boolean {
  if (edit.op === "replace") return edit.find !== "" || edit.value !== "";
  return (edit.op === "redact" ? edit.value : edit.value.trim()) !== "";
}

export function patchesOf(edits: readonly Edit[]): RawPatch[] {
  return edits.filter(isFilledIn).map(({ key: _key, ...patch }) => patch);
}

/** The current id of the section that a patch means. */
export function sectionOf({ section }: RawPatch, sections: readonly SectionView[]): string {
  if (sections.some(({ id }) => id === section)) return section;
  return sections.find(({ renamed_from }) => renamed_from.includes(section))?.id ?? section;
}

/** What is changed, and may conflict, as a whole: one section's patches, or one variable. */
export interface Part {
  kind: "section" | "variable";
  id: string;
}

export function editsOn(draft: Draft, id: string, sections: readonly SectionView[]): Edit[] {
  return draft.edits.filter((edit) => sectionOf(edit, sections) === id);
}

export function variableIn({ variables }: Draft, name: string): unknown {
  return Object.hasOwn(variables, name) ? variables[name] : undefined;
}

export function withVariable(draft: Draft, name: string, value: unknown): Draft {
  const entries = Object.entries({ ...draft.variables, [name]: value });
  return { ...draft, variables: Object.fromEntries(entries.filter(([, each]) => each !== undefined)) };
}

/** The section's edits take the places of its old ones, so the order of the file, and with it the hash, is kept. */
export function withEdits(draft: Draft, id: string, edits: readonly Edit[], sections: readonly SectionView[]): Draft {
  const left = [...edits];
  const placed = draft.edits.flatMap((edit) => (sectionOf(edit, sections) === id ? left.splice(0, 1) : edit));
  return { ...draft, edits: [...placed, ...left] };
}

export function changedParts(before: Draft, after: Draft, sections: readonly SectionView[]): Part[] {
  const ids = new Set([...before.edits, ...after.edits].map((edit) => sectionOf(edit, sections)));
  const names = Object.keys({ ...before.variables, ...after.variables });
  const parts = [
    ...names.map((id): Part => ({ kind: "variable", id })),
    ...[...ids].map((id): Part => ({ kind: "section", id })),
  ];
  const content = (draft: Draft, { kind, id }: Part): string | undefined =>
    JSON.stringify(kind === "variable" ? variableIn(draft, id) : patchesOf(editsOn(draft, id, sections)));
  return parts.filter((part) => content(before, part) !== content(after, part));
}

export function includesPart(parts: readonly Part[], { kind, id }: Part): boolean {
  return parts.some((part) => part.kind === kind && part.id === id);
}

/** `onto`, with these parts as `from` has them. */
export function takeParts(onto: Draft, from: Draft, parts: readonly Part[], sections: readonly SectionView[]): Draft {
  return parts.reduce(
    (draft, { kind, id }) =>
      kind === "variable"
        ? withVariable(draft, id, variableIn(from, id))
        : withEdits(draft, id, editsOn(from, id, sections), sections),
    onto,
  );
}

export interface Collision {
  /** What only I changed, what only they changed, and what we changed in different ways. */
  mine: Part[];
  theirs: Part[];
  both: Part[];
}

export function collisionOf(start: Draft, mine: Draft, theirs: Draft, sections: readonly SectionView[]): Collision {
  const [byMe, byThem] = [changedParts(start, mine, sections), changedParts(start, theirs, sections)];
  const apart = changedParts(mine, theirs, sections);
  return {
    mine: apart.filter((part) => !includesPart(byThem, part)),
    theirs: apart.filter((part) => !includesPart(byMe, part)),
    both: apart.filter((part) => includesPart(byMe, part) && includesPart(byThem, part)),
  };
}
