/** What the routes that exist for the console take and give. Paths are under /api/v1. Types only. */
import type { PromptDiff } from "../diff/prompts.ts";
import type { Reply } from "../evals/providers/types.ts";
import type { PreviewRequest } from "./api-types.ts";

/** What a tenant's patches do to a section, from the lightest touch to the heaviest. */
export type Touch = "adds" | "edits" | "replaces";

export interface TenantRow {
  tenant: string;
  /** The line, version or variant that it follows, where that is not the current one. */
  follows?: string;
  /** Set where that is an older line or version. */
  outdated?: boolean;
  /** By section id. One that it leaves alone is not listed. */
  sections: Record<string, Touch>;
  /** The sections that the base has changed under its own text. */
  behind?: string[];
  /** The share of the base that reaches it, from 0 to 1. */
  inherited: number;
  patches: number;
  fork?: "forked" | "close";
  /** The code of the error that keeps its prompt from resolving. */
  error?: string;
}

/** `GET /prompts/{prompt}/overview`. */
export interface Overview {
  sections: { id: string; locked: boolean }[];
  tenants: TenantRow[];
}

/** `GET /prompts/{prompt}/compare?from=&to=` and the same under a tenant. Both are commits; no `from` means nothing. */
export interface Comparison extends PromptDiff {
  /** The effective SHAs; `null` where there was no prompt that resolved. */
  before: string | null;
  after: string | null;
}

/** `POST /tenants/{tenant}/prompts/{prompt}/try`. */
export interface TrialRequest extends Pick<PreviewRequest, "patches" | "agent" | "tenant_variables"> {
  input: string;
  variables?: Record<string, unknown>;
}

/** The model's reply to the stored prompt, and to the edited one. */
export interface Trial {
  before: Reply;
  after: Reply;
}
