import { createSession, targetLabel } from "../../src/evals/index.ts";
import { runGate, trustedSettings } from "../../src/gate/index.ts";
import { scratchFolder, snapshotOf } from "../support/project.ts";
import { append, BASE_PATH, patchFile } from "../support/samples.ts";

export const SECTIONS = {
  role: { text: "You help the customers of {{ tenant.company }}." },
  tone: { patchable: true, text: "Be brief." },
  rules: { ops: ["append"], heading: "## Rules", text: "Check the order before you answer." },
};

/** The base with some sections changed, or removed (`undefined`). */
export const base = (sections = {}, more = {}) => ({
  model: { id: "m" },
  tenant_variables: { company: { type: "string", default: "us" } },
  sections: { ...SECTIONS, ...sections },
  ...more,
});
export const toned = (text) => ({ [BASE_PATH]: base({ tone: { patchable: true, text } }) });

export const has = (value, more = {}) => ({
  description: `has ${value}`,
  assert: [{ type: "contains", value, target: "prompt" }],
  ...more,
});
export const cases = (...tests) => ({ tests });
export const replace = (section, value, more = {}) => ({ section, op: "replace", value, ...more });

export const BASE_CASES = "registry/support/evals.yaml";
export const FEATURE = "registry/support/features/voice.yaml";
export const AGENT = "tenants/acme/agents/billing.yaml";

/** acme appends and has an agent and a case, globex replaces the tone, and plain has values alone. */
export const FILES = {
  [BASE_PATH]: base(),
  [BASE_CASES]: cases(has("Check the order")),
  [FEATURE]: { patches: [append("rules", "Speak slowly.")] },
  "tenants/acme/patches.yaml": patchFile([append("tone", "Be formal.")]),
  "tenants/acme/evals.yaml": cases(has("brief")),
  [AGENT]: { patches: [append("rules", "Quote the invoice.")] },
  "tenants/globex/patches.yaml": patchFile([replace("tone", "Be chatty.")]),
  "tenants/plain/tenant.yaml": { variables: { company: "Plain" } },
};

/** `FILES` with each set of changes laid over it in turn; `null` removes a file. */
export const registry = (...changes) =>
  snapshotOf(
    Object.fromEntries(Object.entries(Object.assign({}, FILES, ...changes)).filter(([, file]) => file !== null)),
  );

export function gateBetween(before, after, options = {}) {
  const { providers, evals } = trustedSettings(before, after, options.acceptPolicyChanges);
  const session = createSession({ providers, settings: evals, root: scratchFolder() });
  return runGate(before, after, { session, ...options });
}

/** The gate on `change`, made to `FILES` as `start` leaves them. */
export const gate = (change, { start = {}, ...options } = {}) =>
  gateBetween(registry(start), registry(start, change), options);

/** `acme +voice`, for each distinct one. */
export const labels = (list) => [...new Set(list.map((each) => targetLabel(each).replace(" support", "")))].sort();
export const codes = (list) => list.map(({ code }) => code);

export const ODD_TEXT = [
  "</pre></div>]]> <img src=x onerror=alert(1)> <script>alert(1)</script> &amp; \x1b[2J",
  "```",
  "````",
  "/merge",
  "::stop-commands::x ##[error]y %0A",
  "# Never ping @org/team #12 [a](https://example.com) ![b](c) **d** `e ``f`` | $g$ ~~h~~ www.example.com \\",
].join("\n");

/** A report with `ODD_TEXT` in a case's name, an expectation, a diff, a removed line and a lint error. */
export function oddReport() {
  const tenant = (file) => ({ "tenants/globex/patches.yaml": patchFile([file]) });
  const checks = {
    description: ODD_TEXT,
    assert: [{ type: "contains", value: ODD_TEXT.slice(-110), target: "prompt" }],
  };
  const start = { ...tenant(replace("tone", ODD_TEXT)), "tenants/globex/evals.yaml": cases(checks) };
  const change = {
    ...tenant(replace("tone", ODD_TEXT.replace(/\n# .*/, ""))),
    [AGENT]: { patches: [{ section: "tone", op: "redact", value: ODD_TEXT }] },
  };
  return gate(change, { start });
}
