/** A tenant's patch file and its variables. */
import { patchFilePath, writeLayer } from "../../change/patch-file.ts";
import { afterPlan, readText, type Write } from "../../change/plan.ts";
import { setContent } from "../../change/yaml-content.ts";
import type { Binding } from "../../core/bindings.ts";
import { bindingsOf } from "../../core/bindings.ts";
import { lineageOf } from "../../core/lineage.ts";
import { formatRef, parseRef } from "../../core/names.ts";
import { findTenant } from "../../core/resolve.ts";
import { PATCHES, PROFILE, type RawLayer } from "../../load/layer.ts";
import { record, text } from "../../load/schema.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import { anyObject, having, orNull, STORED_FILE } from "../api/answers.ts";
import { badRequest } from "../problem.ts";
import { type Call, route } from "../work/call.ts";
import { defaultRef, followsSameBases } from "../work/permit.ts";
import { etagOf } from "../work/write.ts";
import {
  ACCEPT_POLICY_CHANGES,
  assertCurrent,
  type Condition,
  contentOf,
  fileBody,
  keysOf,
  noFile,
  storedFile,
} from "./files.ts";

export interface Own {
  tenant: string;
  /** The root prompt's name. */
  prompt: string;
  binding: Binding | undefined;
  /** Where the patch file is, or would go. */
  path: string;
}

/** What the route's tenant keeps for the route's prompt. */
export function ownFiles(call: Pick<Call, "params" | "assertMaySee">, snapshot: Snapshot): Own {
  const tenant = call.params.tenant as string;
  const prompt = lineageOf(snapshot, { name: call.params.prompt as string }).root.name;
  call.assertMaySee(prompt);
  const found = findTenant(snapshot, tenant);
  const binding = bindingsOf(snapshot, found).prompts.find((each) => each.prompt === prompt);
  // A file so broken that it names no prompt must be within reach, to be mended.
  const loose = found.folders.find((folder) => folder.prompt === undefined)?.patches;
  const isLost = !binding?.patches && loose && !loose.value?.basePrompt;
  for (const each of isLost ? snapshot.promptNames() : []) call.assertMaySee(each);
  return { tenant, prompt, binding, path: isLost ? loose.path : patchFilePath(snapshot, tenant, prompt) };
}

type Values = Record<string, unknown>;

export function profilePath(snapshot: Snapshot, tenant: string): string {
  return snapshot.tenant(tenant)?.profile?.path ?? `tenants/${tenant}/tenant.yaml`;
}

/** The contacts in the same file stay as they are. */
function writeVariables(snapshot: Snapshot, tenant: string, variables: Values, condition: Condition): Write[] {
  const path = profilePath(snapshot, tenant);
  assertCurrent(condition, snapshot, path, PROFILE.schema);
  const [old, isEmpty] = [readText(snapshot.source, path), Object.keys(variables).length === 0];
  if (old === undefined && isEmpty) return [];
  return [{ path, text: setContent(PROFILE, path, old, { variables: isEmpty ? undefined : variables }, "keep") }];
}

interface PatchesBody extends RawLayer {
  tenant_variables?: Values;
  variables_etag?: string | null;
}

export function writePatches(snapshot: Snapshot, { tenant, prompt, binding, path }: Own, body: PatchesBody): Write {
  const kept = binding?.patches ? binding.patches.value?.basePrompt && formatRef(binding.ref) : undefined;
  const base_prompt = body.base_prompt ?? (binding?.patches?.value ? kept : defaultRef(snapshot, prompt));
  const asked = parseRef(body.base_prompt ?? "");
  if (asked && lineageOf(snapshot, { name: asked.name }).root.name !== prompt) {
    throw badRequest(`\`base_prompt\` names another prompt than ${prompt}.`, "Send it to that prompt's own route.");
  }
  const tenant_id = body.tenant_id ?? (binding?.patches?.value ? undefined : tenant);
  return writeLayer(snapshot, path, keysOf({ ...body, tenant_id, base_prompt }, PATCHES.schema));
}

const PATH = "/tenants/{tenant}/prompts/{prompt}/patches";
const VALUES = anyObject("Values for the bases' `tenant_variables`. Any that is left out is removed.");
const WRITE = { needs: "write_tenants", writes: true, conditional: true } as const;

export const patchRoutes = [
  route({
    id: "getPatches",
    method: "GET",
    path: PATH,
    summary: "A tenant's patch file.",
    needs: "read",
    returns: STORED_FILE,
    handle(call) {
      const { path, tenant, prompt } = ownFiles(call, call.snapshot);
      return storedFile(call, path, PATCHES.schema, `patch file of ${tenant} for ${prompt}`);
    },
  }),
  route<PatchesBody>({
    ...WRITE,
    id: "putPatches",
    method: "PUT",
    path: PATH,
    summary: "Save a tenant's patches. Another key that is left out stays as it is.",
    body: fileBody(
      PATCHES.schema,
      {
        tenant_variables: VALUES,
        variables_etag: orNull(text("The `If-Match` for `tenant_variables`.")),
        accept_policy_changes: ACCEPT_POLICY_CHANGES,
      },
      ["patches"],
    ),
    example: { patches: [{ section: "tone", op: "append", value: "Be formal." }], comment: "Formal tone" },
    handle: (call) =>
      call.write((snapshot) => {
        const own = ownFiles(call, snapshot);
        const { tenant_variables: values, variables_etag } = call.body;
        assertCurrent(call, snapshot, own.path, PATCHES.schema);
        const writes = [writePatches(snapshot, own, call.body)];
        if (values)
          writes.push(
            ...writeVariables(snapshot, own.tenant, values, {
              ifMatch: variables_etag ?? undefined,
              body: { variables: values },
            }),
          );
        return { message: `Update ${own.prompt} for ${own.tenant}`, writes, file: own.path };
      }),
  }),
  route({
    ...WRITE,
    id: "deletePatches",
    method: "DELETE",
    path: PATH,
    summary: "Remove a tenant's patches. The file stays, empty, where it holds a pin or has agents or cases beside it.",
    handle: (call) =>
      call.write((snapshot) => {
        const { tenant, prompt, binding, path } = ownFiles(call, snapshot);
        if (!snapshot.source.read(path)) throw noFile(`patch file of ${tenant} for ${prompt}`);
        assertCurrent(call, snapshot, path, PATCHES.schema);
        const removal = [{ path, text: null }];
        const isNeeded =
          binding?.folders.some(
            ({ prompt: folder, agents, evalsPath }) => folder === undefined && (agents.length > 0 || evalsPath),
          ) || !followsSameBases(snapshot, afterPlan(snapshot, { writes: removal }), tenant);
        const writes = isNeeded ? [writeLayer(snapshot, path, { forked_from: undefined, patches: [] })] : removal;
        return { message: `Remove the patches of ${tenant} to ${prompt}`, writes, file: path };
      }),
  }),
  route({
    id: "getVariables",
    method: "GET",
    path: "/tenants/{tenant}/variables",
    summary: "A tenant's values for the bases' `tenant_variables`.",
    needs: "read",
    returns: having("The values.", {
      variables: VALUES,
      etag: orNull(text("For `If-Match`; null while there is no file.")),
    }),
    handle({ snapshot, params }) {
      const path = profilePath(snapshot, params.tenant as string);
      const variables = contentOf<{ variables?: Values }>(snapshot, path, PROFILE.schema)?.variables ?? {};
      return { variables, etag: etagOf(snapshot.source.read(path)) };
    },
  }),
  route<{ variables: Values }>({
    ...WRITE,
    id: "putVariables",
    method: "PUT",
    path: "/tenants/{tenant}/variables",
    summary: "Save them.",
    body: record("The values.", { variables: VALUES, etag: orNull(text("Ignored; send it as `If-Match`.")) }, [
      "variables",
    ]),
    example: { variables: { company: "Acme" } },
    handle: (call) =>
      call.write((snapshot) => {
        const tenant = call.params.tenant as string;
        const writes = writeVariables(snapshot, tenant, call.body.variables, call);
        return { message: `Update the variables of ${tenant}`, writes, file: profilePath(snapshot, tenant) };
      }),
  }),
];
