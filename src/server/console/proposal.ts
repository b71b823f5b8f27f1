/** An unsaved edit, laid over the registry in memory. */
import { writeLayer } from "../../change/patch-file.ts";
import { afterPlan, readText, type Write } from "../../change/plan.ts";
import { setContent } from "../../change/yaml-content.ts";
import type { PreviewRequest, RawLayer } from "../../console/api-types.ts";
import type { JsonSchema } from "../../core/data.ts";
import { findPrompt, leadingLine } from "../../core/lineage.ts";
import { named } from "../../core/model.ts";
import { type Request, subjectOf } from "../../core/resolve.ts";
import { unlessBroken } from "../../history/candidates.ts";
import { BASE } from "../../load/base.ts";
import type { FileKind } from "../../load/document.ts";
import { AGENT, FEATURE, PATCHES, PROFILE } from "../../load/layer.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import { badRequest } from "../problem.ts";
import { narrowed } from "../registry/tree.ts";
import { ownFiles, profilePath, writePatches } from "../routes/patches.ts";
import type { Call } from "../work/call.ts";
import { viewOf } from "../work/view.ts";

export interface Proposal {
  /** Both have the edited tenant and no other. */
  before: Snapshot;
  after: Snapshot;
  writes: readonly Write[];
  /** What shows the edit's effect. */
  request: Request & { prompt: string };
  layer: "base" | "tenant" | "agent" | "feature";
  /** The file that is edited, or would be made. */
  path: string;
  schema: JsonSchema;
}

type File = Pick<Proposal, "layer" | "path" | "request"> & {
  kind: FileKind<never, unknown>;
  writePatches?(patches: RawLayer["patches"]): Write;
};

export function proposalOf(call: Call, edit: PreviewRequest): Proposal {
  const { agent, feature, patches, tenant_variables: variables, content, yaml } = edit;
  const tenant = edit.tenant ?? (feature === undefined ? call.principal.tenant : undefined);
  const { tree } = call.site.follower;
  const before = call.tenant === undefined ? narrowed(tree, []) : viewOf(tree, call.principal, call.tenant);
  if ([patches, content, yaml].filter((given) => given !== undefined).length > 1) {
    throw badRequest("Send only one of `patches`, `content` and `yaml`.");
  }
  if (tenant === undefined ? agent !== undefined || variables : feature !== undefined || edit.version !== undefined) {
    throw badRequest("`agent` and `tenant_variables` go with a tenant; `feature` and `version` go without one.");
  }
  const prompt = edit.prompt ?? subjectOf(before, { tenant }).prompt;
  call.assertMaySee(prompt);
  const file =
    tenant === undefined ? sharedFile(before, prompt, edit) : tenantFile(call, before, tenant, prompt, agent);
  const { path, kind, layer, request } = file;
  if (patches && !file.writePatches) throw badRequest("`patches` needs a `tenant` or a `feature`.");

  const writes: Write[] = [];
  if (yaml !== undefined) writes.push({ path, text: yaml });
  else if (content)
    writes.push({ path, text: setContent(kind, path, readText(before.source, path), { ...content }, "remove") });
  else if (file.writePatches && (patches || !before.source.read(path))) writes.push(file.writePatches(patches ?? []));
  if (tenant !== undefined && variables) {
    const [holder, at] = layer === "agent" ? [kind, path] : [PROFILE, profilePath(before, tenant)];
    const old = readText(afterPlan(before, { writes }).source, at);
    writes.push({ path: at, text: setContent(holder, at, old, { variables }, "keep") });
  }
  const after = afterPlan(before, { writes });
  // The edit itself may name a base, and so bring in its text.
  const lineage = unlessBroken(() => subjectOf(after, request).lineage);
  for (const { name } of lineage ? [lineage.root, ...lineage.variants] : []) call.assertMaySee(name);
  return { before, after, writes, request, layer, path, schema: kind.schema };
}

function sharedFile(snapshot: Snapshot, prompt: string, { feature, version, content, yaml }: PreviewRequest): File {
  const isWhole = feature === undefined && (content !== undefined || yaml !== undefined);
  const found = isWhole ? snapshot.prompt(prompt) : findPrompt(snapshot, prompt);
  const line = version ?? (found && leadingLine(found, true)?.name) ?? "v1";
  const request = { prompt, version: line };
  if (feature === undefined) {
    const path = named(found?.lines ?? [], line)?.file.path ?? `registry/${prompt}/${line}.yaml`;
    return { layer: "base", kind: BASE, path, request };
  }
  const path = named(found?.features ?? [], feature)?.file.path ?? `registry/${prompt}/features/${feature}.yaml`;
  return {
    layer: "feature",
    kind: FEATURE,
    path,
    request: { ...request, features: [feature] },
    writePatches: (patches) => writeLayer(snapshot, path, { patches }, FEATURE),
  };
}

function tenantFile(call: Call, snapshot: Snapshot, tenant: string, prompt: string, agent: string | undefined): File {
  const own = ownFiles({ params: { tenant, prompt }, assertMaySee: call.assertMaySee }, snapshot);
  const request = { tenant, prompt: own.prompt, agent };
  if (agent === undefined) {
    return {
      layer: "tenant",
      kind: PATCHES,
      path: own.path,
      request,
      writePatches: (patches) => writePatches(snapshot, own, { patches }),
    };
  }
  const path =
    named(own.binding?.agents ?? [], agent)?.file.path ?? `tenants/${tenant}/${own.prompt}/agents/${agent}.yaml`;
  return {
    layer: "agent",
    kind: AGENT,
    path,
    request,
    writePatches: (patches) => writeLayer(snapshot, path, { patches }, AGENT),
  };
}
