/** Reads the names in a folder, so that no file that a user meant for us is passed over. */
import { type Diagnostic, error } from "../core/diagnostic.ts";
import { compareNames, isName, NAME_HINT } from "../core/names.ts";
import { filesUnder, joinPath, type Source } from "../source/source.ts";

export interface Listing {
  /** Paths of the YAML files, by their names less the ending. */
  files: Map<string, string>;
  folders: string[];
}

const YAML_ENDING = /\.ya?ml$/;
/** Other spellings of a file that we read: `patches.YAML`, `patches.yaml.txt`, `patches.json`. */
const NEAR_MISS = /\.ya?ml(?:\.txt)?\s*$|^(?:patches|tenant|evals)(?:\.json|\.txt)?$/i;

/** Editors and systems leave dot files about, and no valid name starts with a dot. */
export function isHidden(name: string): boolean {
  return name.startsWith(".");
}

export function isMeantForUs(name: string): boolean {
  return !isHidden(name) && NEAR_MISS.test(name);
}

export function linkFault(file: string): Diagnostic {
  return error(
    "symbolic-link",
    { file },
    "This is a symbolic link or a submodule.",
    "Put the real file or folder in its place.",
  );
}

export function strayFault(file: string, expected: string): Diagnostic {
  const hint = `Rename or move it. Here, promptpatch reads ${expected}.`;
  return error("unexpected-file", { file }, "This file has no place in the layout, so it would be ignored.", hint);
}

export function collisionFault(file: string, name: string, other: string): Diagnostic {
  const message = `"${name}" and "${other}" differ only in case.`;
  return error("name-collision", { file }, message, "Rename or remove one of them.");
}

export function nameFault(file: string, name: string): Diagnostic {
  return error("invalid-name", { file }, `${JSON.stringify(name)} is not a valid name.`, NAME_HINT);
}

/** Lists the YAML files whose names `accepts` takes, and the folders. Everything else of ours goes to `problems`. */
export function listFolder(
  source: Source,
  folder: string,
  rule: { accepts: (name: string) => boolean; expected: string },
  problems: Diagnostic[],
): Listing {
  const listing: Listing = { files: new Map(), folders: [] };
  const seen = new Map<string, string>();
  for (const [entry, kind] of [...source.list(folder)].sort(([a], [b]) => compareNames(a, b))) {
    const path = joinPath(folder, entry);
    const name = kind === "file" ? entry.replace(YAML_ENDING, "") : entry;
    const key = `${kind} ${name.toLowerCase()}`;
    const twin = seen.get(key);
    if (isHidden(entry) || (kind === "file" && !isMeantForUs(entry))) continue;
    if (kind === "link") problems.push(linkFault(path));
    else if (kind === "file" && (name === entry || !rule.accepts(name))) problems.push(strayFault(path, rule.expected));
    else if (twin === name) {
      const message = `There is both a ${name}.yaml and a ${name}.yml.`;
      problems.push(error("duplicate-file", { file: path }, message, "Merge the two files into one."));
    } else if (twin !== undefined) problems.push(collisionFault(path, name, twin));
    else {
      seen.set(key, name);
      if (kind === "file") listing.files.set(name, path);
      else listing.folders.push(name);
    }
  }
  return listing;
}

/** A folder that means nothing to us may hold data for evals, but no YAML. */
export function checkForeignFolder(source: Source, folder: string, expected: string, problems: Diagnostic[]): void {
  for (const path of filesUnder(source, folder)) {
    const names = path.slice(folder.length + 1).split("/");
    if (!names.some(isHidden) && isMeantForUs(names.at(-1) ?? "")) problems.push(strayFault(path, expected));
  }
}

/** The files of a folder such as `features/`, where each is named by the user. */
export function listNamed(
  source: Source,
  folder: string,
  problems: Diagnostic[],
  rule = { accepts: isName, expected: "<name>.yaml" },
): [name: string, path: string][] {
  const { files, folders } = listFolder(source, folder, rule, problems);
  for (const name of folders) checkForeignFolder(source, joinPath(folder, name), rule.expected, problems);
  return [...files];
}
