/** Tenants' patch files, features, agents, and `tenant.yaml`. */
import { child, entriesOf, type JsonSchema } from "../core/data.ts";
import { error, inside, warning } from "../core/diagnostic.ts";
import type { Contact, Layer, Profile } from "../core/model.ts";
import { parseRef } from "../core/names.ts";
import type { FileKind, Reading } from "./document.ts";
import { buildPatches, patchesSchema, type RawPatch } from "./patches.ts";
import { dictionary, list, matching, promptRef, record, text } from "./schema.ts";

/** A layer under the file's own keys. */
export interface RawLayer {
  tenant_id?: string;
  base_prompt?: string;
  description?: string;
  forked_from?: { version: string; base_sha: string };
  variables?: Record<string, unknown>;
  patches?: RawPatch[];
}

const tenantId = text("Must equal the name of the tenant's folder.");
const description = text("For people; the model never sees it.");
const variables = dictionary("Values for the base's `tenant_variables`, which templates read as tenant.<name>.", {});

function checkTenantId(raw: { tenant_id?: unknown }, { place, diagnostics }: Reading): void {
  const folder = place.file?.split("/")[1];
  if (typeof raw.tenant_id !== "string" || raw.tenant_id === folder) return;
  const message = `\`tenant_id\` is ${JSON.stringify(raw.tenant_id)}, but the file is in the folder of "${folder}".`;
  const hint = `If the file was copied from another tenant, check its text. Then write \`tenant_id: ${folder}\`.`;
  diagnostics.push(error("tenant-mismatch", inside(place, "tenant_id"), message, hint));
}

export function buildLayer(raw: RawLayer, reading: Reading): Layer {
  checkTenantId(raw, reading);
  const given = child(reading.data, "variables");
  return {
    place: reading.place,
    description: raw.description,
    basePrompt: raw.base_prompt === undefined ? undefined : parseRef(raw.base_prompt),
    forkedFrom: raw.forked_from && { version: raw.forked_from.version, baseSha: raw.forked_from.base_sha },
    variables: given === undefined ? undefined : entriesOf(given),
    patches: buildPatches(raw.patches ?? [], reading),
  };
}

function layerKind(name: string, schema: JsonSchema): FileKind<RawLayer, Layer> {
  return {
    name,
    schema,
    build: buildLayer,
    whenEmpty({ place, diagnostics }) {
      diagnostics.push(warning("empty-file", place, "The file has no patches.", "Add some, or delete the file."));
      return { place, patches: [] };
    },
    salvage(raw, reading) {
      const { tenant_id, base_prompt, patches } = (raw ?? {}) as RawLayer;
      const kept = Array.isArray(patches) && patches.length <= 1000 ? patches : [];
      return buildLayer(
        { tenant_id, base_prompt: typeof base_prompt === "string" ? base_prompt : undefined, patches: kept },
        reading,
      );
    },
  };
}

const patchFile = layerKind(
  "patches",
  record("A tenant's patches to one prompt.", {
    tenant_id: tenantId,
    base_prompt: promptRef("The base to patch, such as support_agent@v23."),
    description,
    forked_from: record(
      "Marks the file as a fork, and says what was copied.",
      { version: text("The base's version then."), base_sha: text("The base's hash then.") },
      ["version", "base_sha"],
    ),
    patches: patchesSchema,
  }),
);

export const PATCHES: FileKind<RawLayer, Layer> = {
  ...patchFile,
  build(raw, reading) {
    // Only a prompt's own sub-folder says by its name what the file is for.
    if (raw.base_prompt === undefined && reading.place.file?.split("/").length === 3) {
      const hint = "Add `base_prompt: <prompt>@v<major>`; `prompt list` shows the prompts.";
      reading.diagnostics.push(error("missing-key", reading.place, 'The key "base_prompt" is missing.', hint));
    }
    return buildLayer(raw, reading);
  },
};

export const FEATURE = layerKind(
  "feature",
  record("A patch layer that a caller may switch on.", { description, patches: patchesSchema }),
);

export const AGENT = layerKind(
  "agent",
  record("A patch layer for one of a tenant's agents.", {
    tenant_id: tenantId,
    base_prompt: promptRef(
      "The prompt that the agent is for, where nothing else says. The tenant's pin decides the version.",
    ),
    description,
    variables,
    patches: patchesSchema,
  }),
);

export const PROFILE: FileKind<{ tenant_id?: string; contacts?: Contact[] }, Profile> = {
  name: "tenant",
  schema: record("A tenant's variables and contacts.", {
    tenant_id: tenantId,
    variables,
    contacts: list(
      "Whom to tell when a base change leaves the tenant behind.",
      record(
        "One contact.",
        {
          email: matching("An e-mail address.", "[^\\s@]+@[^\\s@]+", "Write an address such as admin@acme.example."),
          role: text("dpo, superuser or admin; the first of these that the tenant has is told."),
          name: text("How to address them."),
        },
        ["email"],
      ),
    ),
  }),
  build(raw, reading) {
    checkTenantId(raw, reading);
    return { variables: entriesOf(child(reading.data, "variables")), contacts: raw.contacts ?? [] };
  },
};
