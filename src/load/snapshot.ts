/** A registry over a source. Nothing is read before it is asked for, and nothing is read twice. */
import { type Diagnostic, error } from "../core/diagnostic.ts";
import { sound } from "../core/lineage.ts";
import type { Catalog, Parsed, Prompt, Tenant } from "../core/model.ts";
import { isName } from "../core/names.ts";
import { SETTINGS_FILES, type Source } from "../source/source.ts";
import { type FileKind, parseFile } from "./document.ts";
import { type FileReader, readPrompt, readTenant } from "./folders.ts";
import {
  checkForeignFolder,
  collisionFault,
  isHidden,
  isMeantForUs,
  linkFault,
  nameFault,
  strayFault,
} from "./layout.ts";
import { assertFormat, SETTINGS, type Settings } from "./settings.ts";

export interface Snapshot extends Catalog, FileReader {
  readonly cache?: ParseCache;
  readonly settingsFile?: Parsed<Settings>;
  /** Throws `InvalidError` if the file is at fault. */
  settings(): Settings;
  /** Faults in the layout that belong to no prompt or tenant. */
  problems(): Diagnostic[];
}

/** Keeps parsed files by their content, so that snapshots, or runs, share them. */
export interface ParseCache {
  remember<T>(path: string, bytes: Uint8Array, parse: () => Parsed<T>): Parsed<T>;
  /** What it remembers for the content that the source's `idOf` names, which spares reading the file. */
  recall?<T>(source: Source, path: string): Parsed<T> | undefined;
}

/** Throws if the registry is in a format newer than this release reads. */
export function openSnapshot(source: Source, cache?: ParseCache): Snapshot {
  const reader: FileReader = { source, file: (kind, path) => new LazyFile(source, cache, kind, path) };
  const prompts = members(source, "registry", (name, problems): Prompt => readPrompt(reader, name, problems));
  const tenants = members(source, "tenants", (name, problems): Tenant => readTenant(reader, name, problems));
  const [settingsPath, secondPath] = SETTINGS_FILES.filter((name) => source.list("").has(name));
  const settingsFile = settingsPath && readSettings(reader, settingsPath, secondPath);
  if (settingsFile) assertFormat(settingsFile);
  return {
    ...reader,
    cache,
    settingsFile,
    settings: () => (settingsFile ? sound(settingsFile) : {}),
    problems: () => [...prompts.problems(), ...tenants.problems()],
    promptNames: prompts.names,
    prompt: prompts.get,
    tenantNames: tenants.names,
    tenant: tenants.get,
  };
}

function readSettings(reader: FileReader, path: string, second: string | undefined): Parsed<Settings> {
  if (second === undefined) return reader.file(SETTINGS, path);
  const twice = error("duplicate-file", { file: second }, `There is also a ${path}.`, "Merge the two files into one.");
  return { path, value: undefined, diagnostics: [twice] };
}

class LazyFile<Raw, T> implements Parsed<T> {
  readonly path: string;
  #state: Parsed<T> | (() => Parsed<T>);

  constructor(source: Source, cache: ParseCache | undefined, kind: FileKind<Raw, T>, path: string) {
    this.path = path;
    this.#state = () => {
      const known = cache?.recall?.<T>(source, path);
      if (known) return known;
      const bytes = source.read(path);
      if (!bytes) return { path, value: undefined, diagnostics: [unreadable(source, path)] };
      return cache ? cache.remember(path, bytes, () => parseFile(kind, path, bytes)) : parseFile(kind, path, bytes);
    };
  }

  get value(): T | undefined {
    return this.toJSON().value;
  }

  get diagnostics(): readonly Diagnostic[] {
    return this.toJSON().diagnostics;
  }

  toJSON(): Parsed<T> {
    if (typeof this.#state === "function") this.#state = this.#state();
    return this.#state;
  }
}

function unreadable(source: Source, file: string): Diagnostic {
  if (source.list("").get(file) === "link") return linkFault(file);
  return error("unreadable-file", { file }, "The file cannot be read. It may have just been removed.", "Try again.");
}

interface Members<T> {
  names(): readonly string[];
  get(name: string): T | undefined;
  problems(): Diagnostic[];
}

/** The prompts or the tenants: one folder each. */
function members<T>(source: Source, top: string, read: (name: string, problems: Diagnostic[]) => T): Members<T> {
  const loaded = new Map<string, T>();
  const expected = top === "tenants" ? "tenants/<tenant>/patches.yaml" : "registry/<prompt>/v<major>.yaml";
  let names: string[] | undefined;
  let capitalised: Map<string, string[]> | undefined;

  /** A link or a stray `acme.yaml` counts as the member, at fault, so that it never passes for an absent one. */
  const ownFaults = (name: string): Diagnostic[] | undefined => {
    const entries = source.list(top);
    const strays = [`${name}.yaml`, `${name}.yml`].filter(
      (file) => entries.has(file) && entries.get(file) !== "folder",
    );
    const faults = strays.map((file) => strayFault(`${top}/${file}`, expected));
    if (source.list("").get(top) === "link") faults.push(linkFault(top));
    if (entries.get(name) === "link") faults.push(linkFault(`${top}/${name}`));
    return entries.get(name) === "folder" || faults.length > 0 ? faults : undefined;
  };
  const twinsOf = (name: string): string[] => {
    const entries = source.list(top);
    if (!capitalised) {
      capitalised = new Map();
      for (const entry of entries.keys()) {
        const lower = entry.toLowerCase();
        if (lower !== entry) capitalised.set(lower, [...(capitalised.get(lower) ?? []), entry]);
      }
    }
    const lower = name.toLowerCase();
    return [lower, ...(capitalised.get(lower) ?? [])].filter((twin) => twin !== name && entries.get(twin) === "folder");
  };

  return {
    names() {
      if (!names) {
        const all = [...source.list(top)].flatMap(([entry, kind]) => {
          if (kind !== "file") return entry;
          return /\.ya?ml$/.test(entry) ? entry.replace(/\.ya?ml$/, "") : [];
        });
        names = [...new Set(all)].filter(isName).sort();
      }
      return names;
    },
    get(name) {
      const known = loaded.get(name);
      const faults = known || !isName(name) ? undefined : ownFaults(name);
      if (!faults) return known;
      for (const twin of twinsOf(name)) faults.push(collisionFault(`${top}/${name}`, name, twin));
      loaded.set(name, read(name, faults));
      return loaded.get(name);
    },
    problems() {
      const problems = source.list("").get(top) === "link" ? [linkFault(top)] : [];
      for (const [entry, kind] of source.list(top)) {
        const path = `${top}/${entry}`;
        if (kind === "file" && isMeantForUs(entry)) problems.push(strayFault(path, expected));
        if (kind === "file" || isHidden(entry) || isName(entry)) continue;
        const inner: Diagnostic[] = [];
        checkForeignFolder(source, path, expected, inner);
        if (kind === "link" || inner.length > 0) problems.push(nameFault(path, entry));
      }
      return problems;
    },
  };
}
