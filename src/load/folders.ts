/** One prompt's folder, or one tenant's, as typed values whose files are read on demand. */
import { type Diagnostic, error } from "../core/diagnostic.ts";
import type { Named, Parsed, Prompt, Tenant, TenantFolder } from "../core/model.ts";
import {
  compareVersions,
  isName,
  MAJOR_PATTERN,
  majorOf,
  RESERVED_PROMPT_NAMES,
  VERSION_PATTERN,
} from "../core/names.ts";
import type { Source } from "../source/source.ts";
import { BASE } from "./base.ts";
import type { FileKind } from "./document.ts";
import { AGENT, FEATURE, PATCHES, PROFILE } from "./layer.ts";
import { checkForeignFolder, type Listing, listFolder, listNamed } from "./layout.ts";
import { PUBLISHED, RELEASE } from "./release.ts";

export interface FileReader {
  readonly source: Source;
  /** A file of the given kind, parsed when its value or diagnostics are first read. */
  file<Raw, T>(kind: FileKind<Raw, T>, path: string): Parsed<T>;
}

const LINE = new RegExp(`^${MAJOR_PATTERN}$`);
const VERSION = new RegExp(`^${VERSION_PATTERN}$`);

const PROMPT_FILES = {
  accepts: (name: string): boolean => LINE.test(name) || name === "evals" || name === "release",
  expected: "v<major>.yaml, evals.yaml, release.yaml, features/<name>.yaml and versions/<x.y.z>.yaml",
};
const VERSION_FILES = { accepts: (name: string): boolean => VERSION.test(name), expected: "<x.y.z>.yaml" };
const TENANT_FILES = {
  accepts: (name: string): boolean => name === "patches" || name === "evals" || name === "tenant",
  expected: "patches.yaml, evals.yaml, tenant.yaml and agents/<agent>.yaml",
};
const TENANT_PROMPT_FILES = {
  accepts: (name: string): boolean => name === "patches" || name === "evals",
  expected: "patches.yaml, evals.yaml and agents/<agent>.yaml",
};

function namedFiles<Raw, T>(reader: FileReader, kind: FileKind<Raw, T>, files: [string, string][]): Named<T>[] {
  return files.map(([name, path]) => ({ name, file: reader.file(kind, path) }));
}

function optionalFile<Raw, T>(reader: FileReader, kind: FileKind<Raw, T>, path?: string): Parsed<T> | undefined {
  return path === undefined ? undefined : reader.file(kind, path);
}

/** `problems` starts with what the folder around it showed. */
export function readPrompt(reader: FileReader, name: string, problems: Diagnostic[]): Prompt {
  const { source } = reader;
  const path = `registry/${name}`;
  const { files, folders } = listFolder(source, path, PROMPT_FILES, problems);
  for (const folder of folders) {
    if (folder === "features" || folder === "versions") continue;
    checkForeignFolder(source, `${path}/${folder}`, PROMPT_FILES.expected, problems);
  }
  const lines = [...files].filter(([file]) => LINE.test(file)).sort(([a], [b]) => majorOf(a) - majorOf(b));
  const versions = listNamed(source, `${path}/versions`, problems, VERSION_FILES).sort(([a], [b]) =>
    compareVersions(a, b),
  );
  if (lines.length === 0 && problems.length === 0) {
    problems.push(error("missing-base", { file: path }, `Prompt "${name}" has no base file.`, `Add ${path}/v1.yaml.`));
  }
  if (RESERVED_PROMPT_NAMES.includes(name.toLowerCase())) {
    const message = `No prompt can be named "${name}": the layout or the HTTP routes use that name.`;
    problems.push(error("invalid-name", { file: lines[0]?.[1] ?? path }, message, "Rename the folder."));
  }
  return {
    name,
    problems,
    lines: namedFiles(reader, BASE, lines),
    versions: namedFiles(reader, PUBLISHED, versions),
    features: namedFiles(reader, FEATURE, listNamed(source, `${path}/features`, problems)),
    release: optionalFile(reader, RELEASE, files.get("release")),
    evalsPath: files.get("evals"),
  };
}

/** `problems` starts with what the folder around it showed. */
export function readTenant(reader: FileReader, name: string, problems: Diagnostic[]): Tenant {
  const { source } = reader;
  const path = `tenants/${name}`;
  const own = listFolder(source, path, TENANT_FILES, problems);
  const folders = [tenantFolder(reader, path, own, problems)];
  for (const prompt of own.folders) {
    const inner = `${path}/${prompt}`;
    if (prompt === "agents") continue;
    if (!isName(prompt)) {
      checkForeignFolder(source, inner, TENANT_FILES.expected, problems);
      continue;
    }
    const listing = listFolder(source, inner, TENANT_PROMPT_FILES, problems);
    for (const folder of listing.folders) {
      if (folder !== "agents") checkForeignFolder(source, `${inner}/${folder}`, TENANT_PROMPT_FILES.expected, problems);
    }
    folders.push({ ...tenantFolder(reader, inner, listing, problems), prompt });
  }
  return {
    name,
    problems,
    profile: optionalFile(reader, PROFILE, own.files.get("tenant")),
    folders: folders.filter(({ patches, evalsPath, agents }) => patches || evalsPath || agents.length > 0),
  };
}

function tenantFolder(
  reader: FileReader,
  path: string,
  { files, folders }: Listing,
  problems: Diagnostic[],
): TenantFolder {
  const agents = folders.includes("agents") ? listNamed(reader.source, `${path}/agents`, problems) : [];
  return {
    path,
    patches: optionalFile(reader, PATCHES, files.get("patches")),
    agents: namedFiles(reader, AGENT, agents),
    evalsPath: files.get("evals"),
  };
}
