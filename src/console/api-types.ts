/** What the HTTP API takes and gives. Paths are under /api/v1. Types only: the console bundles none of this. */
import type { JsonSchema } from "../core/data.ts";
import type { DiagnosticJson, PromptJson } from "../core/json.ts";
import type { Op, Role, Status } from "../core/model.ts";
import type { LayerKind } from "../core/pieces.ts";
import type { EvalResult, EvalSummary } from "../evals/results.ts";
import type { Change } from "../history/log.ts";
import type { RawBase } from "../load/base-schema.ts";
import type { RawLayer } from "../load/layer.ts";
import type { AccessRole } from "../load/settings/server.ts";

/** `GET /effective/{sha}`. */
export type { ServedJson } from "../history/show.ts";
export type { RawPatch } from "../load/patches.ts";
export type { AccessRole, Change, DiagnosticJson, EvalResult, EvalSummary, PromptJson, RawBase, RawLayer };

export type Ability =
  | "read"
  /** What tells of every tenant: metrics, cache figures, and a base's own history. */
  | "read_platform"
  | "read_audit"
  | "write_bases"
  | "write_features"
  | "write_releases"
  | "write_experiments"
  | "write_tenants"
  | "write_agents"
  | "try_prompts"
  | "report_outcomes"
  | "flush_cache";

/** `GET /me`. */
export interface Me {
  name: string;
  email: string | null;
  role: AccessRole;
  tenant: string | null;
  sensitive: boolean;
  abilities: Ability[];
  /** What becomes of a write. */
  writes: "commit" | "review" | "refused";
  /** Whether a model is configured. */
  provider: boolean;
}

/** Every error, as `application/problem+json`. */
export interface Problem {
  type: string;
  title: string;
  status: number;
  detail: string;
  code: string;
  hint: string;
  diagnostics?: DiagnosticJson[];
  /** With 422, for a write that its checks refused. */
  report?: CheckReport;
  /** With 412 and 428: the stored file (`null` if it is gone), its ETag, and what was sent. */
  current?: unknown;
  etag?: string | null;
  yours?: unknown;
  retry_after?: number;
  /** With 405. */
  allow?: string[];
}

/** What a write's checks found. The keys that `prompt gate --json` also has mean the same. */
export interface CheckReport {
  ok: boolean;
  /** Why not, a short phrase each. */
  blocked_by: string[];
  diagnostics: DiagnosticJson[];
  /** Headings, rules and variables that the change takes out. They block nothing. */
  warnings: { kind: string; text: string; message: string; tenant: string | null; prompt: string }[];
  summary: EvalSummary;
  results: EvalResult[];
  /** With the effective SHAs. */
  affected: { tenant: string | null; prompt: string; before: string | null; after: string | null }[];
  masked: { tenant: string | null; prompt: string; section: string; reason: string; detail: string }[];
  /** What the change loosens. A platform admin lets it through with `accept_policy_changes`. */
  policy_changes: { code: string; message: string; file: string | null }[];
}

/** Every write takes `comment` in its body. With `?dry_run=true` it is checked, answers 200 and is not made. */
export interface WriteResult extends CheckReport {
  /** False for a save that changes nothing. */
  changed: boolean;
  dry_run: boolean;
  commit: string | null;
  /** Where the commit waits for review. */
  branch?: string;
  files: string[];
  /** Of the file that the route is for; `null` once it is gone. */
  etag?: string | null;
}

/** `GET /prompts` gives `{ prompts }`. */
export interface PromptSummary {
  name: string;
  description: string | null;
  category: string | null;
  tags: readonly string[];
  status: Status;
  sensitive: boolean;
  /** Set on a variant. */
  extends: string | null;
  lines: string[];
  versions: string[];
  features: string[];
  /** What a request with no tenant or key gets. */
  served: string | null;
}

/** `GET /prompts/{prompt}?version=v23`. `PUT` takes `content` or `yaml`; `POST /prompts` takes `name` too. */
export interface PromptDetail extends PromptSummary {
  line: string;
  path: string;
  etag: string;
  content: RawBase | null;
  /** Empty for a bound token, since the platform's comments may name any tenant. */
  yaml: string;
}

/** `GET /tenants?q=&after=&limit=` gives `{ tenants, total, next }`, and `GET /tenants/{tenant}` one of them. */
export interface TenantSummary {
  name: string;
  /** Every active prompt. */
  prompts: {
    prompt: string;
    description: string | null;
    category: string | null;
    sensitive: boolean;
    base_prompt: string | null;
    patches: number;
    forked: boolean;
    agents: string[];
  }[];
}

/** `GET /tenants/{tenant}/prompts/{prompt}`, `GET /prompts/{prompt}/effective` and `POST /prompts/compose`. */
export interface ServedPrompt extends PromptJson {
  source: "tenant" | "base" | "stale";
}

export interface PieceView {
  text: string;
  layer: "base" | LayerKind;
  /** The layer's name, and the patch's position in its file. */
  name?: string;
  patch?: number;
}

export interface SectionView {
  id: string;
  description: string | null;
  heading: string;
  closing: string;
  role: Role;
  required: boolean;
  messages_from?: string;
  /** What a tenant may do. None means that the section is locked. */
  ops: readonly Op[];
  locked: boolean;
  merge_points: string[];
  renamed_from: readonly string[];
  /** What the tenant's patches start from, and the `based_on` for a replace of all of it. */
  base_text: string;
  based_on: string;
  text: string;
  pieces: PieceView[];
}

export interface VariableView {
  name: string;
  schema: JsonSchema;
  /** What holds where the layer gives no value. For an agent, that may be the tenant's. */
  default?: unknown;
}

/** A finding, with the form field that it is about. */
export interface Finding extends DiagnosticJson {
  section?: string;
  patch?: number;
  variable?: string;
}

/** `POST /prompts/validate`. It calls no model. What is left out stays as it is stored. */
export interface PreviewRequest {
  tenant?: string;
  prompt?: string;
  /** With `tenant`: its patch file's, or with `agent` too, that agent's. With `feature`: that feature's. */
  patches?: RawLayer["patches"];
  agent?: string;
  feature?: string;
  tenant_variables?: Record<string, unknown>;
  /** A whole file in place of `patches`; with neither `tenant` nor `feature`, the base on line `version`. */
  content?: RawBase | RawLayer;
  yaml?: string;
  version?: string;
}

export interface Preview {
  ok: boolean;
  diagnostics: Finding[];
  warnings: CheckReport["warnings"];
  /** Where `ok` is false, it lacks the patches at fault; it is `null` if nothing can be resolved. */
  effective: PromptJson | null;
  /** False where every brace is literal. */
  template: boolean;
  sections: SectionView[];
  variables: VariableView[];
  tenant_variables: VariableView[];
  tokens: number;
  budget: number | null;
}

/** `GET /tenants/{tenant}/prompts/{prompt}/sections?agent=`: all that an editor starts from. */
export interface EditorView extends Preview {
  /** The patch file, or the agent's, with the `If-Match` for saving it. Both are `null` where there is none yet. */
  file: RawLayer | null;
  etag: string | null;
  /** The tenant's values, those for other prompts too; or the agent's. */
  own_variables: Record<string, unknown>;
  variables_etag: string | null;
}

/** `GET /tenants/{tenant}/notices` gives `{ notices }`: the base has changed under text that the tenant owns. */
export interface Notice {
  prompt: string;
  section: string;
  reason: "replace" | "fork";
  /** The patch's position in the file. To keep the text, save the patch with this `based_on`. */
  patch: number;
  based_on: string;
  /** `null` where the history no longer has it. */
  base_before: string | null;
  base_now: string;
  yours: string;
}

/** `GET .../history` gives `{ changes }`, newest first. */
export interface HistoryEntry extends Change {
  /** The text of a sensitive prompt was left out of `changes`. */
  redacted?: boolean;
}

export interface AccessEvent {
  id: string;
  at: string;
  action: "write" | "refusal" | "flush" | "sign-in" | "export" | "sensitive-read";
  actor: string | null;
  role: AccessRole | null;
  /** The tenant that the token is bound to. */
  bound_to: string | null;
  tenant: string | null;
  prompt: string | null;
  method: string;
  path: string;
  status: number;
  code?: string;
  address: string | null;
  user_agent: string | null;
  commit?: string;
}

/**
 * `GET /audit?tenant=&prompt=&actor=&action=&since=&until=&limit=&format=csv` gives `{ entries, truncated }`. A change
 * made through the server has its request's address and user agent.
 */
export interface AuditEntry extends Partial<Omit<AccessEvent, "id" | "action" | "bound_to">> {
  at: string;
  action: "change" | AccessEvent["action"];
  change?: HistoryEntry;
}
