/** Keeps a sensitive prompt's text out of exports. */
import { bindingsOf } from "../core/bindings.ts";
import { lineageOf } from "../core/lineage.ts";
import type { Catalog } from "../core/model.ts";
import { unlessBroken } from "./candidates.ts";
import type { Change } from "./log.ts";

const WITHHELD = "(sensitive)";

/** The changes, with the values of those that may concern a sensitive prompt withheld. Their fields' names stay. */
export function withoutSensitiveText(catalog: Catalog, changes: readonly Change[]): Change[] {
  const isMarked = (name: string): boolean =>
    catalog.prompt(name)?.lines.some(({ file }) => file.value?.sensitive ?? true) ?? false;
  const isSensitive = (name: string): boolean => {
    const lineage = unlessBroken(() => lineageOf(catalog, { name }));
    return [name, lineage?.root.name ?? [], lineage?.variants.map((each) => each.name) ?? []].flat().some(isMarked);
  };
  const sensitive = new Set(catalog.promptNames().filter(isSensitive));
  // A prompt that is gone, or no longer marked, still was when these texts were written.
  for (const { source, prompt, changes: fields } of changes) {
    const marks = Object.entries(fields).filter(([field]) => /(?:^|:)sensitive$/.test(field));
    if (source === "base" && prompt && marks.some(([, { old, new: now }]) => old === true || now === true))
      sensitive.add(prompt);
  }
  const concerns = ({ tenant, prompt }: Change): boolean => {
    if (prompt !== null) return sensitive.has(prompt);
    const found = catalog.tenant(tenant ?? "");
    const bound = found ? bindingsOf(catalog, found).prompts : [];
    // A file in the tenant's own folder may have been for another prompt then.
    const moved = changes.some((other) => other.tenant === tenant && namesAny(other, sensitive));
    return bound.length === 0 || moved || bound.some(({ ref }) => sensitive.has(ref.name));
  };
  const hide = (value: unknown): string | null => (value === null ? null : WITHHELD);
  const verdicts = new Map<string, boolean>();
  return changes.map((change) => {
    const key = `${change.tenant} ${change.prompt}`;
    if (!verdicts.has(key)) verdicts.set(key, sensitive.size > 0 && concerns(change));
    if (!verdicts.get(key)) return change;
    const fields = Object.entries(change.changes).map(([field, { old, new: now }]) => [
      // A case's fields are named by its description.
      field.replace(/^((?:[^:]*\/)?evals):.*/s, "$1"),
      { old: hide(old), new: hide(now) },
    ]);
    return { ...change, changes: Object.fromEntries(fields) };
  });
}

function namesAny({ changes }: Change, prompts: ReadonlySet<string>): boolean {
  return Object.entries(changes).some(
    ([field, values]) =>
      /(?:^|:)base_prompt$/.test(field) &&
      Object.values(values).some((ref) => prompts.has(String(ref).split("@")[0] ?? "")),
  );
}
