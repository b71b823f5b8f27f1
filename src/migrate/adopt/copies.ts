/** The files to adopt: whose each one is, and its text on the terms of `import`. */
import { basename, dirname, parse, resolve } from "node:path";
import { type Diagnostic, error, quote } from "../../core/diagnostic.ts";
import { InvalidError, PromptpatchError } from "../../core/errors.ts";
import { isName, NAME_HINT } from "../../core/names.ts";
import { TemplateError, type VariableUse } from "../../template/index.ts";
import { withoutMergePoints } from "../fit/merge-points.ts";
import { readTemplate } from "../import/draft.ts";
import { expandIncludes, sourceOf } from "../import/includes.ts";
import { findingAt, type Original, unfitFile } from "../import/original.ts";
import { normalizeText } from "../import/split.ts";

export interface Copy {
  tenant: string;
  original: Original;
  /** What the tenant must resolve to. */
  text: string;
  uses: readonly VariableUse[];
}

/** The stems less the prefix that they share, or the folders' names where the stems are all the same. */
export function tenantNames(files: readonly string[], prompt: string): string[] {
  const stems = files.map((file) => parse(file).name);
  const [first = ""] = stems;
  const prefixes = [...first.matchAll(/_/g)].map(({ index }) => first.slice(0, index + 1)).reverse();
  // The prompt's own name goes first, so that a tenant's name does not depend on which other files are given.
  const prefix = [`${prompt}_`, ...(files.length > 1 ? prefixes : [])].find((each) =>
    stems.every((stem) => stem.startsWith(each) && stem !== each),
  );
  const isByFolder = files.length > 1 && stems.every((stem) => stem === first);
  return isByFolder
    ? files.map((file) => basename(dirname(resolve(file))))
    : stems.map((stem) => stem.slice(prefix?.length ?? 0));
}

/** Throws unless each file has a valid name of its own. */
export function assertNames(files: readonly string[], names: readonly string[]): void {
  const owners = new Map<string, string>();
  const remedy = "Rename the file, or adopt it by itself with --tenant.";
  for (const [index, name] of names.entries()) {
    const [file = "", other] = [files[index], owners.get(name.toLowerCase())];
    if (!isName(name)) {
      throw new PromptpatchError("invalid-name", `${file} would be tenant ${quote(name)}.`, `${remedy} ${NAME_HINT}`);
    }
    if (other !== undefined) {
      throw new PromptpatchError("name-collision", `${other} and ${file} would both be tenant "${name}".`, remedy);
    }
    owners.set(name.toLowerCase(), file);
  }
}

/** Why the file cannot be a copy of any base. */
export function copyFault(original: Original, literal: boolean | undefined): Diagnostic | undefined {
  const { file } = original;
  if (literal || !/\.prompty?$/i.test(file)) return unfitFile(original, literal);
  const message = "A Dotprompt or Prompty file holds roles and settings, which no patch can carry.";
  return error("adopt-unsupported", { file }, message, "Use `prompt import`, or pass --literal if it is plain text.");
}

/** For a base that is a template, the copy must be one too. Its includes are inlined, and its merge points vanish. */
export function readCopy(tenant: string, original: Original, isTemplate: boolean): Copy | Diagnostic[] {
  if (!isTemplate || !original.text.includes("{")) {
    return { tenant, original, text: normalizeText(original.text), uses: [] };
  }
  try {
    const expansion = expandIncludes(original);
    const whole = expansion.stretches.map((stretch) => stretch.text).join("");
    const uses = readTemplate(whole);
    if (uses instanceof TemplateError) {
      const message = `The base is a template, and this copy cannot be one: ${uses.message}`;
      return [findingAt(...sourceOf(expansion, uses.offset), error(uses.code, {}, message, uses.hint))];
    }
    const text = normalizeText(withoutMergePoints(whole));
    const fault = unfitFile({ ...original, text }, true);
    return fault ? [fault] : { tenant, original, text, uses };
  } catch (thrown) {
    if (thrown instanceof InvalidError) return [...thrown.diagnostics];
    throw thrown;
  }
}
