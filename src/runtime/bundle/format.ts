/**
 * Bundle format 1, as docs/bundles.md describes it. Users keep these files, so no key here may change its name or
 * meaning. A key at its default is left out. A key that an older reader could not safely ignore needs a new format.
 */

export const BUNDLE_FORMAT = 1;

export interface Bundle {
  promptpatch_bundle: number;
  /** SHA-256 of the RFC 8785 form of the bundle without this key. */
  checksum: string;
  commit?: string;
  /** Every tenant that is not listed was left out, and does not get the base. */
  only_listed_tenants?: true;
  only_listed_prompts?: true;
  prompts: BundledPrompt[];
  tenants: BundledTenant[];
}

/** Whatever has errors must not be served. They carry no message, since one could quote text that was left out. */
interface Faulty {
  errors?: BundledError[];
}

export interface BundledError {
  code: string;
  file?: string;
}

export interface BundledPrompt extends Faulty {
  name: string;
  lines?: BundledBase[];
  versions?: BundledBase[];
  features?: BundledLayer[];
  release?: BundledRelease;
}

export interface BundledBase extends Faulty {
  version: string;
  /** The file could not be read at all, so the other keys say nothing. */
  unreadable?: true;
  status?: "draft" | "archived";
  sensitive?: true;
  template?: false;
  model?: Record<string, unknown>;
  budget?: number;
  sections?: BundledSection[];
  variables?: BundledVariable[];
  tenant_variables?: BundledVariable[];
  tools_json?: string;
  output_schema_json?: string;
  extends?: string;
  patches?: BundledPatch[];
  features?: BundledLayer[];
}

type BundledOp = "append" | "prepend" | "replace" | "redact" | "inject";

export interface BundledSection {
  id: string;
  text?: string;
  heading?: string;
  closing?: string;
  gap?: number;
  role?: "user" | "assistant";
  ops?: readonly BundledOp[];
  required?: true;
  renamed_from?: readonly string[];
  messages_from?: string;
}

export interface BundledVariable {
  name: string;
  schema: Record<string, unknown>;
  default_json?: string;
}

export interface BundledPatch {
  section: string;
  op: BundledOp;
  value: string;
  find?: string;
  at?: string;
  lock?: true;
  versions?: string;
}

export interface BundledLayer extends Faulty {
  name: string;
  patches?: BundledPatch[];
  variables?: BundledValues;
}

export type BundledValues = [name: string, value: BundledValue][];

/** A base's schema decides whether an unquoted `1.10` is text or a number, so both are kept. */
export type BundledValue =
  string | BundledValue[] | { typed: string; value: number | boolean | null } | { entries: BundledValues };

export interface BundledRelease extends Faulty {
  versions?: {
    version: string;
    state: string;
    percent?: number;
    tenants?: readonly string[];
    last_known_good?: true;
  }[];
  experiments?: {
    id: string;
    state: string;
    tenant?: string;
    shipped?: string;
    arms: { name: string; weight: number; version?: string; feature?: string }[];
  }[];
}

export interface BundledTenant extends Faulty {
  name: string;
  variables?: BundledValues;
  prompts?: BundledBinding[];
  /** Errors of files whose prompt cannot be told. They stop each prompt that the tenant has no `patches` for. */
  unplaced?: BundledError[];
  /** Prompts of the bundle for which this tenant follows a variant that was left out. */
  left_out?: string[];
  /** The tenant also has files for a prompt that was left out. */
  only_listed_prompts?: true;
}

export interface BundledBinding extends Faulty {
  base_prompt: string;
  patches?: BundledPatch[];
  agents?: BundledLayer[];
}
