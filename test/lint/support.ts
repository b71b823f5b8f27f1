import { auditRegistry } from "../../src/lint/audit/index.ts";
import { lintRegistry } from "../../src/lint/index.ts";
import { BASE, BASE_PATH, PATCH_PATH, patchFile, sample } from "../support/samples.ts";

export const SETTINGS = "promptpatch.yaml";
export const PROFILE = "tenants/acme/tenant.yaml";
export const feature = (name) => `registry/support/features/${name}.yaml`;
export const agent = (name) => `tenants/acme/agents/${name}.yaml`;

export const replace = (section, value, more = {}) => ({ section, op: "replace", value, ...more });
export const redact = (section, value, more = {}) => ({ section, op: "redact", value, ...more });

/** The sample base with these sections added or changed, and these other keys. */
export const baseWith = (sections, keys = {}) => ({
  [BASE_PATH]: { ...keys, sections: { ...BASE.sections, ...sections } },
});
export const acme = (...patches) => ({ [PATCH_PATH]: patchFile(patches) });

export const lint = (files, options) => lintRegistry(sample(files), options);
export const audit = async (files) => (await auditRegistry(sample(files))).diagnostics;
export const codesOf = (diagnostics) => diagnostics.map(({ code }) => code);
export const lintCodes = async (files, options) => codesOf(await lint(files, options));
