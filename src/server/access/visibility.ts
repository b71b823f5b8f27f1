/** What a principal may be shown: of other tenants nothing, and of a sensitive prompt no text without the grant. */
import { bindingsOf } from "../../core/bindings.ts";
import type { Diagnostic } from "../../core/diagnostic.ts";
import { rootPrompts } from "../../core/lineage.ts";
import type { Catalog } from "../../core/model.ts";
import { HttpError } from "../problem.ts";
import type { Principal } from "./roles.ts";

/** The prompt and all that it extends, on any line. */
function ancestry(catalog: Catalog, names: Iterable<string>): Set<string> {
  const family = new Set(names);
  for (const name of family) {
    for (const { file } of catalog.prompt(name)?.lines ?? [])
      if (file.value?.extends) family.add(file.value.extends.name);
  }
  return family;
}

function followedBy(catalog: Catalog, tenant: string | undefined, root?: string): string[] {
  const found = tenant === undefined ? undefined : catalog.tenant(tenant);
  const bindings = found ? bindingsOf(catalog, found).prompts : [];
  return bindings.flatMap(({ prompt, ref }) => (root === undefined || prompt === root ? ref.name : []));
}

/** The variants that a tenant does not follow. They are made from other tenants' patches, and often named after them. */
export function hiddenFrom(catalog: Catalog, tenant: string): Set<string> {
  const shown = ancestry(catalog, [...rootPrompts(catalog), ...followedBy(catalog, tenant)]);
  return new Set(catalog.promptNames().filter((name) => !shown.has(name)));
}

/** Whether any line or version of the prompt, of what it extends, or of the variant that `tenant` follows, is marked. */
export function isSensitive(catalog: Catalog, prompt: string, tenant?: string): boolean {
  return [...ancestry(catalog, [prompt, ...followedBy(catalog, tenant, prompt)])].some((name) => {
    const { lines = [], versions = [] } = catalog.prompt(name) ?? {};
    return lines.some(({ file }) => file.value?.sensitive) || versions.some(({ file }) => file.value?.base.sensitive);
  });
}

/** The same for whatever shows a file as it is: one that cannot be read may be marked, for all we know. */
export function mayBeSensitive(catalog: Catalog, prompt: string, tenant?: string): boolean {
  const isUnreadable = (name: string): boolean => catalog.prompt(name)?.lines.some(({ file }) => !file.value) ?? false;
  const family = ancestry(catalog, [prompt, ...followedBy(catalog, tenant, prompt)]);
  return [...family].some(isUnreadable) || isSensitive(catalog, prompt, tenant);
}

export function sensitiveRefusal(prompt: string): HttpError {
  const message = `The text of "${prompt}" is sensitive, or its base cannot be read to tell.`;
  return new HttpError(403, "sensitive-prompt", message, "Use a token made with --sensitive.");
}

const WITHHELD = {
  message: "This token may not see the details.",
  hint: "Ask a platform admin.",
  excerpt: undefined,
  at: undefined,
};

/** A finding quotes its file. Where the principal may not read that file, only the code and the place are left. `proposed` has the files of a write. */
export function shownDiagnostic<T extends Pick<Diagnostic, "code" | "tenant" | "prompt"> & { file?: string | null }>(
  catalog: Catalog,
  { tenant, sensitive }: Principal,
  diagnostic: T,
  proposed = catalog,
): T {
  const [top, owner = "", inner = ""] = diagnostic.file?.split("/") ?? [];
  if (tenant !== undefined && diagnostic.file) {
    const isForeign =
      top === "tenants" ? owner !== tenant : top !== "registry" || hiddenFrom(catalog, tenant).has(owner);
    // A release file names the tenants in its canaries and experiments.
    if (
      isForeign ||
      (diagnostic.tenant ?? tenant) !== tenant ||
      inner.startsWith("release.") ||
      diagnostic.code === "name-collision"
    ) {
      return {
        ...diagnostic,
        ...WITHHELD,
        file: undefined,
        line: undefined,
        column: undefined,
        tenant,
        prompt: undefined,
      };
    }
  }
  const own = top === "tenants" ? owner : diagnostic.tenant;
  const prompts =
    top === "registry" ? [owner] : top === "tenants" ? promptsOfFile(proposed, owner, diagnostic.file) : [];
  const named = [...prompts, diagnostic.prompt ?? []].flat();
  if (!sensitive && named.some((name) => mayBeSensitive(catalog, name, own))) return { ...diagnostic, ...WITHHELD };
  // Its hint lists every prompt.
  const listsVariants = tenant !== undefined && diagnostic.code === "unknown-prompt";
  return listsVariants ? { ...diagnostic, hint: "GET /api/v1/prompts lists the prompts." } : diagnostic;
}

/** The prompt that a tenant's file is for; every prompt, where that cannot be told. */
export function promptsOfFile(catalog: Catalog, tenant: string, file: string | null | undefined): readonly string[] {
  const found = catalog.tenant(tenant);
  if (/^tenants\/[^/]+\/tenant\.ya?ml$/.test(file ?? "")) return [];
  const binding = (found ? bindingsOf(catalog, found).prompts : []).find(
    ({ patches, agents, folders }) =>
      patches?.path === file ||
      agents.some((agent) => agent.file.path === file) ||
      folders.some(({ evalsPath }) => evalsPath === file),
  );
  return binding ? [binding.prompt] : catalog.promptNames();
}
