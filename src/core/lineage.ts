/** Follows a prompt's name through its variants to the base that they all extend. */
import { error, inside, isError, type Place } from "./diagnostic.ts";
import { InvalidError, NotFoundError } from "./errors.ts";
import { type Base, type Catalog, type Named, named, type Parsed, type Prompt } from "./model.ts";
import { formatRef, isLine, type PromptRef, suggest } from "./names.ts";

export interface Variant {
  name: string;
  line: string;
  base: Base;
}

export interface Lineage {
  /** The prompt that has the sections. Callers know the whole family by its name. */
  root: Prompt;
  /** The line or version of `root` that is asked for, if any is. */
  pin?: string;
  /** From the one that extends `root` to the one that was asked for. */
  variants: readonly Variant[];
  /** Where the pin was written. */
  place?: Place;
}

/** The value of a file that must be sound. */
export function sound<T>(file: Parsed<T>): T {
  if (file.value === undefined || file.diagnostics.some(isError)) throw new InvalidError(file.diagnostics);
  return file.value;
}

/** A name that leads nowhere: a finding if a file gave it, the caller's mistake if not. */
export function missing(code: string, place: Place | undefined, message: string, hint: string): Error {
  return place ? new InvalidError([error(code, place, message, hint)]) : new NotFoundError(code, message, hint);
}

export function findPrompt(catalog: Catalog, name: string, place?: Place): Prompt {
  const prompt = catalog.prompt(name);
  if (prompt) return prompt;
  const hint = suggest(name, catalog.promptNames(), "prompts");
  throw missing("unknown-prompt", place, `There is no prompt ${JSON.stringify(name)}.`, hint);
}

/** The highest line that is active; failing that, the highest. A line that cannot be read is never passed over. */
export function leadingLine(prompt: Prompt, includeDrafts = false): Named<Base> | undefined {
  const isServed = ({ file }: Named<Base>): boolean =>
    !file.value || file.value.status === "active" || (includeDrafts && file.value.status === "draft");
  return prompt.lines.findLast(isServed) ?? prompt.lines.at(-1);
}

export function lineageOf(catalog: Catalog, start: PromptRef, from?: Place): Lineage {
  const variants: Variant[] = [];
  let [ref, place] = [start, from];
  // Only the root publishes versions, so an exact one is the root's wherever it is written.
  let exact: Pick<Lineage, "pin" | "place"> | undefined;
  for (;;) {
    const prompt = findPrompt(catalog, ref.name, place);
    if (ref.version && !isLine(ref.version)) exact ??= { pin: ref.version, place };
    const line = ref.version && isLine(ref.version) ? named(prompt.lines, ref.version) : leadingLine(prompt);
    // A released prompt is no variant, and its draft may be broken while its versions are served.
    const parent = prompt.release ? undefined : (line ?? leadingLine(prompt))?.file.value?.extends;
    if (!parent) return { root: prompt, variants, pin: ref.version, place, ...exact };

    if (!line) throw unknownLine(prompt, ref.version ?? "", place);
    if (prompt.problems.some(isError)) throw new InvalidError(prompt.problems);
    const base = sound(line.file);
    place = inside(base.place, "extends");
    if (variants.some(({ name }) => name === prompt.name)) {
      const chain = [...variants.map(({ name }) => name).reverse(), prompt.name].join(" -> ");
      const hint = "Make one of them extend a base that has sections.";
      throw new InvalidError([error("variant-cycle", place, `Variants extend each other: ${chain}.`, hint)]);
    }
    variants.unshift({ name: prompt.name, line: line.name, base });
    ref = parent;
  }
}

export function unknownLine(prompt: Prompt, version: string, place: Place | undefined): Error {
  const known = (isLine(version) ? prompt.lines : prompt.versions).map(({ name }) => name);
  const hint = known.length > 0 ? `It has: ${known.join(", ")}.` : `Follow a line, as in ${prompt.name}@v1.`;
  return missing("unknown-version", place, `There is no ${formatRef({ name: prompt.name, version })}.`, hint);
}

/** The prompts that are not variants. */
export function rootPrompts(catalog: Catalog): string[] {
  return catalog.promptNames().filter((name) => {
    const prompt = findPrompt(catalog, name);
    return prompt.release || !leadingLine(prompt)?.file.value?.extends;
  });
}
