import { onTestFinished } from "vitest";
import { fromBundle, openRegistry } from "../../src/index.ts";
import { makeBundle } from "../../src/runtime/bundle/write.ts";
import { snapshotOf } from "../support/project.ts";
import { append, BASE, BASE_PATH, patchFile } from "../support/samples.ts";

export const PATIENCE = { timeout: 60_000, interval: 20 };
export const BROKEN = "patches: [unclosed\n";

export const saying = (text, ref?) => patchFile([append("tone", text)], ref);
export const baseSaying = (text, more = {}) => ({
  ...BASE,
  sections: { ...BASE.sections, role: { text } },
  ...more,
});

export const FILES = {
  [BASE_PATH]: BASE,
  "registry/support/features/voice.yaml": { patches: [append("rules", "Speak.")] },
  "tenants/acme/patches.yaml": saying("Acme one."),
  "tenants/acme/agents/billing.yaml": { patches: [append("rules", "Quote the invoice.")] },
  "tenants/globex/patches.yaml": saying("Globex one."),
};

export const experiment = (more = {}) => ({
  experiments: [
    {
      id: "spoken",
      state: "running",
      arms: [
        { name: "plain", weight: 50 },
        { name: "voice", weight: 50, feature: "voice" },
      ],
      ...more,
    },
  ],
});

export const bundleOf = (files = FILES, options?) => makeBundle(snapshotOf(files), options).text;
export const bundled = (files?, options?) => fromBundle(bundleOf(files), options);

/** Opens a registry that is closed when the test ends, and collects what it reports. */
export async function opened(options, open = openRegistry) {
  const errors = [];
  const registry = await open({ onError: (error) => errors.push(error), ...options });
  onTestFinished(() => registry.close().catch(() => {}));
  return {
    registry,
    errors,
    codes: () => errors.map(({ code }) => code),
    acme: () => registry.resolve({ tenant: "acme" }),
  };
}

export function thrownBy(action) {
  try {
    action();
  } catch (thrown) {
    return thrown;
  }
  throw new Error("Nothing was thrown.");
}
