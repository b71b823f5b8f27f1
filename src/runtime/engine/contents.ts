/** A catalog read whole into plain data, so that it holds no file open and can be compared with the next one. */
import type { PromptpatchError } from "../../core/errors.ts";
import type { Catalog, Named, Parsed, Prompt, Tenant } from "../../core/model.ts";
import { inSlices } from "../pace.ts";

export interface Contents {
  prompts: ReadonlyMap<string, Prompt>;
  tenants: ReadonlyMap<string, Tenant>;
  commit?: string;
  /** For a partial bundle: the error for a request that it cannot answer truly. */
  refusal?: (tenant: string | undefined, prompt: string | undefined) => PromptpatchError | undefined;
}

function plain<T>({ path, value, diagnostics }: Parsed<T>): Parsed<T> {
  return { path, value, diagnostics };
}

function plainAll<T>(items: readonly Named<T>[]): Named<T>[] {
  return items.map(({ name, file }) => ({ name, file: plain(file) }));
}

export function plainPrompt({ name, problems, lines, versions, features, release }: Prompt): Prompt {
  const files = { lines: plainAll(lines), versions: plainAll(versions), features: plainAll(features) };
  return { name, problems, ...files, release: release && plain(release) };
}

export function plainTenant({ name, problems, profile, folders }: Tenant): Tenant {
  return {
    name,
    problems,
    profile: profile && plain(profile),
    folders: folders.map(({ path, prompt, patches, agents, evalsPath }) => ({
      path,
      prompt,
      patches: patches && plain(patches),
      agents: plainAll(agents),
      evalsPath,
    })),
  };
}

/** Reads every file that resolving can need, without holding up the event loop. `known` tenants are not read. */
export async function readContents(
  catalog: Catalog,
  commit?: string,
  known: ReadonlyMap<string, Tenant> = new Map(),
): Promise<Contents> {
  const prompts = new Map<string, Prompt>();
  const tenants = new Map(known);
  await inSlices(catalog.promptNames(), (name) => {
    const prompt = catalog.prompt(name);
    if (prompt) prompts.set(name, plainPrompt(prompt));
  });
  await inSlices(catalog.tenantNames(), (name) => {
    const tenant = known.has(name) ? undefined : catalog.tenant(name);
    if (tenant) tenants.set(name, plainTenant(tenant));
  });
  return { prompts, tenants, commit };
}

export function catalogOf({ prompts, tenants }: Pick<Contents, "prompts" | "tenants">): Catalog {
  return {
    promptNames: () => [...prompts.keys()],
    prompt: (name) => prompts.get(name),
    tenantNames: () => [...tenants.keys()],
    tenant: (name) => tenants.get(name),
  };
}

export function sameData(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true;
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return false;
  const keys = Object.keys(a);
  if (Array.isArray(a) !== Array.isArray(b) || keys.length !== Object.keys(b).length) return false;
  const [left, right] = [a, b] as [Record<string, unknown>, Record<string, unknown>];
  return keys.every((key) => Object.hasOwn(right, key) && sameData(left[key], right[key]));
}

/** `next`, with the objects of `earlier` wherever the content is the same; `earlier` itself if all of it is. */
export function intern<T>(next: ReadonlyMap<string, T>, earlier: ReadonlyMap<string, T>): ReadonlyMap<string, T> {
  const result = new Map<string, T>();
  let isSame = next.size === earlier.size;
  for (const [name, item] of next) {
    const known = earlier.get(name);
    const unchanged = known !== undefined && sameData(known, item);
    result.set(name, unchanged ? known : item);
    isSame &&= unchanged;
  }
  return isSame ? earlier : result;
}
