/** The routes behind an editor of patches: a tenant's, an agent's or a feature's. */
import type { EditorView, Preview, PreviewRequest, RawLayer } from "../api-types.ts";
import { call, get, promptPath } from "../lib/api.ts";
import type { Writer } from "../save/save-dialog.tsx";

/** With no tenant it is a feature. */
export interface Target {
  prompt: string;
  tenant?: string;
  agent?: string;
  feature?: string;
}

export function loadLayer({ prompt, tenant, agent, feature }: Target): Promise<EditorView> {
  return get([...promptPath(prompt, tenant), "sections"], { agent, feature });
}

export function validate(body: PreviewRequest, signal?: AbortSignal): Promise<Preview> {
  return call("POST", ["prompts", "validate"], { body, signal });
}

/** A tenant's variables, which are saved in the same commit as its patches. */
export interface VariablesWrite {
  tenant_variables: Record<string, unknown>;
  variables_etag: string | null;
}

export function layerWriter(target: Target, file: RawLayer, etag: string | null, variables?: VariablesWrite): Writer {
  const { prompt, tenant, agent, feature } = target;
  const inner = feature ? ["features", feature] : agent ? ["agents", agent] : ["patches"];
  return (keys, dryRun) =>
    call("PUT", [...promptPath(prompt, tenant), ...inner], {
      body: { ...file, ...variables, ...keys },
      etag,
      query: { dry_run: dryRun || undefined },
    });
}
