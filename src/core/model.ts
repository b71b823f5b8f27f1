/** What a registry's files hold. Everything here survives JSON, which is how bundles and caches keep it. */
import type { Data, JsonSchema } from "./data.ts";
import type { Diagnostic, Place } from "./diagnostic.ts";
import type { PromptRef } from "./names.ts";
import type { Release } from "./release.ts";

export const OPS = ["append", "prepend", "replace", "redact", "inject"] as const;
export type Op = (typeof OPS)[number];

export const ROLES = ["system", "user", "assistant"] as const;
export type Role = (typeof ROLES)[number];

export const STATUSES = ["active", "draft", "archived"] as const;
export type Status = (typeof STATUSES)[number];

export interface Section {
  id: string;
  text: string;
  /** Empty where there is none; so is `closing`. */
  heading: string;
  closing: string;
  gap: number;
  role: Role;
  /** The operations allowed. None means that the section is locked. */
  ops: readonly Op[];
  required: boolean;
  renamedFrom: readonly string[];
  messagesFrom?: string;
  description?: string;
}

export interface Variable {
  name: string;
  schema: JsonSchema;
  /** The default as compact JSON, in its written order. */
  defaultJson?: string;
}

export interface Model {
  id?: string;
  [parameter: string]: unknown;
}

export interface Base {
  place: Place;
  description?: string;
  model?: Model;
  template: boolean;
  sections: readonly Section[];
  variables: readonly Variable[];
  tenantVariables: readonly Variable[];
  /** Compact JSON in written order, which the hash depends on; so is `outputSchemaJson`. */
  toolsJson?: string;
  outputSchemaJson?: string;
  budget?: number;
  category?: string;
  tags: readonly string[];
  status: Status;
  sensitive: boolean;
  /** Set on a variant, which has `patches` in place of `sections`. */
  extends?: PromptRef;
  patches?: readonly Patch[];
}

export interface Patch {
  /** Its position in its file's `patches`. */
  index: number;
  section: string;
  op: Op;
  value: string;
  find?: string;
  at?: string;
  reason?: string;
  lock?: boolean;
  basedOn?: string;
  versions?: string;
}

export function isWholeReplace({ op, find }: Pick<Patch, "op" | "find">): boolean {
  return op === "replace" && find === undefined;
}

/** A tenant's patch file, a feature or an agent. */
export interface Layer {
  place: Place;
  description?: string;
  basePrompt?: PromptRef;
  forkedFrom?: { version: string; baseSha: string };
  variables?: readonly (readonly [string, Data])[];
  patches: readonly Patch[];
}

export interface Contact {
  email: string;
  role?: string;
  name?: string;
}

/** `tenant.yaml`. */
export interface Profile {
  variables: readonly (readonly [string, Data])[];
  contacts: readonly Contact[];
}

export interface Published {
  version: string;
  baseSha: string;
  parent?: string;
  author?: string;
  publishedAt?: string;
  changelog?: string;
  evalsSha?: string;
  base: Base;
  features: readonly { name: string; layer: Layer }[];
}

/**
 * One file, read when first asked for. With an error among its diagnostics it must not be served,
 * though `value` may still hold its sound parts so that lint can find more.
 */
export interface Parsed<T> {
  readonly path: string;
  readonly value: T | undefined;
  readonly diagnostics: readonly Diagnostic[];
}

export interface Named<T> {
  name: string;
  file: Parsed<T>;
}

/** `registry/<name>/`. */
export interface Prompt {
  name: string;
  /** Faults in the folder's layout. */
  problems: readonly Diagnostic[];
  /** Named `v23`, lowest first. */
  lines: readonly Named<Base>[];
  /** Named `23.1.0`, oldest first. */
  versions: readonly Named<Published>[];
  features: readonly Named<Layer>[];
  release?: Parsed<Release>;
  evalsPath?: string;
}

/** `tenants/<tenant>/` or `tenants/<tenant>/<prompt>/`: what a tenant keeps for one prompt. */
export interface TenantFolder {
  path: string;
  /** The sub-folder's name; not set for the tenant's own folder. */
  prompt?: string;
  patches?: Parsed<Layer>;
  agents: readonly Named<Layer>[];
  evalsPath?: string;
}

export interface Tenant {
  name: string;
  /** Faults in the folder's layout. Any of them may hide a patch, so they stop all of the tenant's prompts. */
  problems: readonly Diagnostic[];
  profile?: Parsed<Profile>;
  folders: readonly TenantFolder[];
}

/** A registry at one moment: all that resolving needs. A snapshot of files and a bundle both provide it. */
export interface Catalog {
  promptNames(): readonly string[];
  prompt(name: string): Prompt | undefined;
  tenantNames(): readonly string[];
  tenant(name: string): Tenant | undefined;
}

export function named<T extends { name: string }>(items: readonly T[], name: string): T | undefined {
  return items.find((item) => item.name === name);
}
