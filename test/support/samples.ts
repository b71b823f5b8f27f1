import { isError } from "../../src/core/diagnostic.ts";
import { resolvePrompt, tryResolve } from "../../src/core/resolve.ts";
import { locate } from "../../src/load/locate.ts";
import { snapshotOf } from "./project.ts";

export const BASE_PATH = "registry/support/v1.yaml";
export const PATCH_PATH = "tenants/acme/patches.yaml";

export const BASE = {
  sections: {
    role: { text: "You help." },
    tone: { patchable: true, text: "Be brief." },
    rules: { ops: ["append"], heading: "## Rules", text: "Check the order." },
  },
};

export const append = (section, value, more = {}) => ({ section, op: "append", value, ...more });
export const patchFile = (patches, basePrompt = "support@v1") => ({ base_prompt: basePrompt, patches });

/** The sample base, with these files beside it or in its place. */
export const sample = (files = {}) => snapshotOf({ [BASE_PATH]: BASE, ...files });

export const textFor = (files, request = {}) => resolvePrompt(sample(files), { tenant: "acme", ...request }).text;

/** What resolving for acme finds, with lines and columns. */
export function findings(files, request = {}) {
  const snapshot = sample(files);
  return locate(snapshot.source, tryResolve(snapshot, { tenant: "acme", ...request }).diagnostics);
}

export const errorCodes = (files, request) =>
  findings(files, request)
    .filter(isError)
    .map(({ code }) => code);
