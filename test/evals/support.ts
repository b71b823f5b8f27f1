import { createSession, evalTargets, runEvals } from "../../src/evals/index.ts";
import { snapshotOf } from "../support/project.ts";

export const BASE = {
  model: { id: "small" },
  sections: { role: { text: "You answer support questions." }, tone: { patchable: true, text: "Be brief." } },
};

export const patchFile = (value, section = "tone", op = "append") => ({
  base_prompt: "support@v1",
  patches: [{ section, op, value }],
});
export const onPrompt = (type, value, more = {}) => ({ type, value, target: "prompt", ...more });

/** These files, beside a base and the tenant `acme`; `null` takes one of those away. */
export function registry(files = {}) {
  const all = { "registry/support/v1.yaml": BASE, "tenants/acme/patches.yaml": patchFile("Say ahoy."), ...files };
  return Object.fromEntries(Object.entries(all).filter(([, content]) => content !== null));
}

export const snapshotWith = (files) => snapshotOf(registry(files));

export function run(files, { provider, judge, session, select, ...options } = {}) {
  const snapshot = snapshotWith(files);
  const providers = { default: provider, judge };
  return runEvals(snapshot, evalTargets(snapshot, select), {
    session: createSession({ root: ".", providers, env: {}, ...session }),
    ...options,
  });
}

/** The results of acme's own cases. */
export async function runCases(tests, { files, ...options } = {}) {
  const report = await run(
    { "tenants/acme/evals.yaml": { tests }, ...files },
    { select: { tenants: ["acme"] }, ...options },
  );
  return report.results;
}

export const outcomes = (results) => results.map(({ status, error }) => error?.code ?? status);
